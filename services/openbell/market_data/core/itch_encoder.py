"""Encodes the changes to the public books as the two editions of TotalView-ITCH 5.0.

The standard edition hides flashed orders, and the flash edition shows them. A day's bytes depend
on earlier days only through the settings, the symbols, their states and short sale tests, and the
displayed orders in queue order. So a process that starts from the start of day writes the same
bytes as one that ran through it.

Orders and states are read from the books. Only what is particular to ITCH is kept here: locate
codes, the day's system events, and the numbers that the feed gives out itself.
"""

from typing import Final, final

from openbell.domain.events import (
    AuctionCollarSet,
    BreakerLevelsSet,
    BreakerTripped,
    Crossed,
    FlashEnded,
    ImbalanceIndicator,
    OrderAdded,
    OrderReduced,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.terms import Cause, Cross, Session
from openbell.domain.times import session_name
from openbell.infra.bus.market_wide import MarketWideDeduplicator
from openbell.market_data.core.itch_breaks import CrossMatches
from openbell.market_data.core.itch_status import ItchStatus
from openbell.market_data.core.public_book import PublicBook
from openbell.protocols.itch import packets as itch
from openbell.protocols.itch.packets import Stock

OWN_NUMBERS: Final = 9_000_000_000_000_000
"""The feed's own refs and match numbers start here each day: past matching's, exact as floats."""

# The System Event codes that a day has had by each session: start of messages (O), of system
# hours (S) and of market hours (Q), then end of market hours (M), system hours (E), messages (C).
_SYSTEM_EVENTS: Final = {
    Session.PRE_MARKET: "OS",
    Session.REGULAR: "OSQ",
    Session.AFTER_HOURS: "OSQM",
    Session.CLOSED: "OSQMEC",
}


@final
class ItchChunk:
    """Consecutive packets of one SoupBinTCP session, which is one trading day.

    The two editions seldom differ, so the flash edition is kept as its differences.
    """

    def __init__(self, session: str) -> None:
        self.session = session
        self.packets: list[bytes] = []
        self.differences: dict[int, bytes] = {}  # By index in `packets`.

    def add_pair(self, standard: bytes, flash: bytes) -> None:
        """Add a different packet to each edition. An empty one means that the edition has none."""
        self.differences[len(self.packets)] = flash
        self.packets.append(standard)

    def edition(self, flash: bool) -> list[bytes]:
        if not self.differences:
            return self.packets
        packets = self.packets.copy()
        if flash:
            for index, packet in self.differences.items():
                packets[index] = packet
        return [packet for packet in packets if packet]


@final
class ItchEncoder:
    """Each `on_` method is called just after the book has changed."""

    def __init__(self, shards: int = 1) -> None:
        self._market_wide = MarketWideDeduplicator(shards)
        self._books: dict[str, PublicBook] = {}
        self._stocks: dict[str, Stock] = {}  # In the order of their locate codes.
        # The standard edition's ref for each order that `on_flash_end` has queued again.
        self._standard_refs: dict[int, int] = {}
        self._status = ItchStatus()
        self._crosses = CrossMatches()
        self._closed = True
        self._system_events = ""  # The day's so far.
        self._own_number = OWN_NUMBERS
        self._chunk = ItchChunk("")  # While the exchange is closed, it is held back.
        self._finished: list[ItchChunk] = []

    def take_chunks(self) -> list[ItchChunk]:
        """What was encoded since the last call. A chunk with no packets only names the session."""
        if not self._closed and self._chunk.packets:
            self._finish_chunk()
        finished, self._finished = self._finished, []
        return finished

    def snapshot(self, time: int) -> list[bytes]:
        """The books as the standard edition's packets. Each day begins with one."""
        if not self._system_events:
            return []
        stocks = [(stock, self._books[symbol]) for symbol, stock in self._stocks.items()]
        packets = [itch.system_event(time, "O")]
        packets += [itch.directory(time, stock) for stock, _ in stocks]
        packets += self._status.snapshot(time, stocks)
        packets.append(itch.system_event(time, "S"))
        for stock, book in stocks:
            for order in book.orders.values():
                if not order.flash:
                    packets.append(itch.add(time, stock, self._standard_ref(order), order))
        return packets + [itch.system_event(time, code) for code in self._system_events[2:]]

    def on_add(self, order: OrderAdded) -> None:
        packet = itch.add(order.time, self._stocks[order.symbol], order.ref, order)
        if order.flash:
            self._chunk.add_pair(b"", packet)
        else:
            self._chunk.packets.append(packet)

    def on_reduce(self, change: OrderReduced, order: OrderAdded) -> None:
        """`order` is as it was before the change."""
        stock, left = self._stocks[change.symbol], order.size - change.size
        packet = itch.cancel(change.time, stock, order.ref, change.size, left)
        if order.flash:
            self._chunk.add_pair(b"", packet)
        elif ref := self._requeued_ref(order, left):
            self._chunk.add_pair(itch.cancel(change.time, stock, ref, change.size, left), packet)
        else:
            self._chunk.packets.append(packet)

    def on_trade(self, trade: Traded, buy: OrderAdded | None, sell: OrderAdded | None) -> None:
        """`buy` and `sell` are the displayed orders that traded, as they were before."""
        stock = self._stocks[trade.symbol]
        if buy is not None:
            self._execute(stock, trade, buy, trade.match)
        if sell is not None:
            # Both are displayed only in a cross. No two messages may share a match number.
            match = trade.match
            if buy is not None:
                match = self._next_number()
                self._crosses.add_seller(trade.match, match)
            self._execute(stock, trade, sell, match)
        elif buy is None and (packet := _undisplayed_trade(stock, trade)):
            self._chunk.packets.append(packet)

    def on_break(self, event: TradeBroken) -> None:
        stock = self._stocks[event.symbol]
        for match in [event.match, *self._crosses.broken_with(event)]:
            self._chunk.packets.append(itch.broken_trade(event.time, stock, match))

    def on_imbalance(self, event: ImbalanceIndicator) -> None:
        stock = self._stocks[event.symbol]
        self._chunk.packets += self._status.quoting(event.time, stock, event.symbol)
        self._chunk.packets.append(itch.indicator(stock, event))

    def on_cross(self, event: Crossed) -> None:
        if event.cause is Cause.NONE and event.cross is not Cross.REFERENCE:
            stock, match = self._stocks[event.symbol], self._next_number()
            self._crosses.add_cross(event, match)
            self._chunk.packets += self._status.quoting(event.time, stock, event.symbol)
            self._chunk.packets.append(itch.cross_trade(stock, event, match))

    def on_state_change(self, event: StateChanged) -> None:
        self._chunk.packets += self._status.state_change(self._stocks[event.symbol], event)

    def on_auction_collar(self, event: AuctionCollarSet) -> None:
        stock = self._stocks[event.symbol]
        self._chunk.packets.append(itch.auction_collar(event.time, stock, event))

    def on_short_sale_test(self, event: ShortSaleTestChanged) -> None:
        self._chunk.packets += self._status.short_sale_test(self._stocks[event.symbol], event)

    def on_breaker_levels(self, event: BreakerLevelsSet) -> None:
        self._chunk.packets += self._status.breaker_levels(event)

    def on_breaker_trip(self, event: BreakerTripped) -> None:
        self._chunk.packets += self._status.breaker_trip(event)

    def on_listing(self, time: int, book: PublicBook) -> None:
        """A symbol that is already known is announced again only if its entry has changed."""
        known = self._stocks.get(book.symbol)
        locate = itch.locate_code(len(self._stocks)) if known is None else known.locate
        stock = self._stocks[book.symbol] = _stock(book, locate)
        entry = itch.directory(time, stock)
        if known is None:
            self._books[book.symbol] = book
            self._chunk.packets += [entry, itch.trading_action(time, stock, book.status)]
        elif entry != itch.directory(time, known):
            self._chunk.packets.append(entry)
        self._chunk.packets += self._status.listing(time, stock, book)

    def on_flash_end(self, event: FlashEnded) -> None:
        """The standard edition shows the order for the first time.

        It has kept its place in the queue, but a subscriber puts each Add Order at the back. So
        the orders behind it are replaced, under new refs, which puts them behind it again.
        """
        time, stock = event.time, self._stocks[event.symbol]
        orders = self._books[event.symbol].orders
        order = orders[event.ref]
        self._chunk.add_pair(
            itch.add(time, stock, order.ref, order), itch.order_display(time, stock, order.ref)
        )
        behind: list[OrderAdded] = []
        for other in reversed(orders.values()):
            if other is order:
                break
            if other.price == order.price and other.side is order.side and not other.flash:
                behind.append(other)
        for other in reversed(behind):
            old_ref, new_ref = self._standard_ref(other), self._next_number()
            self._chunk.add_pair(itch.replace(time, stock, old_ref, new_ref, other), b"")
            self._standard_refs[other.ref] = new_ref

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
            if name == self._chunk.session:
                # New, longer hours have reopened a day that had closed. Its session goes on, with
                # the packets held back since the close, and repeats its system events after O.
                self._system_events = "O"
            else:
                self._start_day(change.time, name)
        due = _SYSTEM_EVENTS[change.session]
        for code in due[len(self._system_events) :]:
            self._chunk.packets.append(itch.system_event(change.time, code))
        self._system_events, self._closed = due, closes
        if closes:
            self._finish_chunk()

    def _start_day(self, time: int, name: str) -> None:
        """Packets held back overnight are dropped, since the snapshot has their effect."""
        self._stocks = {
            symbol: _stock(self._books[symbol], itch.locate_code(index))
            for index, symbol in enumerate(sorted(self._stocks))
        }
        self._standard_refs.clear()
        self._status = ItchStatus()
        self._status.carry_over(list(self._books.values()))
        self._crosses = CrossMatches()
        self._system_events, self._own_number = "OS", OWN_NUMBERS
        self._chunk = ItchChunk(name)
        self._chunk.packets = self.snapshot(time)
        for symbol, stock in self._stocks.items():
            for order in self._books[symbol].orders.values():
                if order.flash:  # Only with hours and a flash long enough to span the night.
                    self._chunk.add_pair(b"", itch.add(time, stock, order.ref, order))

    def _execute(self, stock: Stock, trade: Traded, order: OrderAdded, match: int) -> None:
        packet = itch.executed(stock, trade, order.ref, match)
        if order.flash:
            self._chunk.add_pair(_undisplayed_trade(stock, trade), packet)
        elif ref := self._requeued_ref(order, order.size - trade.size):
            self._chunk.add_pair(itch.executed(stock, trade, ref, match), packet)
        else:
            self._chunk.packets.append(packet)

    def _standard_ref(self, order: OrderAdded) -> int:
        return self._standard_refs.get(order.ref, order.ref)

    def _requeued_ref(self, order: OrderAdded, left: int) -> int:
        """An order's other ref on the standard edition, or 0. It is forgotten when none is left."""
        refs = self._standard_refs
        if not refs or order.ref not in refs:
            return 0
        return refs[order.ref] if left else refs.pop(order.ref)

    def _finish_chunk(self) -> None:
        self._finished.append(self._chunk)
        self._chunk = ItchChunk(self._chunk.session)

    def _next_number(self) -> int:
        self._own_number += 1
        return self._own_number


def _stock(book: PublicBook, locate: int) -> Stock:
    elsewhere = book.listing.listed_elsewhere
    return Stock(book.symbol, locate, elsewhere, book.round_lot, book.luld_tier())


def _undisplayed_trade(stock: Stock, trade: Traded) -> bytes:
    """Nothing in an Opening, Halt or Closing Cross, whose Cross Trade has all its volume."""
    if trade.cross is Cross.NONE or trade.cross is Cross.REFERENCE:
        return itch.trade(stock, trade)
    return b""
