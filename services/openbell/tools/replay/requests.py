"""Recorded messages as requests.

The record says what happened to resting orders, not what hit them. So a symbol's executions in a
row with one time and side become one IOC, for their total size at their worst price.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from openbell.domain.prices import MAX_PRICE, MAX_SIZE, on_tick
from openbell.domain.terms import Side, Tif
from openbell.domain.times import DAY
from openbell.protocols.native.values import Fields, price_text
from openbell.tools.replay.book import RecordedBook, RecordedOrder, ReplayStatus
from openbell.tools.replay.messages import RecordedKind, RecordedMessage
from openbell.tools.replay.statistics import ReplayStatistics

LAST_INSTANT = DAY - 2  # The system closes a nanosecond later, and cancels every order.

_UNKNOWN = "about orders from before the file began"
_REJECTED = "about orders that we rejected"
_REPEATED = "adds that repeat an open order's id"


@dataclass
class _Sweep:
    """Executions that will become one IOC."""

    resting_side: Side
    size: int = 0
    worst: int = 0
    resting_ids: Counter[str] = field(default_factory=Counter)


@dataclass
class RequestTranslator:
    orders: dict[int, RecordedOrder]  # Those that the messages so far have left open.
    midnight: int
    listing: Callable[[str, int], list[Fields]]  # Lists a symbol, given its first price.
    statistics: ReplayStatistics
    hold_crossed: bool

    def __post_init__(self) -> None:
        self._books: dict[str, RecordedBook] = {}
        self._sweeps: dict[str, _Sweep] = {}  # By symbol, since symbols interleave in one instant.
        self._out: list[Fields] = []
        self._stamp = -1
        self._clock = -1
        self._iocs = 0

    def requests(self, messages: Iterable[RecordedMessage]) -> Iterator[Fields]:
        for message in messages:
            self._advance_clock(message.time)
            self._translate(message)
            yield from self._out
            self._out.clear()
        self._end_sweeps()
        yield from self._out

    def _advance_clock(self, stamp: int) -> None:
        if stamp != self._stamp:
            self._stamp = stamp
            self._end_sweeps()
        time = min(stamp, LAST_INSTANT)
        if stamp >= DAY or time < self._clock:
            self.statistics.mistimed += 1
        elif time > self._clock:
            self._clock = time
            self._out.append({"move_clock": {"time_ns": self.midnight + time}})

    def _translate(self, message: RecordedMessage) -> None:
        kind, order = message.kind, self.orders.get(message.order_id)
        if kind is RecordedKind.EXECUTE:
            self._execute(message, order)
            return
        self._end_sweep(message.symbol or (order.symbol if order else ""))
        self.statistics.cross_executions += kind is RecordedKind.EXECUTE_IN_CROSS
        if kind is RecordedKind.ADD:
            self._add(message.order_id, message.symbol, message.side, message)
        elif order is None:
            self.statistics.skipped[_UNKNOWN] += 1
        elif kind is RecordedKind.REPLACE:
            self._reduce(order, order.open)
            self._add(message.new_id, order.symbol, order.side, message)
        else:
            self._reduce(order, order.open if kind is RecordedKind.DELETE else message.size)

    def _add(self, id: int, symbol: str, side: Side, terms: RecordedMessage) -> None:
        if id in self.orders:
            self.statistics.skipped[_REPEATED] += 1
            return
        size = terms.size
        order = self.orders[id] = RecordedOrder(id, symbol, side, terms.price, size, size)
        if symbol not in self._books:
            self._books[symbol] = RecordedBook()
            self._out += self.listing(symbol, order.price)
        book = self._books[symbol]
        if 0 < order.size <= MAX_SIZE and 0 < order.price <= MAX_PRICE and on_tick(order.price):
            self._send(book.release())
            book.add(order)
        if order.status is not ReplayStatus.HELD:
            self._send([order])  # Even if it is invalid: the rejection then gives the reason.
        elif self.hold_crossed:
            self.statistics.held += 1
        else:
            self._send(book.release(even_crossed=True))

    def _reduce(self, order: RecordedOrder, size: int) -> None:
        order.size -= size
        self._record_reduction(order, size)
        if order.status is ReplayStatus.REJECTED:
            self.statistics.skipped[_REJECTED] += 1
        elif order.status is ReplayStatus.SENT:
            id = str(order.id)
            change = {"replace": {"id": id, "size": order.size}}
            self._out.append(change if order.open > 0 else {"cancel": {"id": id}})

    def _execute(self, execution: RecordedMessage, order: RecordedOrder | None) -> None:
        self.statistics.executions += 1
        symbol = execution.symbol or (order.symbol if order else "")
        side = execution.side or (order.side if order else Side.NONE)
        sweep = self._sweeps.get(symbol)
        if sweep and (sweep.resting_side is not side or sweep.size + execution.size > MAX_SIZE):
            self._end_sweep(symbol)
        if order is None or order.status is ReplayStatus.REJECTED:
            self.statistics.skipped[_REJECTED if order else _UNKNOWN] += 1
        else:
            self._join_sweep(order, side, execution.size, execution.price or order.price)
        if order is not None:
            self._record_reduction(order, execution.size)

    def _join_sweep(self, order: RecordedOrder, side: Side, size: int, price: int) -> None:
        book = self._books[order.symbol]
        if order.status is ReplayStatus.HELD:
            self._end_sweep(order.symbol)
        if order.symbol not in self._sweeps:  # Until its IOC is sent, our book is behind the file.
            self._send(book.release())
        if order.status is ReplayStatus.HELD:
            # Nasdaq is trading, so its book is not crossed: the file has left a removal out.
            self._send(book.release(even_crossed=True))
        sweep = self._sweeps.setdefault(order.symbol, _Sweep(side, worst=price))
        sweep.size += size
        sweep.worst = min(sweep.worst, price) if side is Side.BUY else max(sweep.worst, price)
        sweep.resting_ids[str(order.id)] += 1

    def _record_reduction(self, order: RecordedOrder, size: int) -> None:
        order.open -= size
        if order.open <= 0:
            del self.orders[order.id]
            self._books[order.symbol].remove(order)

    def _end_sweeps(self) -> None:
        for symbol in list(self._sweeps):
            self._end_sweep(symbol)

    def _end_sweep(self, symbol: str) -> None:
        sweep = self._sweeps.pop(symbol, None)
        if sweep is not None:
            self._iocs += 1
            id = f"ioc-{self._iocs}"
            self.statistics.expect(id, sweep.resting_ids)
            side = Side.SELL if sweep.resting_side is Side.BUY else Side.BUY
            self._order(id, symbol, side, sweep.size, sweep.worst, Tif.IOC)

    def _send(self, orders: list[RecordedOrder]) -> None:
        for each in orders:
            self._order(str(each.id), each.symbol, each.side, each.open, each.price, Tif.EXTENDED)

    def _order(self, id: str, symbol: str, side: Side, size: int, price: int, tif: Tif) -> None:
        terms = {"side": side, "size": size, "price": price_text(price), "tif": tif}
        self._out.append({"order": {"id": id, "symbol": symbol, **terms}})
