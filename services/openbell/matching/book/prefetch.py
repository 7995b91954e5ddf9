"""Brings what commands will need into the processor's cache just before they run. It changes
nothing.

With random ids, a cancel waits for memory five times in a row: for the id's entry, its page, the
order, the level and the queue. A short loop that takes one of those steps for many commands waits
for them all at once. What is read is added up only so that the compiler keeps the reads.
"""

from types import FunctionType
from typing import Any, Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from openbell.domain.commands import Cancel, NewOrder, Replace
from openbell.domain.hash_index import hash_of
from openbell.matching.book.book_side import BookSide
from openbell.matching.book.level import PriceLevel
from openbell.matching.book.members import Members
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import SymbolTable
from openbell.matching.book.order_ids import PAGE_IDS, UNUSED, IdPage, OrderIds

AT_ONCE: Final = 128
_FEWEST_COMMANDS: Final = 8  # Fewer have too little to wait for together.
_FEWEST_IDS: Final = 16_384  # Fewer stay in the cache by themselves.


@final
class OrderPrefetcher:
    def __init__(self, members: Members, books: SymbolTable) -> None:
        self._members = members
        self._books = books
        self._is_compiled = not isinstance(orders, FunctionType)  # Or it would only cost time.
        self._read: i64 = 0

    def fetch(self, commands: list[Any], start: i64) -> None:
        """For the next AT_ONCE commands. As Any, compiled code does not check their base class."""
        end = min(start + AT_ONCE, i64(len(commands)))
        is_worthwhile = end - start >= _FEWEST_COMMANDS and self._members.ids_spent >= _FEWEST_IDS
        if not (self._is_compiled and is_worthwhile):
            return
        new, named = _Ids(), _Ids()
        sides, prices = vec[BookSide](capacity=AT_ONCE), vec[i64](capacity=AT_ONCE)
        for at in range(start, end):
            command = commands[at]
            if isinstance(command, NewOrder):
                account = self._members.accounts.get(command.account)
                book = self._books.by_symbol.get(command.symbol)
                if account is not None:
                    new.add(account.used_ids, command.id)
                    if command.replaces:
                        named.add(account.used_ids, command.replaces)
                if book is not None:
                    sides = append(sides, book.book_side(command.side))
                    prices = append(prices, command.price)
            elif isinstance(command, (Cancel, Replace)):
                account = self._members.accounts.get(command.account)
                if account is not None:
                    named.add(account.used_ids, command.id)
        self._read = new.read_entries() + named.read_entries()
        self._read += _read_queues(named.open_orders()) + _read_levels(sides, prices)


@final
class _Ids:
    def __init__(self) -> None:
        self._tables = vec[OrderIds](capacity=AT_ONCE)
        self._hashes = vec[i64](capacity=AT_ONCE)
        self._read: i64 = 0

    def add(self, table: OrderIds, id: str) -> None:
        self._tables = append(self._tables, table)
        self._hashes = append(self._hashes, hash_of(id))

    def read_entries(self) -> i64:
        tables, hashes = self._tables, self._hashes
        read: i64 = 0
        for at in range(len(hashes)):
            read += tables[at].index.peek(hashes[at]) & 1
        return read

    def open_orders(self) -> vec[BookOrder]:
        tables, hashes = self._tables, self._hashes
        pages, indexes = vec[IdPage](capacity=AT_ONCE), vec[i64](capacity=AT_ONCE)
        for at in range(len(hashes)):
            table = tables[at]
            number = table.index.likely_value(hashes[at])
            if number != UNUSED:
                pages = append(pages, table.page_of(number))
                indexes = append(indexes, number & PAGE_IDS - 1)
        for at in range(len(pages)):
            self._read += pages[at].peek(indexes[at])
        found = vec[BookOrder](capacity=AT_ONCE)
        for at in range(len(pages)):
            order = pages[at].order_at(indexes[at])
            if order is not None:
                found = append(found, order)
        return found


def _read_queues(wanted: vec[BookOrder]) -> i64:
    read: i64 = 0
    for order in wanted:
        level = order.level
        if level is not None:
            read += i64(order.terms.is_plain) + i64(level.pegged)
    for order in wanted:
        level = order.level
        if level is not None:
            read += level.peek(i64(order.place))
    return read


def _read_levels(sides: vec[BookSide], prices: vec[i64]) -> i64:
    levels = vec[PriceLevel](capacity=AT_ONCE)
    for at in range(len(sides)):
        level = sides[at].cached_level(prices[at])
        if level is not None:
            levels = append(levels, level)
    read: i64 = 0
    for each in levels:
        read += each.peek(-1) + i64(each.pegged)
    return read


def ids(tables: list[OrderIds], wanted: list[str]) -> i64:
    """Each id's entry and page, in the table at the same place."""
    found = _Ids()
    for at, id in enumerate(wanted):
        found.add(tables[at], id)
    return found.read_entries() + len(found.open_orders())


def orders(wanted: list[BookOrder | None]) -> i64:
    """A field from each end of an order, which may lie in two cache lines."""
    read: i64 = 0
    for order in wanted:
        if order is not None:
            read += i64(order.place) + i64(order.terms.is_plain)
    return read
