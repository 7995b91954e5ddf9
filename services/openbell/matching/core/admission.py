"""Whether an order may be entered or changed now. Risk has already checked its fields."""

from typing import final

from openbell.domain.commands import UNCHANGED, NewOrder, Replace
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import FLASH, Cause, RejectReason
from openbell.domain.times import DAY, MARKET_CLOSE, SYSTEM_OPEN
from openbell.matching.core.floor import Floor
from openbell.matching.core.order import Blotter, Firm, Order


@final
class Bar:
    def __init__(self, reason: RejectReason, cause: Cause = Cause.NONE) -> None:
        self.reason = reason
        self.cause = cause


def to_entry(floor: Floor, entry: NewOrder, blotter: Blotter, firm: Firm) -> Bar | None:
    if entry.id in blotter.used_ids:
        return Bar(RejectReason.DUPLICATE_ID)
    if firm.killed:
        # Here and not in risk, which cannot call back the orders that it has already passed.
        return Bar(RejectReason.RISK, Cause.KILL_SWITCH)
    if not floor.regular_hours:
        if not SYSTEM_OPEN <= floor.now % DAY < MARKET_CLOSE:
            return Bar(RejectReason.CLOSED)
        if entry.price == NO_PRICE or entry.flags & FLASH:
            return Bar(RejectReason.CLOSED, Cause.NOT_REGULAR_HOURS)
    if entry.until and entry.until <= floor.now % DAY:
        return Bar(RejectReason.TOO_LATE, Cause.UNTIL_PASSED)
    return None


def to_replace(order: Order, replace: Replace) -> Bar | None:
    if order.route:
        return Bar(RejectReason.TOO_LATE, Cause.AWAY)
    if order.is_flashed():
        return Bar(RejectReason.TOO_LATE, Cause.FLASHED)
    if order.price == NO_PRICE and replace.price != UNCHANGED:
        return Bar(RejectReason.BAD_COMBINATION)
    return None
