"""Keeps something about each open order, for a reader of matching's events.

An event that changes an order names it only by account and id. A reader that needs more, such as
the order's symbol or the token that its client gave it, stores that here when the order is
accepted. The tracker counts no shares: each event says how many are still open, and the order is
forgotten when that reaches 0.
"""

from typing import Generic, TypeVar, final

from openbell.domain.events import (
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    Traded,
)
from openbell.domain.terms import Side

T = TypeVar("T")

OrderKey = tuple[str, str]
"""An order's account and id."""


@final
class OrderTracker(Generic[T]):
    """A reader adds only the orders that it cares about, and gets None for the others.

    The event that ends an order still returns its data, so that the end can be reported.
    """

    def __init__(self) -> None:
        self.orders: dict[OrderKey, T] = {}  # Oldest first.

    def add(self, order: OrderAccepted, data: T) -> None:
        self.orders[order.account, order.id] = data

    def get(self, account: str, id: str) -> T | None:
        return self.orders.get((account, id))

    def on_change(self, event: OrderCancelled | OrderReplaced | OrderRepriced) -> T | None:
        return self._update(event.account, event.id, event.open)

    def on_fill(self, trade: Traded, side: Side) -> T | None:
        """The data of the trade's buy order, or of its sell order. Call it for both sides."""
        if side is Side.BUY:
            return self._update(trade.buy_account, trade.buy_id, trade.buy_open)
        return self._update(trade.sell_account, trade.sell_id, trade.sell_open)

    def _update(self, account: str, id: str, open: int) -> T | None:
        return self.orders.get((account, id)) if open else self.orders.pop((account, id), None)
