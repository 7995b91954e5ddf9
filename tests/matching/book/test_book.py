import pytest

from tests.support.one_symbol import OneSymbol


@pytest.fixture
def wxyz():
    return OneSymbol()


def test_best_price_then_oldest_and_at_the_resting_price(wxyz):
    wxyz.sell("far", 100, "10.02")
    wxyz.sell("first", 100, "10.01")
    wxyz.sell("second", 100, "10.01")
    assert wxyz.buy("b", 350, "10.05") == [
        "trade b/first 100@10.01",
        "trade b/second 100@10.01",
        "trade b/far 100@10.02",
    ]
    assert wxyz.book() == (["b 50@10.05"], [])


def test_a_sell_prints_at_the_bid_not_at_its_own_limit(wxyz):
    wxyz.buy("b", 100, "10.05")
    assert wxyz.sell("s", 100, "9.90") == ["trade b/s 100@10.05"]


def test_a_partial_fill_keeps_its_place(wxyz):
    wxyz.buy("b1", 200, "10.00")
    wxyz.buy("b2", 200, "10.00")
    wxyz.sell("s", 50, "10.00")
    assert wxyz.book() == (["b1 150@10.00", "b2 200@10.00"], [])


def test_an_ioc_remainder_never_rests(wxyz):
    wxyz.sell("s1", 100, "10.00")
    wxyz.sell("s2", 100, "10.01")
    assert wxyz.buy("b", 300, "10.00", tif="ioc") == [
        "trade b/s1 100@10.00",
        "cancelled b 200 unfilled",
    ]
    assert wxyz.book() == ([], ["s2 100@10.01"])


def test_a_cancel_from_the_middle_of_a_queue(wxyz):
    for id in "abc":
        wxyz.buy(id, 100, "10.00")
    assert wxyz.cancel("b") == ["cancelled b 100 user"]
    assert wxyz.sell("s", 200, "10.00") == ["trade a/s 100@10.00", "trade c/s 100@10.00"]


def test_a_cancel_after_a_full_fill_is_rejected(wxyz):
    wxyz.buy("b", 100, "10.00")
    wxyz.sell("s", 100, "10.00")
    assert wxyz.cancel("b") == ["rejected b unknown_order"]
    assert wxyz.replace("s", size=200) == ["rejected s unknown_order"]


def test_a_cut_keeps_its_place_and_a_rise_loses_it(wxyz):
    for id in "abc":
        wxyz.buy(id, 300, "10.00")
    assert wxyz.replace("a", size=400) == ["replaced a 400@10.00"]
    assert wxyz.replace("b", size=100) == ["replaced b 100@10.00"]
    assert wxyz.replace("c", size=300, price="10.00") == ["replaced c 300@10.00"]
    assert wxyz.book() == (["b 100@10.00", "c 300@10.00", "a 400@10.00"], [])


def test_a_replace_counts_the_shares_already_traded(wxyz):
    wxyz.buy("b", 500, "10.00")
    wxyz.sell("s", 200, "10.00")
    assert wxyz.replace("b", size=400) == ["replaced b 200@10.00"]
    assert wxyz.replace("b", price="9.99") == ["replaced b 200@9.99"]
    assert wxyz.replace("b", size=200) == ["cancelled b 200 user"]


def test_a_replace_that_crosses_trades(wxyz):
    wxyz.sell("s", 100, "10.02")
    wxyz.buy("b", 150, "10.00")
    assert wxyz.replace("b", price="10.03") == ["replaced b 150@10.03", "trade b/s 100@10.02"]


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"price": "10.001"}, "bad_price"),
        ({"price": "0"}, "bad_price"),
        ({"size": 0}, "bad_size"),
        ({"size": -5}, "bad_size"),
        ({"size": 1_000_000}, "bad_size"),
        ({}, "bad_field"),
    ],
)
def test_a_bad_replace_leaves_the_order_as_it_was(wxyz, terms, reason):
    wxyz.buy("a", 100, "10.00")
    wxyz.buy("b", 100, "10.00")
    assert wxyz.replace("a", **terms) == [f"rejected a {reason}"]
    assert wxyz.book() == (["a 100@10.00", "b 100@10.00"], [])


def test_an_id_stays_used_after_its_order_ends(wxyz):
    wxyz.buy("b", 100, "10.00")
    wxyz.cancel("b")
    assert wxyz.buy("b", 100, "10.00") == ["rejected b duplicate_id"]


@pytest.mark.parametrize(
    ("start", "limit", "market"),
    [
        ("06:59:59.999", ["rejected l closed"], ["rejected m closed"]),
        ("07:00:00", [], ["rejected m closed"]),
        ("09:30:00", [], ["cancelled m 100 unfilled"]),
        ("15:59:59.999", [], ["cancelled m 100 unfilled"]),
        ("16:00:00", ["rejected l closed"], ["rejected m closed"]),
    ],
)
def test_hours(start, limit, market):
    wxyz = OneSymbol(clock={"start": start})
    assert (wxyz.buy("l", 100, "10.00"), wxyz.buy("m", 100)) == (limit, market)
