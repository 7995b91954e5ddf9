"""Events as the two editions of TotalView-ITCH 5.0. The same events give the same bytes.

A day's bytes depend on earlier days only through the symbols, their states and the displayed
orders, in queue order.
"""

from typing import Final, final

from openbell.domain.events import (
    Accepted,
    Cancelled,
    Crossed,
    Event,
    FlashEnded,
    Imbalance,
    Listed,
    OrderAdded,
    OrderReduced,
    SessionChanged,
    StateChanged,
    Traded,
)
from openbell.domain.terms import HOME, Cause, Cross, Session
from openbell.domain.times import session_name
from openbell.protocols.itch import packets as itch
from openbell.protocols.itch.packets import Displayed, Stock

ITCH_EVENTS: Final[list[type[Event]]] = [
    Accepted,
    Cancelled,
    Crossed,
    FlashEnded,
    Imbalance,
    Listed,
    SessionChanged,
    OrderAdded,
    StateChanged,
    Traded,
    OrderReduced,
]

OWN_NUMBERS: Final = 9_000_000_000_000_000
"""The feed's own refs and match numbers start here each day: past matching's, exact as floats."""
MAX_LOCATE: Final = 0xFFFF

# The system events of a day, as far as each session.
_BELLS: Final = {
    Session.PRE_MARKET: "OS",
    Session.REGULAR: "OSQ",
    Session.AFTER_HOURS: "OSQM",
    Session.CLOSED: "OSQMEC",
}


