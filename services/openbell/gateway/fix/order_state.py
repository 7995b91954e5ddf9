"""All that is remembered about an order."""

from dataclasses import dataclass
from enum import StrEnum


class OrdStatus(StrEnum):
    """OrdStatus (39), and ExecType (150), which adds the last."""

    NEW = "0"
    PARTLY_FILLED = "1"
    FILLED = "2"
    CANCELLED = "4"
    REPLACED = "5"
    REJECTED = "8"
    EXPIRED = "C"
    RESTATED = "D"


@dataclass(slots=True)
class FixOrderState:
    account: str
    firm: str
    id: str  # Matching's: the first ClOrdID.
    latest_id: str
    ref: int  # Its first, which is its OrderID.
    symbol: str
    terms: str  # As in a memo.
    price: int
    size: int  # OrderQty, which leaves out shares lost to anti-internalization.
    open: int
    status: OrdStatus = OrdStatus.NEW
    filled: int = 0
    value: int = 0  # Of the fills.
    decremented: int = 0  # What matching's total has beyond OrderQty.
    # Of matching's filled shares, those that are not in CumQty: the fills of an OUCH order that
    # this one replaced, and shares that release 0.1.0 took off for anti-internalization.
    uncounted: int = 0
    overnight: tuple[int, int] | None = None  # `filled` and `value` before today, if it is older.

    def update(self, total: int, filled: int, open: int) -> None:
        """From an event's shares. An order that has ended keeps its OrderQty."""
        self.filled, self.open = filled - self.uncounted, open
        if open:
            self.size = self.filled + open
            self.decremented = total - self.size
