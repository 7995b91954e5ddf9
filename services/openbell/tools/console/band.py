"""The guard's band, as anyone can work it out from the tape and the published rules."""

from openbell.domain.prices import BPS, MAX_PRICE
from openbell.domain.rules import RuleSettings


def band(rules: RuleSettings, high: int, low: int) -> tuple[int, int]:
    """How far the price can fall and rise without a pause, given the window's extremes.

    The threshold is that of the new price's tier, so each edge is walked out tier by tier.
    """
    tops = [*rules.guard_tier_tops, MAX_PRICE]
    tiers = list(zip([0, *tops[:-1]], tops, rules.guard_tier_bps, strict=True))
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
