"""The arithmetic of Limit Up-Limit Down: a symbol's mean price, and the bands around a reference.

It is there to check matching, so on purpose it shares no code with it, not even for rounding.
"""

from collections import deque
from typing import final

from openbell.domain.prices import BPS, CENT, DOLLAR, MAX_PRICE, ROUND_LOT
from openbell.domain.rules import RuleSettings
from openbell.domain.times import SECOND


def rounded(numerator: int, denominator: int) -> int:
    """The valid price that is nearest to the fraction, or the higher of two."""
    tick = CENT if numerator >= DOLLAR * denominator else 1
    ticks, rest = divmod(numerator, denominator * tick)
    if 2 * rest >= denominator * tick:
        ticks += 1
    return max(1, min(ticks * tick, MAX_PRICE))


def round_lot(prior_close: int, rules: RuleSettings) -> int:
    tier = len([top for top in rules.round_lot_tops if prior_close > top])
    return rules.round_lot_sizes[tier] if rules.round_lots_on else ROUND_LOT


def bands(
    reference: int, prior_close: int, tier_1: bool, doubling: bool, rules: RuleSettings
) -> tuple[int, int]:
    """The lower and the upper band. `doubling` says that it is a time of day when some double."""
    if prior_close > rules.luld_low_price:
        width = reference * (rules.luld_tier_1_bps if tier_1 else rules.luld_tier_2_bps)
        doubling = doubling and (tier_1 or rules.luld_double_all)
    elif prior_close >= rules.luld_penny_price:
        width = reference * rules.luld_low_bps
    else:
        width = min(reference * rules.luld_penny_bps, rules.luld_penny_amount * BPS)
    if doubling:
        width *= 2
    return rounded(reference * BPS - width, BPS), rounded(reference * BPS + width, BPS)


@final
class _Second:
    def __init__(self, start: int) -> None:
        self.start = start
        self.total = 0
        self.count = 0


@final
class MeanPrice:
    """The sum and the number of recent prints. The mean is read only on whole seconds, over a
    window of whole seconds, so it is enough to keep them by the second.
    """

    def __init__(self) -> None:
        self.total = 0
        self.count = 0
        self._seconds: deque[_Second] = deque()
        self._latest = _Second(-SECOND)

    def add(self, time: int, price: int) -> None:
        second = self._latest
        if time >= second.start + SECOND:
            second = self._latest = _Second(time - time % SECOND)
            self._seconds.append(second)
        second.total += price
        second.count += 1
        self.total += price
        self.count += 1

    def remove(self, time: int, price: int) -> None:
        for second in self._seconds:
            if second.start == time - time % SECOND and second.count:
                second.total -= price
                second.count -= 1
                self.total -= price
                self.count -= 1

    def drop_before(self, time: int) -> None:
        while self._seconds and self._seconds[0].start < time:
            second = self._seconds.popleft()
            self.total -= second.total
            self.count -= second.count

    def oldest(self) -> int:
        """The start of the earliest second that is kept. There must be one."""
        return self._seconds[0].start
