from decimal import Decimal

import pytest

from tests.support.one_symbol import OneSymbol


def test_five_percent_beyond_the_offer():
    wxyz = OneSymbol("6.00")
    wxyz.sell("s1", 100, "6.05")
    wxyz.sell("s2", 100, "6.35")
    wxyz.sell("s3", 400, "6.36")
    assert wxyz.buy("b", 500) == [
        "trade b/s1 100@6.05",
        "trade b/s2 100@6.35",
        "cancelled b 300 collar",
    ]
    assert wxyz.last[0].collar == Decimal("6.3525")


def test_25_cents_if_that_is_more_and_a_fill_exactly_on_it_stands():
    wxyz = OneSymbol("4.00")
    for id, price in [("b1", "4.00"), ("b2", "3.75"), ("b3", "3.74")]:
        wxyz.buy(id, 100, price)
    assert wxyz.sell("s", 300) == [
        "trade b1/s 100@4.00",
        "trade b2/s 100@3.75",
        "cancelled s 100 collar",
    ]


def test_a_limit_order_is_never_collared():
    wxyz = OneSymbol("6.00")
    wxyz.sell("s1", 100, "6.05")
    wxyz.sell("s2", 100, "6.40")
    assert wxyz.buy("b", 200, "7.00") == ["trade b/s1 100@6.05", "trade b/s2 100@6.40"]


def test_an_odd_lot_is_not_the_offer_but_odd_lots_at_one_price_add_up():
    wxyz = OneSymbol()
    wxyz.sell("odd", 99, "10.00")
    wxyz.sell("half1", 50, "10.20")
    wxyz.sell("half2", 50, "10.20")
    wxyz.buy("b", 1)
    assert wxyz.last[0].collar == Decimal("10.71")


def test_with_no_offer_it_hangs_on_the_last_sale_or_else_the_prior_close():
    wxyz = OneSymbol()
    wxyz.sell("odd", 50, "10.51")
    assert wxyz.buy("b1", 50) == ["cancelled b1 50 collar"]
    wxyz.trade_at("10.20")
    assert wxyz.buy("b2", 60) == ["trade b2/odd 50@10.51", "cancelled b2 10 unfilled"]


@pytest.mark.parametrize(("bid", "collar"), [("0.20", "0.0001"), ("0.3001", "0.0501")])
def test_a_sell_collar_never_falls_below_the_lowest_price(bid, collar):
    wxyz = OneSymbol(bid)
    wxyz.buy("b", 100, bid)
    assert wxyz.sell("s", 100) == [f"trade b/s 100@{bid}"]
    assert wxyz.last[0].collar == Decimal(collar)


def test_its_terms_are_settings():
    wxyz = OneSymbol(rules={"collar": {"amount": "0.01", "percent": "1"}})
    wxyz.sell("s", 100, "10.00")
    wxyz.buy("b", 100)
    assert wxyz.last[0].collar == Decimal("10.10")
