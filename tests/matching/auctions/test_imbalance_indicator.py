"""Where the indicator counts its paired shares and its imbalance."""

import pytest

import openbell as ob
from tests.support.one_symbol import OneSymbol

CROSSES = pytest.mark.parametrize(("tif", "start"), [("open", "09:28"), ("close", "15:50")])


def wxyz_before(start):
    return OneSymbol(guard=False, clock={"date": "2010-08-02", "start": f"{start[:2]}:00"})


def first_indicator(wxyz, start):
    wxyz.until(start)
    [told] = [event for event in wxyz.last if isinstance(event, ob.Imbalance)]
    return str(told.price), str(told.reference_price), told.paired, told.imbalance, told.side


@CROSSES
@pytest.mark.parametrize("bid", [True, False])
def test_buyers_who_reach_past_the_offer_are_a_buy_imbalance(tif, start, bid):
    wxyz = wxyz_before(start)
    if bid:
        wxyz.buy("bid", 100, "10.00", tif="extended")
    wxyz.sell("offer", 100, "10.01", tif="extended")
    wxyz.sell("deep", 10_000, "10.20", tif="extended")
    wxyz.buy("market", 5_000, tif=tif)
    assert first_indicator(wxyz, start) == ("10.20", "10.01", 100, 4_900, "buy")


@CROSSES
@pytest.mark.parametrize("offer", [True, False])
def test_sellers_who_reach_past_the_bid_are_a_sell_imbalance(tif, start, offer):
    wxyz = wxyz_before(start)
    if offer:
        wxyz.sell("offer", 100, "10.01", tif="extended")
    wxyz.buy("bid", 100, "10.00", tif="extended")
    wxyz.buy("deep", 10_000, "9.80", tif="extended")
    wxyz.sell("market", 5_000, tif=tif)
    assert first_indicator(wxyz, start) == ("9.80", "10.00", 100, 4_900, "sell")


@CROSSES
def test_with_no_quote_the_reference_price_is_the_near_price(tif, start):
    wxyz = wxyz_before(start)
    wxyz.sell("limit", 300, "10.20", tif=tif)
    wxyz.buy("market", 200, tif=tif)
    assert first_indicator(wxyz, start) == ("10.20", "10.20", 200, 100, "sell")
