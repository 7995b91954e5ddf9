"""Rule 4751(f)(13): which market orders escape the collar, and a sell that does not."""

import pytest

from tests.support.one_symbol import OneSymbol


def test_a_routed_sell_stops_five_percent_under_the_bid_that_it_arrived_to():
    wxyz = OneSymbol()
    for venue, bid in [("EAST", "10.00"), ("WEST", "9.50"), ("NORTH", "9.49")]:
        wxyz.quote(venue, bid=bid)
    lines = wxyz.sell("s", 300, route="scan")
    assert [line for line in lines if not line.startswith("trade")] == [
        "routed s 300@10.00 to EAST",
        "routed s 200@9.50 to WEST",
        "cancelled s 100 collar",
    ]


def test_one_that_may_not_route_stops_at_a_protected_quote_inside_its_collar():
    wxyz = OneSymbol()
    wxyz.quote(ask="10.05")
    wxyz.sell("at", 100, "10.05")
    wxyz.sell("past", 100, "10.06")
    assert wxyz.buy("b", 200) == ["trade b/at 100@10.05", "cancelled b 100 trade_through"]


@pytest.mark.parametrize(("start", "cross"), [("09:25:00", "open"), ("15:45:00", "close")])
def test_on_open_and_on_close_orders_are_exempt(start, cross):
    wxyz = OneSymbol(clock={"start": start})
    wxyz.buy("bid", 100, "9.99", tif="gtc")
    wxyz.sell("near", 100, "10.00")
    wxyz.sell("far", 100, "10.80")
    wxyz.buy("b", 200, tif=cross)
    assert wxyz.wait(900) == [f"trade b/near 100@10.80 {cross}", f"trade b/far 100@10.80 {cross}"]


def test_an_order_in_the_cross_after_a_regulatory_halt_is_exempt():
    wxyz = OneSymbol()
    wxyz.quote(ask="10.00")
    wxyz.sell("s", 100, "15.00")
    wxyz.exchange.halt("WXYZ")
    wxyz.exchange.resume("WXYZ")
    wxyz.buy("b", 100)
    assert wxyz.wait(300) == ["trade b/s 100@15.00 halt", "trading"]


def test_a_crossing_network_order_is_exempt_and_does_not_move_the_price():
    wxyz = OneSymbol()
    wxyz.quote(bid="9.99", ask="10.00")
    wxyz.buy("b", 900_000, tif="reg")
    wxyz.sell("s", 100, tif="nxt")
    wxyz.quote(bid="12.00", ask="12.02")
    assert wxyz.wait(3600) == ["trade b/s 100@12.01 reference"]


@pytest.mark.parametrize(
    ("as_of", "rest"),
    [("2009-07-19", "trade b/far 100@15.00"), ("2009-07-20", "cancelled b 100 collar")],
)
def test_the_day_that_it_began(as_of, rest):
    wxyz = OneSymbol(as_of=as_of)
    wxyz.sell("near", 100, "10.00")
    wxyz.sell("far", 100, "15.00")
    assert wxyz.buy("b", 200) == ["trade b/near 100@10.00", rest]
