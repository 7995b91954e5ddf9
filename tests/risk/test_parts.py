"""With several gateways, a risk process reads only its own part of each record."""

import pytest

from openbell.domain.accounts import Limits
from openbell.domain.commands import ListSymbol, NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import DOLLAR
from openbell.domain.shards import place_of
from openbell.domain.terms import SCAN, ShortSale, Side
from openbell.domain.times import HOUR
from openbell.infra.bus.division import Division, EventDivider
from openbell.matching.engine import MatchingEngine
from openbell.risk.core.engine import RiskEngine
from tests.market_data.core.market import MIDNIGHT, set_rules

FIRMS = {"OURS": "AAAA", "THEIRS": "CCCC"}
TRADERS = {user: place_of(firm, 3) for user, firm in FIRMS.items()}


def order(user, id, side, dollars, replaces="", **terms):
    firm, terms = FIRMS[user], OrderTerms(**terms)
    return NewOrder(user, firm, id, "WXYZ", side, 100, dollars * DOLLAR, terms, replaces=replaces)


@pytest.mark.parametrize("replaced", [1, 2])
def test_an_order_whose_replacement_is_in_another_part_is_not_continued_by_the_next(replaced):
    """A short sale that can be routed is in every part, and a plain one only in its own."""
    matching, divider = MatchingEngine(), EventDivider(Division(TRADERS, 3), [])
    risk = RiskEngine({firm: Limits(cash=100_000 * DOLLAR) for firm in FIRMS.values()})

    def run(*commands):
        events = matching.apply(MIDNIGHT + 10 * HOUR, list(commands))
        parts = divider.divide(events)
        risk.apply(parts[TRADERS["OURS"]].events if parts else events)

    def reserved():
        return [risk.positions.firms[firm].reserved // 1_000_000 for firm in FIRMS.values()]

    run(set_rules(), ListSymbol("WXYZ", 100 * DOLLAR, False))
    ids = [str(each) for each in range(replaced)]
    run(
        *[order("THEIRS", id, Side.SELL, 101, short_sale=ShortSale.SHORT, flags=SCAN) for id in ids]
    )
    assert reserved() == [0, replaced * 10_100]
    run(*[order("THEIRS", f"new {id}", Side.SELL, 102, replaces=id) for id in ids])
    run(order("OURS", "bid", Side.BUY, 99))
    assert reserved() == [9_900, 0]
