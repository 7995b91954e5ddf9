"""Rule 4753(c): when and where it applies. tests/matching has its thresholds and its cross."""

import pytest

from tests.support.one_symbol import OneSymbol, summarize

PAUSED = ["paused volatility_guard"]


def jump(wxyz):
    wxyz.trade_at("10.00")
    return wxyz.trade_at("12.00")


@pytest.mark.parametrize(
    ("start", "outcome"),
    [("09:29:59.999", []), ("09:30:00", PAUSED), ("15:59:59.999", PAUSED), ("16:00:00", [])],
)
def test_it_watches_regular_hours_from_end_to_end(start, outcome):
    wxyz = OneSymbol(clock={"start": start})
    wxyz.sell("s1", 100, "10.00", tif="extended")
    wxyz.sell("s2", 100, "12.00", tif="extended")
    assert wxyz.buy("b", 200, "12.00", tif="extended") == [
        "trade b/s1 100@10.00",
        "trade b/s2 100@12.00",
        *outcome,
    ]


@pytest.mark.parametrize(
    ("as_of", "outcome"),
    [("2010-07-31", []), ("2010-08-01", PAUSED), ("2011-01-31", PAUSED), ("2011-02-01", [])],
)
def test_the_pilot_lasts_six_months(as_of, outcome):
    assert jump(OneSymbol(as_of=as_of)) == outcome


@pytest.mark.parametrize(("pilot", "outcome"), [(["WXYZ"], PAUSED), ([], [])])
def test_only_the_pilots_symbols_have_it(pilot, outcome):
    assert jump(OneSymbol(rules={"volatility_guard": {"symbols": pilot}})) == outcome


def test_nothing_in_the_pause_lengthens_it():
    wxyz = OneSymbol()
    jump(wxyz)
    wxyz.wait(59)
    assert summarize(wxyz.exchange.away_print("WXYZ", "AWAY", "30.00")) == []
    wxyz.buy("b", 900_000)
    wxyz.sell("s", 100, "30.00")
    assert wxyz.wait(1) == ["trade b/s 100@30.00 halt", "cancelled b 899900 unfilled", "trading"]


def test_other_markets_go_on_printing_in_the_pause():
    wxyz = OneSymbol()
    jump(wxyz)
    wxyz.exchange.away_print("WXYZ", "AWAY", "20.00")
    wxyz.wait(60)
    wxyz.buy("b", 100)
    assert str(wxyz.last[0].collar) == "21.00"


def test_a_crossing_network_print_is_an_execution_like_any_other():
    wxyz = OneSymbol(clock={"start": "10:44:50"})
    wxyz.trade_at("10.00")
    wxyz.quote(bid="11.00", ask="11.02")
    wxyz.buy("b", 300, tif="nxt")
    wxyz.sell("s1", 100, tif="nxt")
    wxyz.sell("s2", 100, tif="nxt")
    assert wxyz.wait(15) == [
        "trade b/s1 100@11.01 reference",
        "trade b/s2 100@11.01 reference",
        *PAUSED,
        "cancelled b 100 unfilled",
    ]
