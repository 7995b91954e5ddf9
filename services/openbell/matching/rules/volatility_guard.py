"""The volatility guard: Rule 4753(c), as filed in SR-NASDAQ-2010-074.

An execution beyond the threshold from any execution of the prior 30 seconds pauses the symbol.
"""

from typing import final

from openbell.domain.prices import BPS, NO_PRICE
from openbell.domain.rules import RuleSettings
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState


@final
class Move:
    """A price that went too far from an earlier one."""

    def __init__(self, triggering_price: int, tripping_price: int, threshold_bps: int) -> None:
        self.triggering_price = triggering_price
        self.tripping_price = tripping_price
        self.threshold_bps = threshold_bps


def check(state: EngineState, book: OrderBook, price: int) -> Move | None:
    """Add an execution to the window. Returns the move, if it calls for a pause."""
    if not _is_on(state, book):
        return None
    window = book.window
    window.forget_before(state.now - state.rules.guard_window_ns)
    window.add(state.now, price)
    triggering_price = _triggering_price(state.rules, price, window.high(), window.low())
    if triggering_price == NO_PRICE:
        return None
    return Move(triggering_price, price, _threshold_bps(state.rules, price))


@final
class Rehearsal:
    """Says which of a run of executions would trip the guard, without making them."""

    def __init__(self, state: EngineState, book: OrderBook) -> None:
        book.window.forget_before(state.now - state.rules.guard_window_ns)
        self._on = _is_on(state, book)
        self._rules = state.rules
        self._high = book.window.high()
        self._low = book.window.low()

    def pending_routes(self, price: int) -> bool:
        self._high = max(self._high, price)
        self._low = min(self._low or price, price)
        return self._on and _triggering_price(self._rules, price, self._high, self._low) != NO_PRICE


def _is_on(state: EngineState, book: OrderBook) -> bool:
    return book.listing.guard and state.regular_hours


def _triggering_price(rules: RuleSettings, price: int, high: int, low: int) -> int:
    """If any earlier price is too far away, one of the two extremes is."""
    threshold_bps = _threshold_bps(rules, price)
    if (high - price) * BPS > high * threshold_bps:
        return high
    return low if (price - low) * BPS > low * threshold_bps else NO_PRICE


def _threshold_bps(rules: RuleSettings, price: int) -> int:
    for tier, top in enumerate(rules.guard_tier_tops):
        if price <= top:
            return rules.guard_tier_bps[tier]
    return rules.guard_tier_bps[-1]
