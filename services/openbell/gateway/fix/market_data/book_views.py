"""What a client has yet to be told of a book's bids and offers."""

from collections import OrderedDict
from collections.abc import Iterator
from itertools import islice

from openbell.domain.terms import Side
from openbell.gateway.fix.market_data.book_request import BookRequest
from openbell.gateway.fix.market_data.entries import (
    CHANGE,
    DELETE,
    NEW,
    EntryKey,
    EntrySize,
    book_change,
)
from openbell.protocols.native.feed_book import FeedBook, FeedOrder

MAX_SIDE_ENTRIES = 5000
"""The most bids, or offers, in one snapshot."""


def entries_of(
    book: FeedBook, side: Side, request: BookRequest
) -> Iterator[tuple[EntryKey, EntrySize]]:
    """Best first, as deep as the request asks."""
    half = book.sides[side]
    for price in islice(half.prices(), request.depth or None):
        if request.by_order:
            for order in half.queues[price].values():
                yield (side, price, order.ref), (order.size, 1)
        else:
            yield (side, price, 0), half.levels[price]


class TopView:
    """The best entries. It finds what has changed by comparing them with those last sent."""

    def __init__(self, book: FeedBook, request: BookRequest) -> None:
        self.shown: dict[EntryKey, EntrySize] = {}
        self.cut_short: list[Side] = []  # The sides that have more than MAX_SIDE_ENTRIES.
        self._book = book
        self._request = request
        self._worst: dict[Side, int] = {}  # The last price shown, on a side that has no room left.
        self._touched = False
        self._read()

    def on_order(self, order: FeedOrder, is_new: bool) -> bool:
        """Returns whether the client may need to be told."""
        worst = self._worst.get(order.side, order.price)
        if order.price >= worst if order.side is Side.BUY else order.price <= worst:
            self._touched = True
        return self._touched

    def has_changes(self) -> bool:
        return self._touched

    def size(self) -> int:
        return len(self.shown)

    def take(self, most: int) -> tuple[list[str], int]:
        """All the changes, however many, and the number of entries that it looked at."""
        before, symbol = self.shown, self._book.symbol
        self._read()
        changes = [book_change(DELETE, symbol, key) for key in before if key not in self.shown]
        changes += [
            book_change(CHANGE if key in before else NEW, symbol, key, size)
            for key, size in self.shown.items()
            if before.get(key) != size
        ]
        return changes, len(self.shown)

    def _read(self) -> None:
        self.shown, self.cut_short, self._worst, self._touched = {}, [], {}, False
        for side in self._request.sides:
            entries = entries_of(self._book, side, self._request)
            best = dict(islice(entries, MAX_SIDE_ENTRIES))
            self.shown |= best
            if next(entries, None):
                self.cut_short.append(side)
            if side in self.cut_short or 0 < self._request.depth <= len(
                self._book.sides[side].levels
            ):
                self._worst[side] = next(reversed(best))[1]


class FullView:
    """The whole book, at a cost for each change that does not grow with its depth."""

    def __init__(self, book: FeedBook, request: BookRequest, snapshot: TopView) -> None:
        """What the snapshot had no room for is sent as new entries."""
        self._book = book
        self._by_order = request.by_order
        self._deleted: list[EntryKey] = []
        self._changed: OrderedDict[EntryKey, bool] = OrderedDict()  # Whether each is new.
        for side in snapshot.cut_short:
            for key, _ in islice(entries_of(book, side, request), MAX_SIDE_ENTRIES, None):
                self._changed[key] = True

    def on_order(self, order: FeedOrder, is_new: bool) -> bool:
        key = (order.side, order.price, order.ref if self._by_order else 0)
        if self._by_order:
            is_gone = not order.size
        else:
            orders = len(self._book.sides[order.side].queues.get(order.price, ()))
            is_gone, is_new = not orders, is_new and orders == 1
        if not is_gone:
            self._changed.setdefault(key, is_new)
        elif not self._changed.pop(key, False):
            self._deleted.append(key)
        return True

    def has_changes(self) -> bool:
        return bool(self._deleted or self._changed)

    def size(self) -> int:
        return len(self._deleted) + len(self._changed)

    def take(self, most: int) -> tuple[list[str], int]:
        """Deletions come first, so that a book that is partly updated is never wrongly crossed."""
        symbol = self._book.symbol
        changes = [book_change(DELETE, symbol, key) for key in self._deleted[:most]]
        del self._deleted[:most]
        while self._changed and len(changes) < most:
            key, is_new = self._changed.popitem(last=False)
            side, price, ref = key
            size = (self._book.orders[ref].size, 1) if ref else self._book.sides[side].levels[price]
            changes.append(book_change(NEW if is_new else CHANGE, symbol, key, size))
        return changes, len(changes)
