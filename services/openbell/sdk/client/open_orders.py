"""Follows one account's orders from its native reports."""

import time
from dataclasses import dataclass, field

from openbell.domain.prices import NO_PRICE, parse_price
from openbell.domain.terms import CancelReason, Peg, ShortSale, Side, Tif
from openbell.wire.v1.orders_pb2 import Broken, Report


def price_units(price: str) -> int:
    """A price from a native message, in units of $0.0001. A market order's is empty."""
    return parse_price(price) if price else NO_PRICE


@dataclass(slots=True)
class ClientOrder:
    """An order as its reports describe it. Prices are in units of $0.0001."""

    id: str
    symbol: str
    time_ns: int
    side: Side
    tif: Tif
    price: int
    size: int
    open: int
    filled: int = 0
    filled_value: int = 0
    cancel_reason: CancelReason | None = None  # Set if a cancel took its last open shares.
    short: ShortSale = ShortSale.NONE
    peg: Peg = Peg.NONE
    stop: int = NO_PRICE  # While it waits.
    broken: int = 0  # Shares that traded, and no longer count as filled.
    received_at: float = field(default_factory=time.monotonic)

    def undo(self, trade: Broken) -> None:
        self.broken += trade.size
        self.filled -= trade.size
        self.filled_value -= trade.size * price_units(trade.price)


class ClientOrders:
    """The open orders by id, oldest first.

    Open shares are copied from each report, never worked out. An order is dropped once it has none,
    but a caller that has kept the `ClientOrder` still sees how it ended.
    """

    def __init__(self) -> None:
        self.open: dict[str, ClientOrder] = {}

    def apply(self, report: Report) -> ClientOrder | None:
        """Returns the new order if the report accepts one. Unknown orders' reports are ignored."""
        match report.WhichOneof("kind"):
            case "accepted":
                new = report.accepted
                terms = Side(new.side), Tif(new.tif), price_units(new.price), new.size
                added = ClientOrder(new.id, report.symbol, report.time_ns, *terms, open=new.size)
                if new.short or new.peg or new.stop:
                    added.short, added.peg = ShortSale(new.short), Peg(new.peg)
                    added.stop = price_units(new.stop)
                self.open[new.id] = added
                return added
            case "trade":
                trade = report.trade
                for id, open in ((trade.buy, trade.buy_open), (trade.sell, trade.sell_open)):
                    if order := self._set_open(id, open):
                        order.filled += trade.size
                        order.filled_value += trade.size * price_units(trade.price)
            case "cancelled":
                cancelled = report.cancelled
                if (order := self._set_open(cancelled.id, cancelled.open)) and not order.open:
                    order.cancel_reason = CancelReason(cancelled.reason)
            case "replaced":
                replaced = report.replaced
                if order := self._set_open(replaced.id, replaced.open):
                    order.size, order.price = replaced.size, price_units(replaced.price)
                    order.stop = price_units(replaced.stop)
            case "repriced" if order := self.open.get(report.repriced.id):
                order.price = price_units(report.repriced.price)
            case "triggered" if order := self.open.get(report.triggered.id):
                order.stop = NO_PRICE
            case "broken":
                for id in (report.broken.buy, report.broken.sell):
                    if order := self.open.get(id):
                        order.undo(report.broken)
        return None

    def _set_open(self, id: str, open: int) -> ClientOrder | None:
        if order := self.open.get(id) if open else self.open.pop(id, None):
            order.open = open
        return order
