"""The volatility guard: Rule 4753(c), as filed in SR-NASDAQ-2010-074.

An execution beyond the threshold from any execution of the prior 30 seconds pauses the symbol.
"""

from openbell.domain.events import StateChanged
from openbell.domain.prices import BPS
from openbell.domain.rules import Rules
from openbell.domain.terms import State, StateReason
from openbell.domain.times import in_regular_hours
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market


def check(floor: Floor, market: Market, price: int) -> StateChanged | None:
    """Add an execution to the window. Returns the pause that it calls for, if any."""
    if not market.listing.guard or not in_regular_hours(floor.now):
        return None
    window = market.window
    window.add(floor.now, price, floor.rules.guard_window_ns)
    threshold_bps = _threshold_bps(floor.rules, price)
    # If any earlier price is too far away, one of the two extremes is.
    if _beyond(price, window.high(), threshold_bps):
        triggering_price = window.high()
    elif _beyond(price, window.low(), threshold_bps):
        triggering_price = window.low()
    else:
        return None
    return StateChanged(
        floor.now,
        market.symbol,
        State.PAUSED,
        StateReason.VOLATILITY_GUARD,
        floor.now + floor.rules.guard_pause_ns,
        triggering_price,
        price,
        threshold_bps,
    )


def _threshold_bps(rules: Rules, price: int) -> int:
    for tier, top in enumerate(rules.guard_tier_tops):
        if price <= top:
            return rules.guard_tier_bps[tier]
    return rules.guard_tier_bps[-1]


def _beyond(price: int, earlier: int, threshold_bps: int) -> bool:
    return abs(price - earlier) * BPS > earlier * threshold_bps
