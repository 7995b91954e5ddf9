"""The day's latest prints on any market, kept so that a trade can be broken.

A row is four numbers and four names. Full blocks of rows are packed, which takes a fifth of the
memory. When the oldest block is dropped, each symbol's last prices in it are remembered.
"""

from collections.abc import Iterator
from struct import pack, unpack
from typing import Any, Final, final

from openbell.domain.events import Traded
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, ShortSale
from openbell.matching.book.order_book import OrderBook

BLOCK_ROWS: Final = 1024

# A row's kind.
OWN: Final = 0
AWAY: Final = 1  # A routed fill, or a print that we had no part in.
STOP: Final = 2  # No print: the symbol paused or halted here.

_WIDTH: Final = 4
_SEPARATOR: Final = "\x01"  # No protocol lets an account or an id hold it.
_PRICE_BITS: Final = 31


@final
class Print:
    def __init__(self, match: int, time: int, amounts: int, about: int) -> None:
        self.match = match  # 0 unless one of our orders traded.
        self.time = time
        self.size = amounts >> _PRICE_BITS
        self.price = amounts & (1 << _PRICE_BITS) - 1
        self.locate = about >> 32
        self.round_lot = about >> 9 & 0x7FFFFF
        self.was_guarded = about >> 8 & 1 == 1
        self.kind = about >> 6 & 3
        self.in_regular_hours = about >> 5 & 1 == 1
        self._marks = about & 31

    def cross(self) -> Cross:
        return Cross(self._marks >> 2)

    def short_sale(self) -> ShortSale:
        return ShortSale(self._marks & 3)


@final
class _Block:
    def __init__(self, numbers: bytes, names: bytes) -> None:
        self.numbers = numbers
        self.names = names

    def read_numbers(self) -> list[int]:
        return list(unpack(f"<{len(self.numbers) // 8}q", self.numbers))

    def first_match(self) -> int:
        """0 if none of our orders traded in it."""
        for start in range(0, len(self.numbers), 8 * _WIDTH):
            if match := int.from_bytes(self.numbers[start : start + 8], "little"):
                return match
        return 0

    def read_names(self) -> list[str]:
        return self.names.decode().split(_SEPARATOR) if self.numbers else []


