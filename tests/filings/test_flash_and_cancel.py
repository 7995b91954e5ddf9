"""Rule 4751(f)(11). The shipped `flash-` scenarios cover a plain limit order."""

import pytest

import openbell as ob
from tests.support.one_symbol import OneSymbol


@pytest.fixture
def wxyz():
    wxyz = OneSymbol()
    wxyz.quote(bid="9.99", ask="10.02")
    return wxyz


def test_a_market_order_trades_here_then_shows_at_the_nbbo_then_goes_back(wxyz):
    wxyz.buy("better", 100, "10.00")
    wxyz.buy("worse", 100, "9.98")
    assert wxyz.sell("s", 300, flash=True) == ["trade better/s 100@10.00", "flashed s 200@9.99"]
    assert wxyz.wait("0.499") == []
    assert wxyz.wait("0.001") == ["cancelled s 200 flash_expired"]


def test_an_order_that_fills_at_once_is_never_shown(wxyz):
    wxyz.sell("s", 100, "10.01")
    assert wxyz.buy("b", 100, "10.05", flash=True) + wxyz.wait(1) == ["trade b/s 100@10.01"]


def test_an_order_that_is_not_marketable_just_rests(wxyz):
    assert wxyz.buy("b", 100, "10.01", flash=True) + wxyz.wait(1) == []
    assert wxyz.book() == (["b 100@10.01"], [])


def test_flashed_orders_queue_by_price_and_time(wxyz):
    wxyz.buy("plain", 100, "10.01")
    wxyz.buy("first", 100, "10.02", flash=True)
    wxyz.buy("second", 100, "10.09", flash=True)
    assert wxyz.sell("s", 300, "10.01") == [
        "trade first/s 100@10.02",
        "trade second/s 100@10.02",
        "trade plain/s 100@10.01",
    ]


def test_a_better_away_offer_ends_the_flash_before_it_can_be_traded_through(wxyz):
    wxyz.buy("b", 100, "10.05", flash=True)
    assert wxyz.quote(bid="9.99", ask="10.01") == ["cancelled b 100 trade_through"]


def test_a_seller_may_not_hit_it_past_a_better_away_bid(wxyz):
    wxyz.buy("b", 100, "10.05", flash=True)
    wxyz.quote(bid="10.03", ask="10.06")
    assert wxyz.sell("s", 100, "10.00", tif="ioc") == ["cancelled s 100 trade_through"]


def test_a_flashed_bid_is_not_the_national_best(wxyz):
    wxyz.buy("b", 100, "10.05", flash=True)
    wxyz.sell("s", 100)
    assert str(wxyz.last[0].collar) == "9.4905"  # 5% under the away bid.


@pytest.mark.parametrize(
    ("terms", "outcome"),
    [
        ({"tif": "ioc"}, ["cancelled b 300 flash_expired"]),
        ({"tif": "gtc"}, ["trade b/s 300@10.02"]),
        ({"post_only": True}, ["trade b/s 300@10.02"]),
        ({"iso": True}, ["trade b/s 300@10.02"]),
        ({"hidden": True}, ["trade b/s 300@10.02"]),
        ({"show": 100}, ["trade b/s 100@10.02", "trade b/s 200@10.02"]),
    ],
)
def test_it_combines_with_any_order_that_does_not_route(wxyz, terms, outcome):
    assert wxyz.buy("b", 300, "10.02", flash=True, **terms) == ["flashed b 300@10.02"]
    wxyz.quote(bid="9.99", ask="10.05")
    assert wxyz.wait("0.5") + wxyz.sell("s", 300, "10.02") == outcome


def test_it_does_not_combine_with_routing(wxyz):
    assert wxyz.buy("b", 100, "10.02", flash=True, route="scan") == ["rejected b bad_combination"]


def test_the_exchange_may_shorten_the_flash_but_not_lengthen_it():
    wxyz = OneSymbol(rules={"flash": {"seconds": "0.1"}})
    wxyz.quote(ask="10.02")
    wxyz.buy("b", 100, flash=True)
    assert wxyz.wait("0.1") == ["cancelled b 100 flash_expired"]
    with pytest.raises(ob.OpenbellError, match=r"rules\.flash\.seconds"):
        OneSymbol(rules={"flash": {"seconds": "0.501"}})


@pytest.mark.parametrize(
    ("as_of", "answer"), [("2009-06-04", ["rejected b not_in_force"]), ("2009-06-05", [])]
)
def test_the_day_that_it_began(as_of, answer):
    assert OneSymbol(as_of=as_of).buy("b", 100, "10.00", flash=True) == answer
