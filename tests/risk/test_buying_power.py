"""`cash` and `max_position`, as a user of `Exchange` meets them. WXYZ last closed at $100."""

import pytest

import openbell as ob
from openbell.domain.accounts import Limits
from openbell.domain.commands import NewOrder, PreTradeReject, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import DOLLAR
from openbell.domain.shards import place_of
from openbell.domain.terms import Side
from openbell.errors import InputError
from openbell.infra.config.model import Config
from openbell.risk.core.engine import RiskEngine
from openbell.risk.core.position_tracker import PositionTracker


class Desk(ob.Exchange):
    """The firm MINE has the limits, and REST has none."""

    def __init__(self, fees=None, **limits):
        rules = {"volatility_guard": {"enabled": False}}
        config = {"firms": {"MINE": limits}, "fees": fees, "rules": rules}
        super().__init__({"WXYZ": "100", "MNOP": "40"}, config=config)

    def other(self, side, size, price, **terms):
        return self.submit(ob.Order(side, size, "WXYZ", price, firm="REST", **terms))

    def mine(self, side, size, price=None, symbol="WXYZ", **terms):
        return self.submit(ob.Order(side, size, symbol, price, firm="MINE", **terms))

    def hold(self, size, price="100"):
        self.other("sell" if size > 0 else "buy", abs(size), price)
        assert filled(self.mine("buy" if size > 0 else "sell", abs(size), price)) == abs(size)


def why(events):
    return "".join(each.detail for each in events if isinstance(each, ob.Rejected))


def filled(events):
    return sum(each.size for each in events if isinstance(each, ob.Trade))


def cancelled(events):
    return [(each.size, each.reason) for each in events if isinstance(each, ob.Cancelled)]


@pytest.mark.parametrize(("side", "sign"), [("buy", 1), ("sell", -1)])
def test_positions_and_open_orders_use_up_the_cash(side, sign):
    desk = Desk(cash=10_000)
    desk.hold(60 * sign)
    assert why(desk.mine(side, 30, "100", id="open")) == ""
    assert why(desk.mine(side, 11, "100")) == (
        "11 shares at $100.00 need $1,100.00 of buying power, and MINE has $1,000.00: its cash of "
        "$10,000.00, less $6,000.00 for positions, losses and fees, and $3,000.00 for open orders"
    )
    assert why(desk.mine("buy", 26, "40", "MNOP"))
    assert why(desk.mine(side, 10, "100")) == ""
    desk.cancel("open")
    assert why(desk.mine("buy", 75, "40", "MNOP")) == ""


def test_profit_adds_buying_power_and_fees_take_it():
    desk = Desk({"taker": "0.01"}, cash=10_001)
    desk.hold(100)
    desk.hold(-100, "102")
    assert why(desk.mine("buy", 1, "10201")) == (
        "1 share at $10,201.00 needs $10,201.01 of buying power, and MINE has $10,199.00: its cash "
        "of $10,001.00 and $198.00 of net profit, less $0.00 for open orders"
    )
    assert why(desk.mine("buy", 100, "101.98")) == ""


@pytest.mark.parametrize("terms", [{"price": "100"}, {}, {"stop": "90"}, {"tif": "close"}], ids=str)
@pytest.mark.parametrize(("side", "held"), [("sell", 100), ("buy", -100)])
def test_an_order_that_only_closes_needs_no_cash(side, held, terms):
    desk = Desk(cash=10_000)
    desk.hold(held)
    assert why(desk.mine(side, 101, **terms))
    assert why(desk.mine(side, 100, **terms)) == ""


def test_a_position_can_be_closed_only_once():
    desk = Desk(cash=10_000)
    desk.hold(100)
    assert why(desk.mine("sell", 100, "105")) == ""
    assert "needs $105.00" in why(desk.mine("sell", 1, "101"))


def test_a_market_order_trades_as_far_as_the_cash_reaches():
    desk = Desk(cash=10_100)
    for price in ("100", "101", "102"):
        desk.other("sell", 40, price)
    events = desk.mine("buy", 100)
    assert events[0].collar == 101
    assert (filled(events), cancelled(events)) == (80, [(20, "cash_limit")])
    assert filled(desk.mine("buy", 20)) == 20


