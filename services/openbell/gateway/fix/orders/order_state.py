"""What FIX's reports need to know about an order."""

from dataclasses import astuple, dataclass
from typing import Any

from openbell.domain.prices import NO_PRICE
from openbell.protocols.fix.constants import OrdStatus

_STORED_KEYS = (
    *("account", "firm", "id", "latest_id", "ref", "symbol", "terms", "price", "size", "open"),
    *("status", "filled", "value", "decremented"),
)
"""The keys of FixOrderState's first fields in a checkpoint, in order. They are a released format.

The fields after these are set again at each start of day, and are not stored.
"""


@dataclass(slots=True)
class FixOrderState:
    account: str
    firm: str
    id: str  # The first ClOrdID, by which matching knows the order.
    latest_id: str  # The ClOrdID of its last accepted request.
    ref: int  # Its first reference number, which is its OrderID. 0 if it was never accepted.
    symbol: str
    terms: str  # As `dump_terms` writes them.
    price: int
    size: int  # OrderQty, which leaves out shares lost to anti-internalization.
    open: int  # LeavesQty.
    status: OrdStatus = OrdStatus.NEW
    filled: int = 0  # CumQty.
    fill_value: int = 0  # Shares times price, over all its fills, for AvgPx.
    decremented: int = 0  # The shares that matching's total has beyond OrderQty.
    # Of matching's filled shares, those that are not in CumQty: the fills of an OUCH order that
    # this one replaced, and shares that release 0.1.0 took off for anti-internalization.
    uncounted: int = 0
    overnight: tuple[int, int] | None = None  # An older order's `filled` and `fill_value` at night.
    cap: int = NO_PRICE  # A peg's, whose `price` is where it stands. No peg lasts the night.

    def update(self, total: int, filled: int, open: int) -> None:
        """Takes the shares that an event gives. An order that has ended keeps its OrderQty."""
        self.filled, self.open = filled - self.uncounted, open
        if open:
            self.size = self.filled + open
            self.decremented = total - self.size

    def undo_fill(self, size: int, price: int) -> None:
        """The shares do not open again, so an order that they had filled is now cancelled."""
        self.filled -= size
        self.fill_value -= size * price
        if self.open and not self.filled:
            self.status = OrdStatus.NEW
        elif self.status is OrdStatus.FILLED:
            self.status = OrdStatus.CANCELLED


def dump_order(order: FixOrderState) -> dict[str, Any]:
    return dict(zip(_STORED_KEYS, astuple(order), strict=False))


def load_order(stored: dict[str, Any]) -> FixOrderState:
    order = FixOrderState(*[stored[key] for key in _STORED_KEYS])
    order.status = OrdStatus(order.status)
    return order


def never_accepted(id: str, symbol: str, terms: str, size: int = 0) -> FixOrderState:
    """The state to report for an order that was rejected, or that is unknown."""
    return FixOrderState("", "", id, id, 0, symbol, terms, NO_PRICE, size, 0, OrdStatus.REJECTED)
