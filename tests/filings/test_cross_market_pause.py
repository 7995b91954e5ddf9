"""The pause on all markets, and how SR-NASDAQ-2010-074 sets it beside the volatility guard."""

import pytest

import openbell as ob
from tests.support.one_symbol import OneSymbol, summarize

PAUSED = ["paused cross_market"]


def market(start="14:00:00", *, sp500=True, guard=True, **config):
    wxyz = OneSymbol()
    wxyz.exchange = ob.Exchange(
        config={
            "symbols": {"WXYZ": {"prior_close": "100.00", "sp500": sp500, "guard": guard}},
            "clock": {"date": "2010-08-02", "start": start},
            **config,
        }
    )
    return wxyz


def away(wxyz, *prices):
    return [
        line
        for each in prices
        for line in summarize(wxyz.exchange.away_print("WXYZ", "AWAY", each))
    ]


@pytest.mark.parametrize(
    ("earlier", "short", "enough"),
    [
        ("100.00", "109.9999", "110.00"),
        ("100.00", "90.0001", "90.00"),
        ("1.00", "1.0999", "1.10"),
        ("30.00", "27.0001", "27.00"),
    ],
)
def test_ten_percent_is_enough_at_any_price_in_either_direction(earlier, short, enough):
    wxyz = market()
    assert away(wxyz, earlier, short) == []
    assert away(wxyz, enough) == PAUSED


@pytest.mark.parametrize(("seconds", "outcome"), [("300", PAUSED), ("300.001", [])])
def test_it_looks_back_five_minutes(seconds, outcome):
    wxyz = market()
    away(wxyz, "100.00")
    wxyz.wait(seconds)
    assert away(wxyz, "90.00") == outcome


def test_every_print_in_the_window_counts_not_only_the_ends():
    wxyz = market()
    assert away(wxyz, "96.00", "100.00", "95.00") == []
    assert away(wxyz, "90.00") == PAUSED


def test_a_slide_too_slow_for_the_guard_trips_it():
    wxyz = market()
    for price in ("100.00", "97.00", "94.00", "91.00"):
        assert wxyz.trade_at(price) + wxyz.wait(31) == []
    assert wxyz.trade_at("90.00") == PAUSED


def test_a_routed_fill_is_a_print():
    wxyz = market()
    wxyz.trade_at("100.00")
    wxyz.quote(ask="110.00")
    assert wxyz.buy("b", 100, "110.00", route="scan")[-1:] == PAUSED


def test_a_crossing_network_print_is_one_too():
    wxyz = market("10:44:00")
    away(wxyz, "100.00")
    wxyz.quote(bid="109.99", ask="110.01")
    wxyz.buy("b", 100, tif="nxt")
    wxyz.sell("s", 100, tif="nxt")
    assert wxyz.wait(600) == ["trade b/s 100@110.00 reference", *PAUSED, "trading"]


def test_it_leaves_alone_a_symbol_outside_the_index():
    assert away(market(sp500=False), "100.00", "50.00") == []


@pytest.mark.parametrize(
    ("start", "outcome"),
    [("09:44:59.999", []), ("09:45:00", PAUSED), ("15:34:59.998", PAUSED), ("15:34:59.999", [])],
)
def test_both_prints_must_fall_in_its_hours(start, outcome):
    wxyz = market(start)
    away(wxyz, "100.00")
    wxyz.wait("0.001")
    assert away(wxyz, "90.00") == outcome


@pytest.mark.parametrize("start", ["09:30:00", "15:59:59"])
def test_the_guard_covers_the_ends_of_the_day_that_it_does_not(start):
    wxyz = market(start)
    wxyz.trade_at("100.00")
    assert wxyz.trade_at("80.00") == ["paused volatility_guard"]


def test_orders_gather_for_five_minutes_and_a_halt_cross_ends_it():
    wxyz = market()
    wxyz.buy("resting", 100, "91.00")
    away(wxyz, "100.00", "90.00")
    wxyz.quote(bid="92.00")
    assert wxyz.sell("s", 100, "91.00", route="scan") == []
    assert wxyz.wait("299.999") == []
    assert len(wxyz.last) == 59  # Indicators.
    assert wxyz.wait("0.001") == ["trade resting/s 100@91.00 halt", "trading"]


