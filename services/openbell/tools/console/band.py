"""The prices between which a trade would not trigger the volatility guard. No feed carries them."""

from itertools import pairwise

from openbell.domain.prices import BPS, MAX_PRICE
from openbell.domain.rules import RuleSettings


def band(rules: RuleSettings, high: int, low: int) -> tuple[int, int]:
    """The lowest and highest such price, given the highest and lowest trade in the guard's window.

    The threshold depends on the tier of the new trade's price. So each edge is looked for one tier
    at a time, moving outwards, and may fall on a boundary between two tiers.
    """
    tiers = [
        (bottom, top, rules.guard_threshold_bps(top))
        for bottom, top in pairwise([0, *rules.guard_tier_tops, MAX_PRICE])
    ]
    floor, ceiling = 1, MAX_PRICE
    for bottom, top, bps in reversed(tiers):
        edge = high - high * bps // BPS
        if bottom < high and edge > bottom + 1:
            floor = min(edge, top + 1)
            break
    for bottom, top, bps in tiers:
        edge = low + low * bps // BPS
        if low <= top and edge < top:
            ceiling = max(edge, bottom)
            break
    return floor, ceiling