def test_a_small_market_order_trades_far_from_the_last_sale():
    desk = Desk(cash=100_000)
    desk.other("sell", 100, "150")
    assert filled(desk.mine("buy", 100)) == 100


def test_a_low_limit_does_not_make_a_short_sale_cheap():
    desk = Desk(cash=10_000)
    desk.other("buy", 900, "900")
    assert "900 shares at $100.00 need $90,000.00" in why(desk.mine("sell", 900, "1"))
    assert cancelled(desk.mine("sell", 100, "100")) == [(100, "cash_limit")]


@pytest.mark.parametrize("tif", ["close", "reg"])
@pytest.mark.parametrize(("side", "contra"), [("buy", "sell"), ("sell", "buy")])
@pytest.mark.parametrize(("price", "shares"), [(104, 100), (106, 0)])
def test_a_market_order_in_a_cross_keeps_to_the_cash(side, contra, tif, price, shares):
    desk = Desk(cash=10_500)
    assert why(desk.mine(side, 100, tif=tif)) == ""
    desk.other("buy", 100, f"{price - 1}.99")
    desk.other("sell", 100, f"{price}.01")
    desk.other(contra, 100, str(price), tif=tif)
    assert filled(desk.advance_to("16:01:00")) == shares


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_a_peg_is_cancelled_when_it_outgrows_the_cash(side):
    desk = Desk(cash=10_500)
    desk.away_quote("WXYZ", "AWAY", bid="99", ask="101")
    assert why(desk.mine(side, 100, peg="midpoint")) == ""
    assert cancelled(desk.away_quote("WXYZ", "AWAY", bid="104", ask="106")) == []
    assert cancelled(desk.away_quote("WXYZ", "AWAY", bid="105", ask="107")) == [(100, "cash_limit")]


@pytest.mark.parametrize(("ask", "shares"), [("105", 100), ("105.01", 0)])
def test_a_stop_keeps_to_the_cash(ask, shares):
    desk = Desk(cash=10_500)
    desk.mine("buy", 100, stop="102")
    desk.other("sell", 100, ask)
    assert filled(desk.away_print("WXYZ", "AWAY", price="102", size=100)) == shares


def test_a_replace_needs_only_what_it_adds():
    desk = Desk(cash=10_000)
    desk.mine("buy", 100, "100", id="a")
    assert "need $1.00" in why(desk.replace("a", price="100.01"))
    assert why(desk.replace("a", size=99, price="101")) == ""
    assert why(desk.replace("a", size=100))


def test_an_offer_can_follow_the_market_up():
    desk = Desk(cash=20_000)
    desk.mine("sell", 100, "100", id="a")
    assert why(desk.replace("a", price="150")) == ""
    desk.other("buy", 100, "149")
    assert filled(desk.replace("a", price="149")) == 100


def test_max_position_counts_open_orders_on_each_side():
    desk = Desk(max_position=500)
    desk.hold(300)
    assert why(desk.mine("buy", 150, "90")) == ""
    assert why(desk.mine("buy", 51, "90")) == (
        "51 more on a position of 300, with 150 in open buys, could leave MINE 501 WXYZ long, "
        "over its max_position of 500"
    )
    assert "501 WXYZ short" in why(desk.mine("sell", 801, "110"))
    assert why(desk.mine("sell", 800, "110") + desk.mine("buy", 500, "30", "MNOP")) == ""


def test_a_replace_that_costs_less_still_counts_its_shares():
    desk = Desk(max_position=500)
    desk.mine("buy", 100, "100", id="a")
    assert "501 WXYZ long" in why(desk.replace("a", size=501, price="1"))


