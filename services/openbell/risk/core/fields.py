"""Checks that need nothing but the command itself."""

from typing import final

from openbell.domain.prices import MAX_PRICE, MAX_SIZE, NO_PRICE, dollars, on_tick
from openbell.domain.terms import RejectReason


@final
class Fault:
    def __init__(self, reason: RejectReason, detail: str) -> None:
        self.reason = reason
        self.detail = detail


def check_size(size: int) -> Fault | None:
    if 1 <= size <= MAX_SIZE:
        return None
    return Fault(RejectReason.BAD_SIZE, f"a size must be 1 to {MAX_SIZE:,} shares")


def check_price(price: int) -> Fault | None:
    if price == NO_PRICE:
        return None
    if not 0 < price <= MAX_PRICE:
        detail = f"{dollars(price)} is not between {dollars(1)} and {dollars(MAX_PRICE)}"
        return Fault(RejectReason.BAD_PRICE, detail)
    if not on_tick(price):
        detail = f"{dollars(price)} is off the tick, which is $0.01 from $1.00 up"
        return Fault(RejectReason.BAD_PRICE, detail)
    return None