@final
class ItchChunk:
    """Packets of one session. The flash edition is kept as its differences from the standard."""

    def __init__(self, session: str) -> None:
        self.session = session
        self.packets: list[bytes] = []  # An empty one stands for a message of the flash edition.
        self.differences: dict[int, bytes] = {}

    def add(self, standard: bytes, flash: bytes) -> None:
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
class ItchWriter:
    def __init__(self) -> None:
        self._stocks: dict[str, Stock] = {}
        self._closed = True
        self._rung = ""  # The day's system events so far.
        self._own_number = OWN_NUMBERS
        self._chunk = ItchChunk("")  # While the exchange is closed, it is held back.
        self._done: list[ItchChunk] = []

    def write(self, events: list[Event]) -> list[ItchChunk]:
        """A chunk with no packets only names the session."""
        for event in events:
            if isinstance(event, Accepted):
                if event.display_size:
                    order = Displayed(
                        event.ref, event.side, event.price, event.display_size, False, ""
                    )
                    self._show(event.time, event.symbol, order)
            elif isinstance(event, Cancelled):
                if event.display_size:
                    self._unshow(event.time, event.symbol, event.ref, event.display_size)
            elif isinstance(event, Traded):
                if event.venue == HOME:
                    self._traded(event)
            elif isinstance(event, OrderAdded):
                order = Displayed(
                    event.ref, event.side, event.price, event.size, event.flash, event.firm
                )
                self._show(event.time, event.symbol, order)
            elif isinstance(event, OrderReduced):
                self._unshow(event.time, event.symbol, event.ref, event.size)
            else:
                self._on_rare_event(event)
        if not self._closed and self._chunk.packets:
            self._cut()
        done, self._done = self._done, []
        return done

    def snapshot(self, time: int) -> list[bytes]:
        """The standard edition's state, as a day would begin with it."""
        if not self._rung:
            return []
        stocks = list(self._stocks.values())
        packets = [itch.system_event(time, "O")]
        packets += [itch.directory(time, stock) for stock in stocks]
        packets += [itch.trading_action(time, stock) for stock in stocks]
        packets.append(itch.system_event(time, "S"))
        for stock in stocks:
            packets += [itch.add(time, stock, o) for o in stock.orders.values() if not o.flash]
        return packets + [itch.system_event(time, code) for code in self._rung[2:]]

    def _show(self, time: int, symbol: str, order: Displayed) -> None:
        stock = self._stocks[symbol]
        stock.orders[order.ref] = order
        if order.flash:
            self._chunk.add(b"", itch.add(time, stock, order))
        else:
            self._chunk.packets.append(itch.add(time, stock, order))

    def _unshow(self, time: int, symbol: str, ref: int, size: int) -> None:
        stock = self._stocks[symbol]
        order = _take(stock, ref, size)
        packet = itch.cancel(time, stock, ref, size, order.size)
        if order.flash:
            self._chunk.add(b"", packet)
        elif order.standard_ref != ref:
            self._chunk.add(itch.cancel(time, stock, order.standard_ref, size, order.size), packet)
        else:
            self._chunk.packets.append(packet)

    def _traded(self, trade: Traded) -> None:
        stock, buy, sell = self._stocks[trade.symbol], trade.buy_display_ref, trade.sell_display_ref
        if buy or sell:
            self._fill(stock, trade, buy or sell, trade.match)
            if buy and sell:  # Only in a cross. No two messages share a match number.
                self._fill(stock, trade, sell, self._next_number())
        elif packet := _unseen_fill(stock, trade):
            self._chunk.packets.append(packet)

    def _fill(self, stock: Stock, trade: Traded, ref: int, match: int) -> None:
        order = _take(stock, ref, trade.size)
        packet = _seen_fill(stock, trade, ref, match)
        if order.flash:
            self._chunk.add(_unseen_fill(stock, trade), packet)
        elif order.standard_ref != ref:
            self._chunk.add(_seen_fill(stock, trade, order.standard_ref, match), packet)
        else:
            self._chunk.packets.append(packet)

    def _on_rare_event(self, event: Event) -> None:
        packets = self._chunk.packets
        if isinstance(event, Imbalance):
            packets.append(itch.indicator(self._stocks[event.symbol], event))
        elif isinstance(event, FlashEnded):
            if event.ref:
                self._end_flash(event.time, self._stocks[event.symbol], event.ref)
        elif isinstance(event, Crossed):
            if event.cause is Cause.NONE and event.cross is not Cross.REFERENCE:
                stock = self._stocks[event.symbol]
                packets.append(itch.cross_trade(stock, event, self._next_number()))
        elif isinstance(event, StateChanged):
            stock = self._stocks[event.symbol]
            stock.status = event
            packets.append(itch.trading_action(event.time, stock))
        elif isinstance(event, Listed):
            self._listed(event)
        elif isinstance(event, SessionChanged):
            self._session_changed(event)

    def _listed(self, event: Listed) -> None:
        packets, stock = self._chunk.packets, self._stocks.get(event.symbol)
        if stock is None:
            stock = Stock(event.symbol, _locate(len(self._stocks)), event.listed_elsewhere)
            self._stocks[event.symbol] = stock
            packets.append(itch.directory(event.time, stock))
            packets.append(itch.trading_action(event.time, stock))
        elif stock.listed_elsewhere != event.listed_elsewhere:
            stock.listed_elsewhere = event.listed_elsewhere
            packets.append(itch.directory(event.time, stock))

    def _end_flash(self, time: int, stock: Stock, ref: int) -> None:
        """It keeps its place, but an Add joins the back. So those behind it queue again."""
        order = stock.orders[ref]
        order.flash = False
        self._chunk.add(itch.add(time, stock, order), itch.order_display(time, stock, ref))
        behind: list[Displayed] = []
        for other in reversed(stock.orders.values()):
            if other is order:
                break
            if other.price == order.price and other.side is order.side and not other.flash:
                behind.append(other)
        for other in reversed(behind):
            new_ref = self._next_number()
            self._chunk.add(itch.replace(time, stock, other, new_ref), b"")
            other.standard_ref = new_ref

    def _session_changed(self, change: SessionChanged) -> None:
        closes = change.session is Session.CLOSED
        if self._closed and closes:
            if not self._rung:  # No day yet, so clients wait in the one to come.
                self._done.append(ItchChunk(session_name(change.until)))
            return
        if self._closed:
            name = session_name(change.time)
            if name == self._chunk.session:
                self._rung = "O"  # Longer hours have reopened the day, so the night's news stands.
            else:
                self._begin_day(change.time, name)
        bells = _BELLS[change.session]
        for code in bells[len(self._rung) :]:
            self._chunk.packets.append(itch.system_event(change.time, code))
        self._rung, self._closed = bells, closes
        if closes:
            self._cut()

    def _begin_day(self, time: int, name: str) -> None:
        self._stocks = {symbol: self._stocks[symbol] for symbol in sorted(self._stocks)}
        for index, stock in enumerate(self._stocks.values()):
            stock.locate = _locate(index)
            for order in stock.orders.values():
                order.standard_ref = order.ref
        self._rung, self._own_number = "OS", OWN_NUMBERS
        self._chunk = ItchChunk(name)
        self._chunk.packets = self.snapshot(time)
        for stock in self._stocks.values():
            for order in stock.orders.values():
                if order.flash:  # Only with hours and a flash long enough to span the night.
                    self._chunk.add(b"", itch.add(time, stock, order))

    def _cut(self) -> None:
        self._done.append(self._chunk)
        self._chunk = ItchChunk(self._chunk.session)

    def _next_number(self) -> int:
        self._own_number += 1
        return self._own_number


def _locate(index: int) -> int:
    return index + 1 if index < MAX_LOCATE else 0


def _take(stock: Stock, ref: int, size: int) -> Displayed:
    order = stock.orders[ref]
    order.size -= size
    if order.size == 0:
        del stock.orders[ref]
    return order


def _seen_fill(stock: Stock, trade: Traded, ref: int, match: int) -> bytes:
    if trade.cross is Cross.NONE:
        return itch.executed(trade.time, stock, ref, trade.size, match)
    return itch.executed_in_cross(trade.time, stock, ref, trade.size, match, trade.price)


def _unseen_fill(stock: Stock, trade: Traded) -> bytes:
    """Nothing in an Opening, Halt or Closing Cross, whose volume has printed as a whole."""
    if trade.cross is Cross.NONE or trade.cross is Cross.REFERENCE:
        return itch.trade(trade.time, stock, trade.size, trade.price, trade.match)
    return b""
