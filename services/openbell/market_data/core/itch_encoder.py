"""Encodes the changes to the public books as the two editions of TotalView-ITCH 5.0.

The standard edition hides flashed orders, and the flash edition shows them. A day's bytes depend
on earlier days only through the settings, the symbols, their states and short sale tests, and the
displayed orders in queue order. So a process that starts from the start of day writes the same
bytes as one that ran through it.

Orders and states are read from the books. Only what is particular to ITCH is kept here: locate
codes, the day's system events, and the numbers that the feed gives out itself.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.domain.events import (
    AuctionCollarSet,
    BreakerLevelsSet,
    BreakerTripped,
    Crossed,
    FlashEnded,
    ImbalanceIndicator,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.terms import Cause, Cross, Session
from openbell.domain.times import session_name
from openbell.infra.bus.market_wide import MarketWideDeduplicator
from openbell.market_data.core.displayed_orders import NO_ROW
from openbell.market_data.core.itch_breaks import CrossMatches
from openbell.market_data.core.itch_editions import Editions, ItchChunk
from openbell.market_data.core.itch_snapshot import ItchSnapshot, write_order
from openbell.market_data.core.itch_status import ItchStatus
from openbell.market_data.core.public_book import PublicBook
from openbell.protocols.itch import packets as itch
from openbell.protocols.itch.packets import Stock

OWN_NUMBERS: Final = 9_000_000_000_000_000
"""The feed's own refs and match numbers start here each day: past matching's, exact as floats."""

_PAGE_ORDERS: Final = 4096

# The System Event codes that a day has had by each session: start of messages (O), of system
# hours (S) and of market hours (Q), then end of market hours (M), system hours (E), messages (C).
_SYSTEM_EVENTS: Final = {
    Session.PRE_MARKET: "OS",
    Session.REGULAR: "OSQ",
    Session.AFTER_HOURS: "OSQM",
    Session.CLOSED: "OSQMEC",
}


@final
class ItchEncoder:
    """Each `on_` method is called just after the book has changed. A `row` is an order's there."""

    def __init__(self, shards: int = 1) -> None:
        self._market_wide = MarketWideDeduplicator(shards)
        self._books: dict[str, PublicBook] = {}  # In the order of their locate codes.
        # The standard edition's ref for each order that `on_flash_end` has queued again.
        self._standard_refs: dict[int, int] = {}
        self._status = ItchStatus()
        self._crosses = CrossMatches()
        self._closed = True
        self._system_events = ""  # The day's so far.
        self._own_number = OWN_NUMBERS
        self._out = Editions("")  # While the exchange is closed, it is held back.
        self._finished: list[ItchChunk] = []

    def take_chunks(self) -> list[ItchChunk]:
        """What was encoded since the last call. A chunk with no packets only names the session."""
        if not self._closed and not self._out.is_empty():
            self._finish_chunk()
        finished, self._finished = self._finished, []
        return finished

    def snapshot(self, time: int) -> ItchSnapshot:
        if not self._system_events:
            return ItchSnapshot(time, b"", [], {}, b"")
        books = list(self._books.values())
        head = [itch.system_event(time, "O")]
        head += [itch.directory(time, book.stock) for book in books]
        head += self._status.snapshot(time, books)
        head.append(itch.system_event(time, "S"))
        tail = [itch.system_event(time, code) for code in self._system_events[2:]]
        return ItchSnapshot(time, b"".join(head), books, self._standard_refs, b"".join(tail))

    def on_add(self, book: PublicBook, row: i64) -> None:
        rows = book.orders.rows
        out = self._out.flash() if rows.is_flash(row) else self._out.both
        write_order(out, book.time, book.stock, rows.ref(row), rows, row)

    def on_reduce(self, book: PublicBook, row: i64, size: i64) -> None:
        rows, time, out = book.orders.rows, book.time, self._out.both
        ref, left = rows.ref(row), rows.size(row)
        if rows.is_flash(row):
            out = self._out.flash()
        elif other_ref := self._requeued_ref(ref, left):
            itch.write_cancel(self._out.standard(), time, book.stock, other_ref, size, left)
            out = self._out.flash()
        itch.write_cancel(out, time, book.stock, ref, size, left)

    def on_trade(self, book: PublicBook, trade: Traded, buy: i64, sell: i64) -> None:
        """`buy` and `sell` are the rows of the displayed orders that traded, or NO_ROW."""
        if buy != NO_ROW:
            self._execute(book, trade, buy, trade.match)
        if sell != NO_ROW:
            # Both are displayed only in a cross. No two messages may share a match number.
            match = trade.match
            if buy != NO_ROW:
                match = self._next_number()
                self._crosses.add_seller(trade.match, match)
            self._execute(book, trade, sell, match)
        elif buy == NO_ROW:
            _write_undisplayed_trade(self._out.both, book.stock, trade)

    def on_break(self, event: TradeBroken) -> None:
        stock = self._books[event.symbol].stock
        for match in [event.match, *self._crosses.broken_with(event)]:
            self._out.both.write(itch.broken_trade(event.time, stock, match))

    def on_imbalance(self, book: PublicBook, event: ImbalanceIndicator) -> None:
        if self._status.awaits_an_open():
            self._out.add(self._status.quoting(event.time, book.stock, event.symbol))
        itch.write_indicator(self._out.both, book.stock, event)

    def on_cross(self, event: Crossed) -> None:
        if event.cause is Cause.NONE and event.cross is not Cross.REFERENCE:
            stock, match = self._books[event.symbol].stock, self._next_number()
            self._crosses.add_cross(event, match)
            self._out.add(self._status.quoting(event.time, stock, event.symbol))
            self._out.both.write(itch.cross_trade(stock, event, match))

    def on_state_change(self, event: StateChanged) -> None:
        self._out.add(self._status.state_change(self._books[event.symbol].stock, event))

    def on_auction_collar(self, event: AuctionCollarSet) -> None:
        stock = self._books[event.symbol].stock
        self._out.both.write(itch.auction_collar(event.time, stock, event))

    def on_short_sale_test(self, event: ShortSaleTestChanged) -> None:
        self._out.add(self._status.short_sale_test(self._books[event.symbol].stock, event))

    def on_breaker_levels(self, event: BreakerLevelsSet) -> None:
        self._out.add(self._status.breaker_levels(event))

    def on_breaker_trip(self, event: BreakerTripped) -> None:
        self._out.add(self._status.breaker_trip(event))

    def on_listing(self, time: int, book: PublicBook) -> None:
        """A symbol that is already known is announced again only if its entry has changed."""
        known = book.stock if book.symbol in self._books else None
        locate = itch.locate_code(len(self._books)) if known is None else known.locate
        stock = book.stock = _stock(book, locate)
        if known is None:
            self._books[book.symbol] = book
            self._out.add(
                [itch.directory(time, stock), itch.trading_action(time, stock, book.status)]
            )
        elif not stock.has_terms_of(known):
            self._out.both.write(itch.directory(time, stock))
        self._out.add(self._status.listing(time, stock, book))

    def on_flash_end(self, event: FlashEnded) -> None:
        """The standard edition shows the order for the first time.

        It has kept its place in the queue, but a subscriber puts each Add Order at the back. So
        the orders behind it are replaced, under new refs, which puts them behind it again.
        """
        time, book = event.time, self._books[event.symbol]
        stock, rows, row = book.stock, book.orders.rows, book.orders.find(event.ref)
        write_order(self._out.standard(), time, stock, event.ref, rows, row)
        self._out.flash().write(itch.order_display(time, stock, event.ref))
        price, buy = rows.price(row), rows.is_buy(row)
        for other in range(row + 1, rows.count):
            ref, size = rows.ref(other), rows.size(other)
            same_queue = rows.price(other) == price and rows.is_buy(other) == buy
            if size and same_queue and not rows.is_flash(other):
                old_ref, new_ref = self._standard_refs.get(ref, ref), self._next_number()
                self._out.standard().write(itch.replace(time, stock, old_ref, new_ref, size, price))
                self._standard_refs[ref] = new_ref

    def on_session_change(self, change: SessionChanged) -> None:
        """Every shard reports each change of session, and ITCH announces it once."""
        if not self._market_wide.filter([change]):
            return
        closes = change.session is Session.CLOSED
        if self._closed and closes:
            if not self._system_events:  # No day has begun, so clients log in to the first.
                self._finished.append(ItchChunk(session_name(change.until)))
            return
        if self._closed:
            name = session_name(change.time)
            if name == self._out.session:
                # New, longer hours have reopened a day that had closed. Its session goes on, with
                # the packets held back since the close, and repeats its system events after O.
                self._system_events = "O"
            else:
                self._start_day(change.time, name)
        due = _SYSTEM_EVENTS[change.session]
        for code in due[len(self._system_events) :]:
            self._out.both.write(itch.system_event(change.time, code))
        self._system_events, self._closed = due, closes
        if closes:
            self._finish_chunk()

    def _start_day(self, time: int, name: str) -> None:
        """Packets held back overnight are dropped, since the snapshot has their effect."""
        self._books = {symbol: self._books[symbol] for symbol in sorted(self._books)}
        for index, book in enumerate(self._books.values()):
            book.stock = _stock(book, itch.locate_code(index))
        self._standard_refs.clear()
        self._status = ItchStatus()
        self._status.carry_over(list(self._books.values()))
        self._crosses = CrossMatches()
        self._system_events, self._own_number = "OS", OWN_NUMBERS
        self._out = Editions(name)
        snapshot = self.snapshot(time)
        while not snapshot.is_done():
            self._out.both.write(snapshot.next_page(_PAGE_ORDERS))
        for book in self._books.values():
            rows = book.orders.rows
            for row in range(rows.count):
                # Only with hours and a flash long enough to span the night.
                if rows.is_flash(row) and rows.size(row):
                    write_order(self._out.flash(), time, book.stock, rows.ref(row), rows, row)

    def _execute(self, book: PublicBook, trade: Traded, row: i64, match: i64) -> None:
        rows, out = book.orders.rows, self._out.both
        if rows.is_flash(row):
            _write_undisplayed_trade(self._out.standard(), book.stock, trade)
            out = self._out.flash()
        elif other_ref := self._requeued_ref(rows.ref(row), rows.size(row)):
            itch.write_executed(self._out.standard(), book.stock, trade, other_ref, match)
            out = self._out.flash()
        itch.write_executed(out, book.stock, trade, rows.ref(row), match)

    def _requeued_ref(self, ref: i64, left: i64) -> int:
        """An order's other ref on the standard edition, or 0. It is forgotten when none is left."""
        refs = self._standard_refs
        if not refs or ref not in refs:
            return 0
        return refs[ref] if left else refs.pop(ref)

    def _finish_chunk(self) -> None:
        self._finished.append(self._out.take())

    def _next_number(self) -> int:
        self._own_number += 1
        return self._own_number


def _stock(book: PublicBook, locate: int) -> Stock:
    elsewhere = book.listing.listed_elsewhere
    return Stock(book.symbol, locate, elsewhere, book.round_lot, book.luld_tier())


def _write_undisplayed_trade(out: BytesWriter, stock: Stock, trade: Traded) -> None:
    """Nothing in an Opening, Halt or Closing Cross, whose Cross Trade has all its volume."""
    if trade.cross is Cross.NONE or trade.cross is Cross.REFERENCE:
        itch.write_trade(out, stock, trade)
