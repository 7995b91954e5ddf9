"""The pause on all markets, and how SR-NASDAQ-2010-074 sets it beside the volatility guard."""

import pytest

import openbell as ob
from tests.support.story import Pit, tell

PAUSED = ["paused cross_market"]


def market(start="14:00:00", *, sp500=True, guard=True, **config):
    pit = Pit()
    pit.exchange = ob.Exchange(
        config={
            "symbols": {"WXYZ": {"prior_close": "100.00", "sp500": sp500, "guard": guard}},
            "clock": {"date": "2010-08-02", "start": start},
            **config,
        }
    )
    return pit


def away(pit, *prices):
    return [line for each in prices for line in tell(pit.exchange.away_print("WXYZ", "AWAY", each))]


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
    pit = market()
    assert away(pit, earlier, short) == []
    assert away(pit, enough) == PAUSED


@pytest.mark.parametrize(("seconds", "outcome"), [("300", PAUSED), ("300.001", [])])
def test_it_looks_back_five_minutes(seconds, outcome):
    pit = market()
    away(pit, "100.00")
    pit.wait(seconds)
    assert away(pit, "90.00") == outcome


def test_every_print_in_the_window_counts_not_only_the_ends():
    pit = market()
    assert away(pit, "96.00", "100.00", "95.00") == []
    assert away(pit, "90.00") == PAUSED


def test_a_slide_too_slow_for_the_guard_trips_it():
    pit = market()
    for price in ("100.00", "97.00", "94.00", "91.00"):
        assert pit.trade_at(price) + pit.wait(31) == []
    assert pit.trade_at("90.00") == PAUSED


def test_a_routed_fill_is_a_print():
    pit = market()
    pit.trade_at("100.00")
    pit.quote(ask="110.00")
    assert pit.buy("b", 100, "110.00", route="scan")[-1:] == PAUSED


def test_a_crossing_network_print_is_one_too():
    pit = market("10:44:00")
    away(pit, "100.00")
    pit.quote(bid="109.99", ask="110.01")
    pit.buy("b", 100, tif="nxt")
    pit.sell("s", 100, tif="nxt")
    assert pit.wait(600) == ["trade b/s 100@110.00 reference", *PAUSED, "trading"]


def test_it_leaves_alone_a_symbol_outside_the_index():
    assert away(market(sp500=False), "100.00", "50.00") == []


@pytest.mark.parametrize(
    ("start", "outcome"),
    [("09:44:59.999", []), ("09:45:00", PAUSED), ("15:34:59.998", PAUSED), ("15:34:59.999", [])],
)
def test_both_prints_must_fall_in_its_hours(start, outcome):
    pit = market(start)
    away(pit, "100.00")
    pit.wait("0.001")
    assert away(pit, "90.00") == outcome


@pytest.mark.parametrize("start", ["09:30:00", "15:59:59"])
def test_the_guard_covers_the_ends_of_the_day_that_it_does_not(start):
    pit = market(start)
    pit.trade_at("100.00")
    assert pit.trade_at("80.00") == ["paused volatility_guard"]


def test_orders_gather_for_five_minutes_and_a_halt_cross_ends_it():
    pit = market()
    pit.buy("resting", 100, "91.00")
    away(pit, "100.00", "90.00")
    pit.quote(bid="92.00")
    assert pit.sell("s", 100, "91.00", route="scan") == []
    assert pit.wait("299.999") == []
    assert len(pit.last) == 59  # Indicators.
    assert pit.wait("0.001") == ["trade resting/s 100@91.00 halt", "trading"]


def test_it_takes_over_a_guard_pause_and_the_orders_that_were_waiting():
    pit = market()
    pit.trade_at("100.00")
    assert pit.trade_at("96.00") == ["paused volatility_guard"]
    pit.buy("b", 100)
    pit.sell("s", 100, "95.00")
    pit.wait(32)
    assert away(pit, "90.00") == PAUSED
    assert pit.wait("299.999") == []
    assert {indicator.time.second % 5 for indicator in pit.last} == {2}
    assert pit.wait("0.001") == ["trade b/s 100@96.00 halt", "trading"]


def test_the_guards_reopening_print_can_trip_it():
    pit = market()
    pit.trade_at("100.00")
    pit.trade_at("96.00")
    pit.buy("b", 100, "90.00")
    pit.sell("s", 100, "90.00")
    assert pit.wait(400) == ["trade b/s 100@90.00 halt", "trading", *PAUSED, "trading"]
    assert f"{pit.last[-1].time:%T}" == "14:06:00"


def test_prints_in_the_pause_neither_lengthen_it_nor_count_afterwards():
    pit = market()
    away(pit, "100.00", "90.00")
    pit.wait(299)
    assert away(pit, "70.00", "50.00") == []
    assert pit.wait(1) == ["trading"]
    assert away(pit, "100.00") == []


def test_its_reopening_print_starts_the_new_window():
    pit = market()
    away(pit, "100.00", "90.00")
    pit.buy("b", 100, "80.00")
    pit.sell("s", 100, "80.00")
    assert pit.wait(300) == ["trade b/s 100@80.00 halt", "trading"]
    assert away(pit, "72.00") == PAUSED


def test_a_regulatory_halt_empties_the_window_and_hides_prints_until_it_reopens():
    pit = market(rules={"crosses": {"resume_seconds": 10}})
    away(pit, "100.00")
    pit.exchange.halt("WXYZ")
    assert away(pit, "80.00", "60.00") == []
    pit.exchange.resume("WXYZ")
    assert away(pit, "40.00", "20.00") == []
    assert pit.wait(10) == ["trading"]
    assert away(pit, "50.00") == []
    assert away(pit, "45.00") == PAUSED


def test_a_regulatory_halt_outlasts_it():
    pit = market()
    away(pit, "100.00", "90.00")
    assert tell(pit.exchange.resume("WXYZ")) == []
    assert tell(pit.exchange.halt("WXYZ")) == ["halted regulatory"]
    assert pit.wait(600) == []


def test_the_order_that_made_the_print_finishes_first():
    pit = market(guard=False)
    for price in ("100.00", "110.00", "111.00"):
        pit.sell(price, 100, price)
    assert pit.buy("b", 300, "111.00")[1:] == [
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
    pit = market(rules={"cross_market": {"percent": 5, "window_seconds": 20, "pause_seconds": 30}})
    away(pit, "100.00")
    pit.wait(21)
    assert away(pit, "95.00") == []
    assert away(pit, "99.75") == PAUSED
    assert pit.wait(30) == ["trading"]


@pytest.mark.parametrize(("as_of", "outcome"), [("2010-06-13", []), ("2010-06-14", PAUSED)])
def test_the_day_that_it_began(as_of, outcome):
    assert away(market(as_of=as_of), "100.00", "90.00") == outcome
