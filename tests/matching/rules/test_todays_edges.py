"""Edges of today's rules that no scenario has, and that a short random flow seldom meets."""

import pytest

from openbell.domain import commands, events
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import parse_price
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import FLASH, HIDDEN, ISO, Peg, SelfTrade, ShortSale, Side, State, Tif
from openbell.domain.times import HOUR, MINUTE, SECOND
from openbell.matching.engine import MatchingEngine

SHORT = ShortSale.SHORT


class Market:
    """One symbol at 10:00. Each step returns a short line for each event that these tests read."""

    def __init__(self, prior_close="10.00", guard=False, **settings):
        self.engine, self.now = MatchingEngine(), 0
        listing = commands.ListSymbol("WXYZ", parse_price(prior_close), guard)
        self.send(commands.SetRules(RuleSettings(**settings).dump()), listing)
        self.wait(10 * HOUR)

    def send(self, *sent):
        return list(filter(None, map(line, self.engine.apply(self.now, list(sent)))))

    def wait(self, span):
        self.now += span
        return self.send()

    def order(self, side, id, size, price, **terms):
        price = parse_price(price) if price else 0
        return self.send(
            commands.NewOrder("a", "AAAA", id, "WXYZ", side, size, price, OrderTerms(**terms))
        )

    def buy(self, id, size, price=None, **terms):
        return self.order(Side.BUY, id, size, price, **terms)

    def sell(self, id, size, price=None, **terms):
        return self.order(Side.SELL, id, size, price, **terms)

    def quote(self, bid, ask):
        sides = parse_price(bid), 100, parse_price(ask), 100
        return self.send(commands.AwayQuote("feed", "WXYZ", "ARCA", *sides))

    def away_print(self, price):
        return self.send(commands.AwayPrint("feed", "WXYZ", "ARCA", parse_price(price), 100))

    def trade(self, name, price):
        return self.sell(f"s{name}", 100, price) + self.buy(f"b{name}", 100, price)

    def break_trade(self, match):
        return self.send(commands.BreakTrade("operator", match))


def line(event):
    match event:
        case events.Traded():
            return f"trade {event.buy_id}/{event.sell_id} {event.size}@{event.price}"
        case events.OrderRepriced():
            return f"repriced {event.id} {event.price}"
        case events.OrderCancelled() | events.RequestRejected():
            return f"{event.reason.name.lower()} {event.id}"
        case events.OrderFlashed():
            return f"flashed {event.id}"
        case events.BandsChanged():
            return f"reference {event.reference}"
        case events.StateChanged():
            return "trading" if event.state is State.TRADING else "paused"
    return None


@pytest.fixture
def fallen():
    """Under the short sale price test, and quoted at 8.90 and 9.10."""
    market = Market(short_sale_on=True)
    market.away_print("9.00")
    market.quote("8.90", "9.10")
    return market


def test_a_pause_that_ends_at_just_1550_reopens():
    market = Market(luld_on=True)
    market.wait(5 * HOUR + 44 * MINUTE + 45 * SECOND)
    market.buy("b", 100, "11.00")
    assert market.wait(5 * MINUTE + 15 * SECOND - 1) == ["paused"]
    assert market.wait(1) == ["trading", "reference 110000"]


def test_a_reserve_short_moves_up_when_the_bid_reaches_it(fallen):
    fallen.sell("shown", 300, "9.00", short_sale=SHORT)
    fallen.sell("reserve", 300, "9.00", short_sale=SHORT, show=100)
    assert fallen.quote("9.00", "9.10") == ["repriced reserve 90100"]


def test_a_short_that_was_shown_at_the_bid_moves_up_when_the_test_starts():
    market = Market(short_sale_on=True)
    market.quote("9.00", "9.10")
    assert market.sell("s", 100, "9.00", short_sale=SHORT, flags=ISO) == []
    assert market.away_print("9.00") == ["repriced s 90100"]


def test_a_tested_short_is_not_flashed(fallen):
    assert fallen.sell("s", 100, "8.90", short_sale=SHORT, flags=FLASH) == ["repriced s 89100"]


def test_a_pegged_short_stays_above_the_bid(fallen):
    fallen.sell("s", 100, peg=Peg.MARKET, short_sale=SHORT)
    assert fallen.quote("8.95", "9.10") == ["repriced s 89600"]


def test_a_peg_that_an_away_offer_held_back_goes_on_when_that_rises():
    market = Market()
    market.quote("9.99", "10.01")
    market.buy("b", 100, peg=Peg.PRIMARY, offset=500)
    assert market.quote("9.99", "10.10") == ["repriced b 100400"]


def test_limit_protection_allows_just_10_percent_and_checks_a_larger_size():
    market = Market(limit_protection_on=True)
    market.quote("9.00", "10.00")
    assert market.buy("b", 100, "11.00", flags=ISO) == []
    assert market.buy("ioc", 100, "11.00", tif=Tif.IOC) == ["unfilled ioc"]
    market.quote("9.00", "9.50")
    assert market.send(commands.Replace("a", "b", 200, 0)) == ["limit_protection b"]
    assert market.send(commands.Replace("a", "b", 50, 0)) == []


def test_an_order_of_just_a_resting_minimum_meets_it_and_a_smaller_ioc_does_not_count_it():
    market = Market()
    market.sell("s", 500, "10.00", flags=HIDDEN, min_size=200)
    assert market.buy("small", 199, "10.00", tif=Tif.IOC, min_size=100) == ["min_size small"]
    assert market.buy("b", 200, "10.00") == ["trade b/s 200@100000"]


def test_a_minimum_does_not_count_shares_behind_an_order_that_cancels_the_newest():
    market = Market()
    market.sell("own", 100, "10.00")
    other = commands.NewOrder("b", "BBBB", "s", "WXYZ", Side.SELL, 100, 100_000, OrderTerms())
    market.send(other)
    terms = {"tif": Tif.IOC, "min_size": 100, "self_match": SelfTrade.CANCEL_NEWEST}
    assert market.buy("b", 200, "10.00", **terms) == ["min_size b"]


def test_a_reserve_order_is_topped_up_only_under_its_own_round_lot():
    market = Market("300.00", round_lots_on=True)
    market.sell("reserve", 400, "300.00", show=80)
    market.sell("behind", 40, "300.00")
    market.buy("b1", 40, "300.00")
    assert market.buy("b2", 40, "300.00") == ["trade b2/reserve 40@3000000"]


def test_a_break_leaves_the_other_trades_in_the_guards_window():
    market = Market(guard=True)
    market.trade(1, "10.00")
    market.trade(2, "10.50")
    market.break_trade(2)
    assert market.trade(3, "11.01")[-1] == "paused"


def test_a_broken_trade_is_not_the_reference_of_a_halt_cross():
    market = Market()
    market.trade(1, "10.10")
    market.trade(2, "10.50")
    market.break_trade(2)
    market.send(commands.Halt("operator", "WXYZ"), commands.Resume("operator", "WXYZ"))
    market.buy("b", 100)
    market.sell("s", 100)
    assert market.wait(5 * MINUTE)[0] == "trade b/s 100@101000"


def test_a_cross_stays_in_the_mean_while_one_of_its_trades_stands():
    market = Market(luld_on=True)
    market.send(commands.Halt("operator", "WXYZ"), commands.Resume("operator", "WXYZ"))
    market.buy("b", 200, "10.00")
    market.sell("s1", 100, "10.00")
    market.sell("s2", 100, "10.00")
    market.wait(5 * MINUTE)
    market.break_trade(1)
    market.away_print("10.40")
    assert market.wait(30 * SECOND) == ["reference 102000"]
