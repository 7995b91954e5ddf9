"""What FIX's reports need to know about an order."""

from typing import Any, Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.prices import NO_PRICE
from openbell.protocols.fix.constants import OrdStatus

_STORED_KEYS: Final = (
    "account", "firm", "id", "latest_id", "ref", "symbol", "terms", "price", "size", "open",
    "status", "filled", "value", "decremented",
)  # fmt: skip
"""The keys of FixOrderState's first fields in a checkpoint, in order. They are a released format.

The fields after these are set again at each start of day, and are not stored.
"""


@final
@mypyc_attr(acyclic=True)
class FixOrderState:
    def __init__(
        self,
        account: str,
        firm: str,
        id: str,
        latest_id: str,
        ref: int,
        symbol: str,
        terms: str,
        price: int,
        size: int,
        open: int,
        status: OrdStatus = OrdStatus.NEW,
        filled: int = 0,
        fill_value: int = 0,
        decremented: int = 0,
    ) -> None:
        self.account = account
        self.firm = firm
        self.id = id  # The first ClOrdID, by which matching knows the order.
        self.latest_id = latest_id  # The ClOrdID of its last accepted request.
        self.ref = ref  # Its first reference number, which is its OrderID. 0 if never accepted.
        self.symbol = symbol
        self.terms = terms  # As `dump_terms` writes them.
        self.price = price
        self.size = size  # OrderQty, which leaves out shares lost to anti-internalization.
        self.open = open  # LeavesQty.
        self.status = status
        self.filled = filled  # CumQty.
        self.fill_value = fill_value  # Shares times price, over all its fills, for AvgPx.
        self.decremented = decremented  # The shares that matching's total has beyond OrderQty.
        # Of matching's filled shares, those that are not in CumQty: the fills of an OUCH order that
        # this one replaced, and shares that release 0.1.0 took off for anti-internalization.
        self.uncounted = 0
        # An older order's `filled` and `fill_value` at night.
        self.overnight: tuple[int, int] | None = None
        self.cap = NO_PRICE  # A peg's, whose `price` is where it stands. No peg lasts the night.
        self.arrival = 0  # Its place among the open orders of all accounts.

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
    return {key: getattr(order, "fill_value" if key == "value" else key) for key in _STORED_KEYS}


def load_order(stored: dict[str, Any]) -> FixOrderState:
    values: list[Any] = [
        OrdStatus(stored[key]) if key == "status" else stored[key] for key in _STORED_KEYS
    ]
    return FixOrderState(*values)


def never_accepted(id: str, symbol: str, terms: str, size: int = 0) -> FixOrderState:
    """The state to report for an order that was rejected, or that is unknown."""
    return FixOrderState("", "", id, id, 0, symbol, terms, NO_PRICE, size, 0, OrdStatus.REJECTED)
