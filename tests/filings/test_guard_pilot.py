"""Rule 4753(c): when and where it applies. tests/matching has its thresholds and its cross."""

import pytest

from tests.support.story import Pit, tell

PAUSED = ["paused volatility_guard"]


def jump(pit):
    pit.trade_at("10.00")
    return pit.trade_at("12.00")


@pytest.mark.parametrize(
    ("start", "outcome"),
    [("09:29:59.999", []), ("09:30:00", PAUSED), ("15:59:59.999", PAUSED), ("16:00:00", [])],
)
def test_it_watches_regular_hours_from_end_to_end(start, outcome):
    pit = Pit(clock={"start": start})
    pit.sell("s1", 100, "10.00", tif="extended")
    pit.sell("s2", 100, "12.00", tif="extended")
    assert pit.buy("b", 200, "12.00", tif="extended") == [
        "trade b/s1 100@10.00",
        "trade b/s2 100@12.00",
        *outcome,
    ]


@pytest.mark.parametrize(
    ("as_of", "outcome"),
    [("2010-07-31", []), ("2010-08-01", PAUSED), ("2011-01-31", PAUSED), ("2011-02-01", [])],
)
def test_the_pilot_lasts_six_months(as_of, outcome):
    assert jump(Pit(as_of=as_of)) == outcome


@pytest.mark.parametrize(("pilot", "outcome"), [(["WXYZ"], PAUSED), ([], [])])
def test_only_the_pilots_symbols_have_it(pilot, outcome):
    assert jump(Pit(rules={"volatility_guard": {"symbols": pilot}})) == outcome


def test_nothing_in_the_pause_lengthens_it():
    pit = Pit()
    jump(pit)
    pit.wait(59)
    assert tell(pit.exchange.away_print("WXYZ", "AWAY", "30.00")) == []
    pit.buy("b", 900_000)
    pit.sell("s", 100, "30.00")
    assert pit.wait(1) == ["trade b/s 100@30.00 halt", "cancelled b 899900 unfilled", "trading"]


def test_other_markets_go_on_printing_in_the_pause():
    pit = Pit()
    jump(pit)
    pit.exchange.away_print("WXYZ", "AWAY", "20.00")
    pit.wait(60)
    pit.buy("b", 100)
    assert str(pit.last[0].collar) == "21.00"


def test_a_crossing_network_print_is_an_execution_like_any_other():
    pit = Pit(clock={"start": "10:44:50"})
    pit.trade_at("10.00")
    pit.quote(bid="11.00", ask="11.02")
    pit.buy("b", 300, tif="nxt")
    pit.sell("s1", 100, tif="nxt")
    pit.sell("s2", 100, tif="nxt")
    assert pit.wait(15) == [
        "trade b/s1 100@11.01 reference",
        "trade b/s2 100@11.01 reference",
        *PAUSED,
        "cancelled b 100 unfilled",
    ]
