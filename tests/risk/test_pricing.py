"""A firm's limits on pegs, stops and held short sales. The reference price starts at $10."""

import pytest

import openbell as ob
from openbell.domain.events import StartOfDay
from openbell.domain.prices import DOLLAR
from openbell.infra.config.load import to_config
from openbell.protocols.internal.columns import EVENTS
from openbell.risk.core.engine import RiskEngine
from openbell.sdk.client.base_client import BaseClient
from openbell.sdk.embedded.wiring import EmbeddedTransport


class Desk(BaseClient):
    """Orders are of 100 shares, for a firm with these limits, in a market of $10.00 to $10.10."""

    def __init__(self, as_of=None, **limits):
        config = {
            "symbols": {"WXYZ": {"prior_close": "10", "guard": False}},
            "clock": {"start": "10:00", "date": "2010-08-02"},
            "firms": {"AAAA": limits or {"max_exposure": 1_000_000}},
        }
        self.config, self.journal = to_config(config | ({"as_of": as_of} if as_of else {})), []
        self.transport = EmbeddedTransport(self.config, self.journal)
        super().__init__(self.transport)
        self.quote("10.00", "10.10")

    def quote(self, bid, ask):
        self.away_quote("WXYZ", "AWAY", bid=bid, ask=ask)

    def print_at(self, price):
        self.away_print("WXYZ", "AWAY", price=price, size=100)

    def order(self, side, price=None, id="a", **terms):
        """Why it is rejected, if it is."""
        return why(self.submit(ob.Order(side, 100, "WXYZ", price, id=id, firm="AAAA", **terms)))

    def change(self, **changes):
        return why(self.replace("a", **changes))

    def exposure(self):
        return self.transport.risk.exposure.exposure("AAAA") / DOLLAR


def why(events):
    return "".join(each.detail for each in events if isinstance(each, ob.Rejected))


@pytest.mark.parametrize(
    ("side", "cap", "first", "moved"),
    [
        ("buy", None, 1005, 1105),
        ("buy", "10.50", 1050, 1050),
        ("sell", None, 1005, 1105),
        ("sell", "0.01", 1005, 1105),
        ("sell", "10.50", 1050, 1105),
    ],
)
def test_a_peg_counts_where_it_stands_and_a_buy_at_its_cap(side, cap, first, moved):
    desk = Desk()
    desk.order(side, cap, peg="midpoint")
    assert desk.exposure() == first
    desk.quote("11.00", "11.10")
    assert desk.exposure() == moved
    desk.change(size=50)
    assert desk.exposure() == moved / 2
    desk.quote(None, None)
    assert desk.exposure() == 0


@pytest.mark.parametrize(
    ("side", "terms", "price"),
    [
        ("buy", {"peg": "primary", "offset": "0.60"}, "$10.60"),
        ("sell", {"peg": "primary", "offset": "0.60", "price": "0.01"}, "$10.60"),
        ("buy", {"peg": "primary", "price": "10.60"}, "$10.60"),
        ("buy", {"stop": "10.60"}, "$10.60"),
        ("buy", {"stop": "10.10", "price": "10.60"}, "$10.60"),
        ("buy", {"peg": "primary", "offset": "0.60", "price": "10.50"}, ""),
        ("sell", {"stop": "10.60", "price": "10.50"}, ""),
    ],
    ids=str,
)
def test_an_orders_value_before_matching_has_seen_it(side, terms, price):
    answer = Desk(max_order_value=1050).order(side, **terms)
    assert answer.startswith(f"100 shares at {price} is") if price else answer == ""


def test_a_buy_stop_under_the_market_is_not_cheap():
    assert "at $10.00" in Desk(max_order_value=999).order("buy", stop="0.01")


def test_a_replace_of_a_cap_or_a_stop_cannot_get_round_a_limit():
    desk = Desk(max_exposure=1100)
    desk.order("sell", "9.00", peg="midpoint")
    assert "max_exposure" in desk.change(price="0.01", size=200)
    desk.cancel("a")
    desk = Desk(max_exposure=1100)
    desk.order("buy", "10.20", peg="midpoint")
    assert "max_exposure" in desk.change(price="11.01")
    assert (desk.change(price="10.90"), desk.exposure()) == ("", 1090)
    desk = Desk(max_exposure=1100)
    desk.order("buy", stop="10.20")
    assert "max_exposure" in desk.change(stop="11.01")
    assert (desk.change(stop="11.00"), desk.exposure()) == ("", 1100)
    assert (desk.change(stop="10.50"), desk.exposure()) == ("", 1050)


def test_the_band_applies_to_where_a_peg_would_stand():
    desk = Desk(price_band_percent=10)
    assert desk.order("buy", "50.00", peg="primary") == ""
    assert desk.change(price="8.99").startswith("$8.99 is further from the reference price")
    assert desk.change(price="60.00") == ""
    assert desk.order("sell", id="b", peg="market", offset="-1.01").startswith("$8.99 is further")
    assert desk.order("sell", "9.50", id="c", peg="primary", offset="-1.01") == ""


def test_the_band_measures_a_stops_limit_from_its_stop_price_until_it_is_triggered():
    desk = Desk(price_band_percent=10)
    assert desk.order("sell", id="far", stop="2.00") == ""
    assert desk.order("sell", "7.19", stop="8.00") == (
        "$7.19 is further from the stop price, $8.00, than AAAA's price_band_percent of 10%"
    )
    assert "reference price" in desk.order("buy", "5.00", stop="5.00")
    assert desk.order("sell", "7.20", stop="8.00") == ""
    assert "stop price, $9.00" in desk.change(stop="9.00")
    assert desk.change(stop="9.00", price="8.90") == ""
    desk.quote(None, None)
    desk.print_at("9.00")
    desk.print_at("12.00")
    assert "reference price, $12.00" in desk.change(price="9.00")


def test_a_held_short_sale_counts_at_the_price_where_it_is_held():
    desk = Desk("2026-12-01")
    desk.print_at("9.00")
    desk.quote("9.50", "9.60")
    desk.order("sell", "9.10", short=True)
    assert desk.exposure() == 951
    desk.change(size=50, price="9.10")
    assert desk.exposure() == 951 / 2
    desk.quote("9.05", "9.60")
    assert desk.exposure() == 910 / 2


def test_a_broken_trade_frees_nothing_and_its_price_is_no_longer_the_reference():
    desk = Desk(max_exposure=1100, price_band_percent=5)
    desk.quote(None, None)
    desk.order("buy", "10.40")
    *_, trade = desk.submit(ob.Order("sell", 40, "WXYZ", "10.40"))
    desk.break_trade(trade.match)
    assert desk.exposure() == 624
    assert "reference price, $10.00" in desk.change(price="10.60")
    assert (desk.change(size=140), desk.exposure()) == ("", 1040)


def test_risk_that_starts_the_next_day_counts_the_same_stops():
    desk = Desk()
    desk.order("sell", stop="9.00", tif="gtc")
    desk.order("buy", "11.10", id="b", stop="11.00", tif="gtc")
    desk.order("buy", id="c", peg="midpoint", tif="gtc")
    desk.change(stop="8.00")
    desk.advance_to("2010-08-03 10:00")
    [start] = [each for each in desk.journal if isinstance(each, StartOfDay)]
    restarted = RiskEngine(desk.config.limits())
    restarted.apply(EVENTS.decode(start.restated, restarted.follows))
    assert restarted.exposure.exposure("AAAA") / DOLLAR == desk.exposure() == 800 + 1110
