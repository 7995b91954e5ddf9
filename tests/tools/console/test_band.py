"""The band that the console draws is the one that the engine keeps."""

from hypothesis import example, given
from hypothesis import strategies as st

from openbell.domain.rules import RuleSettings
from openbell.matching.rules.volatility.volatility_guard import triggering_price
from openbell.tools.console.band import band

RULES = RuleSettings()
NEAR_A_TIER = st.sampled_from(RULES.guard_tier_tops).flatmap(
    lambda top: st.integers(top * 8 // 10, top * 12 // 10)
)


@given(NEAR_A_TIER | st.integers(100, 10_000_000))
@example(1_000_000)
def test_each_edge_is_the_last_price_that_does_not_trigger_the_guard(price):
    def triggers(at):
        return bool(triggering_price(RULES, at, max(price, at), min(price, at)))

    floor, ceiling = band(RULES, price, price)
    assert floor <= price <= ceiling
    assert [triggers(at) for at in (floor - 1, floor, ceiling, ceiling + 1)] == [1, 0, 0, 1]
