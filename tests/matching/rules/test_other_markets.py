from decimal import Decimal

import pytest

from openbell.domain import commands, events, terms
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, SECOND
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.matching.engine import MatchingEngine
from tests.support.one_symbol import OneSymbol

TEN = 10 * HOUR


@pytest.fixture
def wxyz():
    wxyz = OneSymbol()
    wxyz.quote(bid="9.98", ask="10.01")
    return wxyz


def test_a_displayed_order_may_not_lock_and_a_hidden_one_may_not_cross(wxyz):
    assert wxyz.buy("lit", 100, "10.01") == ["repriced lit 10.00"]
    assert wxyz.buy("locks", 100, "10.01", hidden=True) == []
    assert wxyz.buy("crosses", 100, "10.05", hidden=True) == ["repriced crosses 10.01"]
    assert wxyz.buy("iso", 100, "10.05", iso=True) == []
    assert wxyz.replace("iso", size=200)[1:] == ["repriced iso 10.00"]


def test_a_new_quote_cancels_the_hidden_orders_that_it_crosses_oldest_first(wxyz):
    for id, price in [("old", "9.99"), ("new", "10.00"), ("locked", "9.98")]:
        wxyz.buy(id, 100, price, hidden=True)
    wxyz.buy("lit", 100, "10.00")
    assert wxyz.quote(ask="9.98") == [
        "cancelled old 100 trade_through",
        "cancelled new 100 trade_through",
    ]


def test_the_collar_hangs_on_the_away_offer_and_binds_routed_shares(wxyz):
    wxyz.quote("FAR", ask="10.52")
    assert wxyz.buy("b", 300, route="scan") == [
        "routed b 300@10.01 to AWAY",
        "trade b/None 100@10.01 at AWAY",
        "cancelled b 200 collar",
    ]
    assert wxyz.last[0].collar == Decimal("10.5105")


def test_of_two_venues_the_one_quoted_first_and_then_it_posts_for_good(wxyz):
    wxyz.quote("LATER", ask="10.01")
    assert [line for line in wxyz.buy("b", 300, "10.02", route="scan") if "routed" in line] == [
        "routed b 300@10.01 to AWAY",
        "routed b 200@10.01 to LATER",
    ]
    assert wxyz.quote(ask="10.02") == []
    assert wxyz.replace("b", size=400)[1:] == ["repriced b 10.01"]


def test_outside_regular_hours_away_quotes_do_not_bind():
    wxyz = OneSymbol(clock={"start": "09:00:00"})
    wxyz.quote(ask="10.01")
    wxyz.sell("s", 100, "10.05")
    assert wxyz.buy("b", 200, "10.05", route="scan") == ["trade b/s 100@10.05"]
    assert wxyz.buy("f", 100, "1.00", flash=True) == ["rejected f closed"]


def test_an_away_print_is_the_last_sale_but_not_the_guards_business():
    wxyz = OneSymbol()
    wxyz.trade_at("10.00")
    assert wxyz.exchange.away_print("WXYZ", "AWAY", "20.005") == []
    wxyz.buy("b", 100)
    assert wxyz.last[0].collar == Decimal("21.0052")
    assert wxyz.trade_at("10.00") == []


def test_a_reopening_ignores_away_quotes_and_then_reprices():
    wxyz = OneSymbol()
    wxyz.trade_at("10.00")
    wxyz.trade_at("11.01")
    wxyz.quote(ask="10.50")
    wxyz.buy("b", 200, "11.00", iso=True)
    wxyz.sell("s", 100, "11.00")
    assert wxyz.wait(60) == ["trade b/s 100@11.00 halt", "trading", "repriced b 10.49"]


class TestFlash:
    def test_it_is_no_part_of_our_quote_and_cannot_be_replaced(self, wxyz):
        assert wxyz.buy("f", 200, "10.05", flash=True) == ["flashed f 200@10.01"]
        assert wxyz.replace("f", size=100) == ["rejected f too_late"]
        assert wxyz.sell("s", 100) == ["trade f/s 100@10.01"]
        assert wxyz.last[0].collar == Decimal("9.4810")
        assert wxyz.cancel("f") == ["cancelled f 100 user"]
        assert wxyz.wait(1) == []

    def test_an_order_that_is_not_marketable_is_ordinary(self, wxyz):
        assert wxyz.buy("f", 200, "10.00", flash=True) + wxyz.wait(1) == []
        assert wxyz.book() == (["f 200@10.00"], [])

    def test_a_market_order_flashes_no_further_than_its_collar(self):
        wxyz = OneSymbol()
        wxyz.sell("near", 100, "10.01")
        wxyz.sell("far", 100, "11.00")
        assert wxyz.buy("f", 300, flash=True)[1:] == ["flashed f 200@10.51"]
        assert wxyz.wait("0.5") == ["cancelled f 200 flash_expired"]

    def test_at_an_unchanged_price_it_keeps_its_time(self, wxyz):
        wxyz.buy("f", 100, "10.01", flash=True)
        wxyz.quote(ask="10.05")
        wxyz.buy("later", 100, "10.01")
        wxyz.wait(1)
        assert wxyz.book() == (["f 100@10.01", "later 100@10.01"], [])


class Away:
    """Matching and the venues, with the answers delivered by hand."""

    def __init__(self):
        self.engine, self.venues, self.history = MatchingEngine(), FeedBuilder(), []
        self.send(
            commands.ListSymbol("WXYZ", 100_000, True),
            commands.AwayQuote("OP", "WXYZ", "AWAY", 0, 0, 100_100, 100),
            commands.NewOrder(
                "A", "AAAA", "b", "WXYZ", Side.BUY, 300, 100_200, OrderTerms(Tif.DAY, terms.SCAN)
            ),
        )

    def send(self, *sent, at=TEN):
        happened = self.engine.apply(at, list(sent))
        self.history += happened
        self.venues.apply(happened)
        kinds = (
            events.Traded,
            events.OrderCancelled,
            events.RequestRejected,
            events.RouteCompleted,
        )
        return [(type(e).__name__, getattr(e, "size", None)) for e in happened if type(e) in kinds]


def test_while_shares_are_away_a_cancel_waits_and_a_replace_is_too_late():
    away = Away()
    assert away.send(commands.Cancel("A", "b"), commands.Replace("A", "b", 100, 0)) == [
        ("RequestRejected", None)
    ]
    assert away.send(*away.venues.react()) == [
        ("Traded", 100),
        ("RouteCompleted", 200),
        ("OrderCancelled", 200),
    ]


def test_a_venue_gives_the_same_answer_after_a_restart_and_it_counts_once():
    away, restarted = Away(), FeedBuilder()
    restarted.apply(away.history)
    answers = away.venues.react()
    assert restarted.react() == answers
    assert away.send(*answers, *answers) == [("Traded", 100), ("RouteCompleted", 200)]


def test_after_the_time_out_an_answer_is_void_on_both_sides():
    away, restarted = Away(), FeedBuilder()
    answers = away.venues.react()
    assert away.send(at=TEN + SECOND - 1) == []
    assert away.send(*answers, at=TEN + SECOND) == [("RouteCompleted", 300)]
    restarted.apply(away.history)
    assert (restarted.react(), restarted.books["WXYZ"].national_ask()) == ([], 0)


def test_an_answer_does_not_overwrite_a_newer_quote():
    away = Away()
    away.send(commands.AwayQuote("OP", "WXYZ", "AWAY", 0, 0, 105_000, 700))
    away.send(*away.venues.react())
    assert away.venues.books["WXYZ"].national_ask() == 105_000