def test_a_smaller_replace_frees_no_shares_until_it_is_answered():
    def buy(id, size):
        return NewOrder("A", "MINE", id, "WXYZ", Side.BUY, size, DOLLAR, OrderTerms())

    batch = [buy("a", 500), Replace("A", "a", 100, 100 * DOLLAR), buy("b", 1)]
    RiskEngine({"MINE": Limits(position=500)}).check(batch, 1)
    assert [type(each) for each in batch] == [NewOrder, Replace, PreTradeReject]


def test_a_firm_that_a_broken_trade_puts_over_its_limits_can_get_back_under():
    desk = Desk(cash=10_000, max_position=100)
    desk.hold(100)
    desk.other("buy", 100, "100")
    [sale] = [each for each in desk.mine("sell", 100, "100") if isinstance(each, ob.Trade)]
    desk.hold(100)
    desk.break_trade(sale.match)
    assert "201 WXYZ long" in why(desk.mine("buy", 1, "1"))
    assert "MINE has -$10,000.00" in why(desk.mine("buy", 1, "1", "MNOP"))
    desk.hold(-150)
    assert why(desk.mine("buy", 50, "100")) == ""


def test_positions_count_on_the_next_day():
    desk = Desk(cash=10_000)
    desk.hold(100)
    desk.advance(86_400)
    assert "MINE has $0.00" in why(desk.mine("buy", 1, "1"))


def test_the_limits_need_positions():
    config = {"firms": {"MINE": {"cash": 1}}, "rules": {"positions": {"enabled": False}}}
    with pytest.raises(InputError, match=r"firms\.MINE\.cash: needs positions"):
        ob.Exchange({"WXYZ": "100"}, config=config)


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_an_order_that_cannot_afford_its_cross_is_told_so(side):
    desk = Desk(cash=10_000)
    desk.other("buy", 200, "103", tif="close")
    desk.other("sell", 200, "103", tif="close")
    assert why(desk.mine(side, 100, tif="close")) == ""
    assert cancelled(desk.advance_to("16:00:01"))[-1:] == [(100, "cash_limit")]


def test_a_rejection_says_why_the_need_is_not_the_orders_value():
    desk = Desk(cash=10_000)
    desk.mine("buy", 100, "99", id="bid")
    assert "100 shares at $100.01 need $101.00 more buying power" in why(
        desk.replace("bid", price="100.01")
    )
    desk.cancel("bid")
    desk.hold(100)
    desk.mine("sell", 100, "150")
    assert why(desk.mine("sell", 1, stop="95")).startswith(
        "with 100 shares held and 100 in open sells, 1 share at $95.00 needs $150.00 of buying"
    )


@pytest.mark.parametrize("limit", ["cash", "max_position"])
def test_only_one_gateway_adds_to_what_a_limited_firm_may_hold(limit):
    """Two risk processes could each pass an order for all of the limit."""
    accounts = {"ANNE": {"firm": "MINE"}, "BOSS": {"firm": "BOSS", "operator": True}}
    firms = {firm: {limit: "10000"} for firm in ("MINE", "NONE")}
    config = Config.model_validate({"gateways": "2", "accounts": accounts, "firms": firms})
    own, operators = (config.gateway_of(config.logins()[user]) for user in accounts)
    assert own != operators != place_of("NONE", 2)

    def verdict(gateway, account, firm):
        tracker = PositionTracker(config.limits(), {}, *config.limited_elsewhere(gateway))
        orders = [NewOrder(account, firm, "a", "WXYZ", Side.BUY, 100, DOLLAR, OrderTerms())]
        RiskEngine(config.limits(), positions=tracker).check(orders, 1)
        return orders[0].detail if isinstance(orders[0], PreTradeReject) else ""

    assert "only MINE's own gateway" in verdict(operators, "BOSS", "MINE")
    assert verdict(own, "ANNE", "MINE") == verdict(operators, "BOSS", "NONE") == ""


def test_a_stop_that_covers_a_short_sale_trades_after_a_gap_if_there_is_cash_to_spare():
    desk = Desk(cash=1_000_000)
    desk.hold(-100)
    desk.mine("buy", 100, stop="105")
    desk.other("sell", 200, "130")
    assert filled(desk.other("buy", 100, "130")) == 200
