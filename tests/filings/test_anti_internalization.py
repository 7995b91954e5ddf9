"""Rule 4757(a)(4). The shipped `self-trade-` scenarios cover a resting order that is larger."""

import pytest

import openbell as ob
from tests.support.one_symbol import OneSymbol

FIRMS = {
    "DECR": {"anti_internalization": "decrement"},
    "OLDE": {"anti_internalization": "cancel_oldest"},
}


def test_decrement_leaves_the_rest_of_a_larger_incoming_order_to_trade_and_rest():
    wxyz = OneSymbol(firms=FIRMS)
    wxyz.sell("own", 100, "10.00", firm="DECR")
    wxyz.sell("other", 100, "10.00")
    assert wxyz.buy("b", 500, "10.00", firm="DECR") == [
        "cancelled own 100 self_trade",
        "cancelled b 100 self_trade",
        "trade b/other 100@10.00",
    ]
    assert wxyz.book() == (["b 300@10.00"], [])


@pytest.mark.parametrize("size", [100, 300, 500])
def test_cancel_oldest_takes_no_notice_of_size(size):
    wxyz = OneSymbol(firms=FIRMS)
    wxyz.sell("own", 300, "10.00", firm="OLDE")
    assert wxyz.buy("b", size, "10.00", firm="OLDE") == ["cancelled own 300 self_trade"]
    assert wxyz.book() == ([f"b {size}@10.00"], [])


@pytest.mark.parametrize(("seller", "buyer"), [("FREE", "FREE"), ("DECR", "OLDE")])
def test_it_binds_only_a_firm_that_chose_it_and_only_against_itself(seller, buyer):
    wxyz = OneSymbol(firms=FIRMS)
    wxyz.sell("s", 100, "10.00", firm=seller)
    assert wxyz.buy("b", 100, "10.00", firm=buyer) == ["trade b/s 100@10.00"]


def test_a_firm_cannot_have_both_modes():
    with pytest.raises(ob.OpenbellError, match="must be a single value"):
        OneSymbol(firms={"BOTH": {"anti_internalization": ["decrement", "cancel_oldest"]}})


def test_the_day_that_cancel_oldest_began():
    with pytest.raises(ob.OpenbellError, match="cancel_oldest is not in force"):
        OneSymbol(firms=FIRMS, as_of="2009-11-01")
    wxyz = OneSymbol(firms=FIRMS, as_of="2009-11-02")
    wxyz.sell("own", 300, "10.00", firm="OLDE")
    assert wxyz.buy("b", 100, "10.00", firm="OLDE") == ["cancelled own 300 self_trade"]