def test_it_takes_over_a_guard_pause_and_the_orders_that_were_waiting():
    wxyz = market()
    wxyz.trade_at("100.00")
    assert wxyz.trade_at("96.00") == ["paused volatility_guard"]
    wxyz.buy("b", 100)
    wxyz.sell("s", 100, "95.00")
    wxyz.wait(32)
    assert away(wxyz, "90.00") == PAUSED
    assert wxyz.wait("299.999") == []
    assert {indicator.time.second % 5 for indicator in wxyz.last} == {2}
    assert wxyz.wait("0.001") == ["trade b/s 100@96.00 halt", "trading"]


def test_the_guards_reopening_print_can_trip_it():
    wxyz = market()
    wxyz.trade_at("100.00")
    wxyz.trade_at("96.00")
    wxyz.buy("b", 100, "90.00")
    wxyz.sell("s", 100, "90.00")
    assert wxyz.wait(400) == ["trade b/s 100@90.00 halt", "trading", *PAUSED, "trading"]
    assert f"{wxyz.last[-1].time:%T}" == "14:06:00"


def test_prints_in_the_pause_neither_lengthen_it_nor_count_afterwards():
    wxyz = market()
    away(wxyz, "100.00", "90.00")
    wxyz.wait(299)
    assert away(wxyz, "70.00", "50.00") == []
    assert wxyz.wait(1) == ["trading"]
    assert away(wxyz, "100.00") == []


def test_its_reopening_print_starts_the_new_window():
    wxyz = market()
    away(wxyz, "100.00", "90.00")
    wxyz.buy("b", 100, "80.00")
    wxyz.sell("s", 100, "80.00")
    assert wxyz.wait(300) == ["trade b/s 100@80.00 halt", "trading"]
    assert away(wxyz, "72.00") == PAUSED


def test_a_regulatory_halt_empties_the_window_and_hides_prints_until_it_reopens():
    wxyz = market(rules={"crosses": {"resume_seconds": 10}})
    away(wxyz, "100.00")
    wxyz.exchange.halt("WXYZ")
    assert away(wxyz, "80.00", "60.00") == []
    wxyz.exchange.resume("WXYZ")
    assert away(wxyz, "40.00", "20.00") == []
    assert wxyz.wait(10) == ["trading"]
    assert away(wxyz, "50.00") == []
    assert away(wxyz, "45.00") == PAUSED


def test_a_regulatory_halt_outlasts_it():
    wxyz = market()
    away(wxyz, "100.00", "90.00")
    assert summarize(wxyz.exchange.resume("WXYZ")) == []
    assert summarize(wxyz.exchange.halt("WXYZ")) == ["halted regulatory"]
    assert wxyz.wait(600) == []


def test_the_order_that_made_the_print_finishes_first():
    wxyz = market(guard=False)
    for price in ("100.00", "110.00", "111.00"):
        wxyz.sell(price, 100, price)
    assert wxyz.buy("b", 300, "111.00")[1:] == [
        "trade b/110.00 100@110.00",
        "trade b/111.00 100@111.00",
        *PAUSED,
    ]


def test_each_symbol_has_its_own_window_and_its_own_pause():
    listing = {"prior_close": "100.00", "sp500": True}
    exchange = ob.Exchange(config={"symbols": {"ABCD": listing, "WXYZ": listing}})
    exchange.away_print("ABCD", "AWAY", "100.00")
    assert exchange.away_print("WXYZ", "AWAY", "90.00") == []
    exchange.away_print("ABCD", "AWAY", "90.00")
    assert [exchange.book(symbol).state for symbol in ("ABCD", "WXYZ")] == ["paused", "trading"]


def test_its_numbers_are_settings():
    wxyz = market(rules={"cross_market": {"percent": 5, "window_seconds": 20, "pause_seconds": 30}})
    away(wxyz, "100.00")
    wxyz.wait(21)
    assert away(wxyz, "95.00") == []
    assert away(wxyz, "99.75") == PAUSED
    assert wxyz.wait(30) == ["trading"]


@pytest.mark.parametrize(("as_of", "outcome"), [("2010-06-13", []), ("2010-06-14", PAUSED)])
def test_the_day_that_it_began(as_of, outcome):
    assert away(market(as_of=as_of), "100.00", "90.00") == outcome