@final
class Tape:
    def __init__(self, rows: int) -> None:
        self._rows = rows
        self.clear()

    def clear(self) -> None:
        self.broken: set[int] = set()  # By match number.
        self._blocks: list[_Block] = []
        self._numbers: list[int] = []
        self._names: list[str] = []
        self._earlier: dict[int, list[int]] = {}  # By locate: `last_prices` before the first row.

    def keep(self, rows: int, books: list[OrderBook]) -> None:
        """Keep at least this many rows from now on, or with 0 none at all."""
        if rows == 0:
            self.clear()
        elif self._rows == 0:
            for book in books:
                prices = [book.last_sale, book.last_regular_sale, book.last_execution]
                self._earlier[book.locate] = prices
        self._rows = rows

    def add_trade(self, trade: Traded, book: OrderBook, kind: int, regular_hours: bool) -> None:
        if self._rows:
            names = self._names
            names.append(trade.buy_account)
            names.append(trade.buy_id)
            names.append(trade.sell_account)
            names.append(trade.sell_id)
            about = _about(book, kind, regular_hours)
            if trade.cross is not Cross.NONE or trade.short_sale is not ShortSale.NONE:
                about |= int(trade.cross) << 2 | int(trade.short_sale)
            self._add(trade.match, trade.time, trade.size << _PRICE_BITS | trade.price, about)

    def add_away_print(self, time: int, book: OrderBook, price: int, regular_hours: bool) -> None:
        self._add_nameless(time, price, _about(book, AWAY, regular_hours))

    def add_stop(self, time: int, book: OrderBook) -> None:
        self._add_nameless(time, NO_PRICE, _about(book, STOP, False))

    def find(self, match: int) -> tuple[Print, list[str]] | None:
        """The trade, even if it is broken, with each side's account and id."""
        for block in self._newest_first():
            if 0 < block.first_match() <= match:
                numbers = block.read_numbers()
                for at in range(0, len(numbers), _WIDTH):
                    if numbers[at] == match:
                        return _row(numbers, at), block.read_names()[at : at + _WIDTH]
                break
        return None

    def latest(self, book: OrderBook, since: int = 0) -> Iterator[Print]:
        """One symbol's rows, newest first, without its broken trades."""
        for block in self._newest_first():
            numbers = block.read_numbers()
            for at in range(len(numbers) - _WIDTH, -1, -_WIDTH):
                if numbers[at + 1] < since:
                    return
                if numbers[at + 3] >> 32 == book.locate and numbers[at] not in self.broken:
                    yield _row(numbers, at)

    def last_prices(self, book: OrderBook) -> list[int]:
        """The last sale on any market, the last in regular hours, and the last on this exchange."""
        found = [NO_PRICE] * 3
        for row in self.latest(book):
            found = _either(found, _prices(row))
            if all(found):
                break
        return _either(found, self._earlier.get(book.locate, found))

    def save(self) -> tuple[Any, bytes]:
        parts = [part for block in self._newest_first() for part in (block.numbers, block.names)]
        about = {
            "lengths": [len(part) for part in parts],
            "broken": sorted(self.broken),
            "earlier": sorted([[locate, *prices] for locate, prices in self._earlier.items()]),
        }
        return about, b"".join(parts)

    def load(self, about: Any, data: bytes) -> None:
        self.broken = set(about["broken"])
        self._earlier = {each[0]: each[1:] for each in about["earlier"]}
        parts, start = [], 0
        for length in about["lengths"]:
            parts.append(data[start : start + length])
            start += length
        blocks = [_Block(parts[at], parts[at + 1]) for at in range(0, len(parts), 2)]
        self._numbers, self._names = blocks[0].read_numbers(), blocks[0].read_names()
        self._blocks = blocks[:0:-1]

    def _add_nameless(self, time: int, price: int, about: int) -> None:
        if self._rows:
            self._names += [""] * _WIDTH
            self._add(0, time, price, about)

    def _add(self, match: int, time: int, amounts: int, about: int) -> None:
        numbers = self._numbers
        numbers.append(match)
        numbers.append(time)
        numbers.append(amounts)
        numbers.append(about)
        if len(numbers) == BLOCK_ROWS * _WIDTH:
            self._blocks.append(self._open_block())
            self._numbers, self._names = [], []
            while (len(self._blocks) - 1) * BLOCK_ROWS >= self._rows:
                self._drop(self._blocks.pop(0))

    def _drop(self, block: _Block) -> None:
        numbers, last = block.read_numbers(), dict[int, list[int]]()
        for at in range(len(numbers) - _WIDTH, -1, -_WIDTH):
            locate = numbers[at + 3] >> 32
            found = last.get(locate)
            if self.broken and numbers[at] in self.broken:
                self.broken.remove(numbers[at])
            elif found is None or not (found[1] and found[2]):
                last[locate] = _either(found or [NO_PRICE] * 3, _prices(_row(numbers, at)))
        for locate, prices in last.items():
            self._earlier[locate] = _either(prices, self._earlier.get(locate, prices))

    def _open_block(self) -> _Block:
        numbers = pack(f"<{len(self._numbers)}q", *self._numbers)
        return _Block(numbers, _SEPARATOR.join(self._names).encode())

    def _newest_first(self) -> list[_Block]:
        return [self._open_block(), *reversed(self._blocks)]


def _about(book: OrderBook, kind: int, regular_hours: bool) -> int:
    flags = (256 if book.listing.guard else 0) | kind << 6 | (32 if regular_hours else 0)
    return book.locate << 32 | book.round_lot << 9 | flags


def _row(numbers: list[int], at: int) -> Print:
    return Print(numbers[at], numbers[at + 1], numbers[at + 2], numbers[at + 3])


def _prices(row: Print) -> list[int]:
    regular = row.price if row.in_regular_hours else NO_PRICE
    return [row.price, regular, row.price if row.kind == OWN else NO_PRICE]


def _either(later: list[int], earlier: list[int]) -> list[int]:
    return [later[at] or earlier[at] for at in range(3)]
