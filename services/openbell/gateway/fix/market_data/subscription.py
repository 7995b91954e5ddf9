"""One symbol of one MarketDataRequest: it notes what changes, and writes messages on demand."""

from collections import deque
from collections.abc import Callable

from openbell.gateway.fix.market_data import entries
from openbell.gateway.fix.market_data.book_request import BookRequest
from openbell.gateway.fix.market_data.book_views import MAX_SIDE_ENTRIES, FullView, TopView
from openbell.gateway.fix.market_data.entries import PublicTrade, trade_of
from openbell.gateway.fix.market_data.reply import Reply
from openbell.protocols.fix.constants import MsgType
from openbell.protocols.native.feed_book import FeedBook, FeedOrder
from openbell.wire.v1.feed_pb2 import Update
from openbell.wire.v1.status_pb2 import Imbalance

MESSAGE_ENTRIES = 100
"""The most entries in an incremental refresh, and the most trades in a full one."""

_CUT_SHORT = f"58=only the best {MAX_SIDE_ENTRIES} entries of this side are shown\x01"


class Subscription:
    """It calls `on_due` with itself whenever it may have something to send."""

    def __init__(
        self,
        request: BookRequest,
        reply: Reply,
        book: FeedBook,
        on_due: Callable[["Subscription"], None],
    ) -> None:
        self.request = request
        self.symbol = book.symbol
        self.is_answered = False
        # Trades cannot be conflated, so they queue. The first snapshot has the last one so far.
        self.trades: deque[PublicTrade] = deque()
        self._last_trade = None
        if request.trades and book.last_trade is not None:
            self._last_trade = trade_of(book.last_trade_time, book.last_trade)
        self._reply = reply
        self._book = book
        self._on_due = on_due
        self._view: TopView | FullView | None = None  # None while a snapshot is owed.
        self._imbalance: Imbalance | None = None  # As last sent.

    def on_book(self, book: FeedBook | None) -> None:
        self._book, self._view = book or FeedBook(self.symbol), None
        self._on_due(self)

    def on_update(self, kind: str, update: Update, orders: list[FeedOrder]) -> None:
        request, view, due = self.request, self._view, False
        for order in orders:
            if view is not None and not order.flash and order.side in request.sides:
                due |= view.on_order(order, kind in ("added", "flash_ended"))
        if request.trades and kind in ("sale", "broken"):
            self.trades.append(trade_of(update.time_ns, getattr(update, kind)))
            due = True
        if due or self._has_new_imbalance():
            self._on_due(self)

    def size(self) -> int:
        """The entries that it holds."""
        return len(self.trades) + (self._view.size() if self._view else 0)

    def take(self) -> tuple[list[bytes], int]:
        """The next messages, and how many entries it took to make them."""
        view = self._view
        if view is not None and self.request.incremental:
            bodies, work = self._increments(view)
        else:
            bodies, work = self._refresh()
        self.is_answered = True
        assert self._view is not None
        if self.trades or self._view.has_changes():
            self._on_due(self)
        return bodies, work

    def _has_new_imbalance(self) -> bool:
        return self.request.imbalance and self._book.imbalance is not self._imbalance

    def _increments(self, view: TopView | FullView) -> tuple[list[bytes], int]:
        symbol = self.symbol
        changes: list[str] = []
        while self.trades and len(changes) < MESSAGE_ENTRIES // 2:
            changes.append(entries.trade_entry(self.trades.popleft(), symbol))
        work = len(changes)
        if self._has_new_imbalance():
            before, now = self._imbalance, self._book.imbalance
            action = entries.DELETE if not now else entries.CHANGE if before else entries.NEW
            changes.append(entries.imbalance_entry(now or Imbalance(), action, symbol))
            self._imbalance = now
        if view.has_changes():
            book_changes, looked_at = view.take(MESSAGE_ENTRIES - len(changes))
            changes += book_changes
            work += looked_at
        starts = range(0, len(changes), MESSAGE_ENTRIES)
        return [self._increment(changes[at : at + MESSAGE_ENTRIES]) for at in starts], work

    def _increment(self, changes: list[str]) -> bytes:
        start = self._reply.body(MsgType.MARKET_DATA_INCREMENT, [(268, len(changes))])
        return start + "".join(changes).encode()

    def _refresh(self) -> tuple[list[bytes], int]:
        request, before, top = self.request, self._view, TopView(self._book, self.request)
        whole = request.incremental and not request.depth
        self._view = FullView(self._book, request, top) if whole else top
        others, breaks = self._trades_and_breaks()
        same = isinstance(before, TopView) and list(before.shown.items()) == list(top.shown.items())
        bodies = []
        if others or not same or self._has_new_imbalance():
            self._imbalance = self._book.imbalance
            if request.imbalance and self._imbalance is not None:
                others.append(entries.imbalance_entry(self._imbalance))
            every = self._book_entries(top, note_the_cut=not whole) + others
            fields = [(55, self.symbol), (268, len(every))]
            start = self._reply.body(MsgType.MARKET_DATA_SNAPSHOT, fields)
            bodies.append(start + "".join(every).encode())
        if breaks:  # A snapshot has no way to take a trade back.
            bodies.append(self._increment(breaks))
        return bodies, top.size() + len(others) + (self._view.size() if whole else 0)

    def _trades_and_breaks(self) -> tuple[list[str], list[str]]:
        """For a snapshot: the trades since the last one, and a break that came after them."""
        trades = [self._last_trade] if self._last_trade else []
        self._last_trade, breaks = None, []
        while self.trades and len(trades) < MESSAGE_ENTRIES and not self.request.incremental:
            trade = self.trades.popleft()
            if trade.broken:
                breaks.append(entries.trade_entry(trade, self.symbol))
                break
            trades.append(trade)
        return [entries.trade_entry(trade) for trade in trades], breaks

    def _book_entries(self, top: TopView, note_the_cut: bool) -> list[str]:
        found: list[str] = []
        for side in self.request.sides:
            shown = (each for each in top.shown.items() if each[0][0] is side)
            found += [entries.snapshot_entry(*each, at) for at, each in enumerate(shown, 1)]
            if note_the_cut and side in top.cut_short:
                found[-1] += _CUT_SHORT
        return found
