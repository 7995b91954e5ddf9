import pytest

from tests.support.one_symbol import OneSymbol


@pytest.fixture
def wxyz():
    return OneSymbol()


def test_several_reserves_are_topped_up_in_the_order_of_their_old_times(wxyz):
    wxyz.sell("r1", 500, "10.00", show=100)
    wxyz.sell("r2", 500, "10.00", show=200)
    wxyz.sell("plain", 100, "10.00")
    assert wxyz.buy("b", 201, "10.00") == ["trade b/r1 100@10.00", "trade b/r2 101@10.00"]
    assert wxyz.book() == ([], ["plain 100@10.00", "r1 400@10.00", "r2 399@10.00"])
    assert wxyz.buy("c", 401, "10.00")[1:] == [
        "trade c/r1 100@10.00",
        "trade c/r2 200@10.00",
        "trade c/r1 1@10.00",
    ]


def test_a_displayed_round_lot_is_not_topped_up(wxyz):
    wxyz.sell("r", 500, "10.00", show=200)
    wxyz.sell("plain", 100, "10.00")
    wxyz.buy("b", 100, "10.00")
    assert wxyz.book() == ([], ["r 400@10.00", "plain 100@10.00"])


def test_a_cut_comes_out_of_the_reserve_first(wxyz):
    wxyz.sell("r", 500, "10.00", show=200)
    wxyz.sell("plain", 100, "10.00")
    wxyz.replace("r", size=250)
    assert wxyz.buy("b", 350, "10.00") == [
        "trade b/r 200@10.00",
        "trade b/plain 100@10.00",
        "trade b/r 50@10.00",
    ]


def test_post_only_meets_even_a_hidden_order_of_its_own_firm():
    wxyz = OneSymbol(firms={"ANON": {"anti_internalization": "cancel_oldest"}})
    wxyz.sell("s", 100, "10.01", hidden=True)
    assert wxyz.buy("p1", 100, "10.01", post_only=True) == ["cancelled p1 100 post_only"]
    assert wxyz.buy("p2", 100, "10.00", post_only=True) == []
    assert wxyz.replace("p2", price="10.02")[1:] == ["cancelled p2 100 post_only"]
    wxyz.quote(ask="10.00")
    assert wxyz.buy("p3", 100, "10.02", post_only=True) == ["repriced p3 9.99"]


@pytest.mark.parametrize("mode", ["decrement", "cancel_oldest"])
def test_fill_or_kill_does_not_count_the_senders_own_orders(mode):
    wxyz = OneSymbol(firms={"AAAA": {"anti_internalization": mode}})
    wxyz.sell("other", 100, "10.00")
    wxyz.sell("own", 100, "10.00", firm="AAAA")
    before = wxyz.book()
    assert wxyz.buy("fok", 200, "10.00", tif="ioc", min_size=200, firm="AAAA") == [
        "cancelled fok 200 min_size"
    ]
    assert wxyz.book() == before


def test_min_size_does_not_count_what_a_pause_would_stop(wxyz):
    for id, price in [("s1", "10.00"), ("s2", "11.01"), ("s3", "11.01")]:
        wxyz.sell(id, 100, price)
    assert wxyz.buy("fok", 300, "12.00", tif="ioc", min_size=201) == ["cancelled fok 300 min_size"]
    assert wxyz.buy("min", 300, "12.00", tif="ioc", min_size=200)[2:] == [
        "paused volatility_guard",
        "cancelled min 100 paused",
    ]


def test_until_ends_an_order_before_anything_stamped_with_that_time(wxyz):
    wxyz.buy("b", 100, "10.00", until="10:00:05")
    assert wxyz.wait("4.999999999") == []
    assert wxyz.wait("0.000000001") == ["cancelled b 100 expired"]
    assert wxyz.buy("late", 100, "10.00", until="10:00:05") == ["rejected late too_late"]


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        *(
            ({"price": None, name: True}, "bad_combination")
            for name in ("hidden", "post_only", "iso")
        ),
        ({"price": None, "show": 100}, "bad_combination"),
        ({"hidden": True, "show": 100}, "bad_combination"),
        *(
            ({"route": "scan", name: True}, "bad_combination")
            for name in ("flash", "iso", "post_only")
        ),
        ({"route": "scan", "tif": "ioc", "min_size": 100}, "bad_combination"),
        ({"min_size": 100}, "bad_combination"),
        *(({"show": show}, "bad_size") for show in (0, -100, 150)),
        *(({"tif": "ioc", "min_size": size}, "bad_size") for size in (0, -1, 301)),
    ],
)
def test_terms_that_are_refused(wxyz, terms, reason):
    assert wxyz.buy("b", 300, **{"price": "10.00", **terms}) == [f"rejected b {reason}"]


def test_decrement_takes_a_reserves_hidden_part_first_and_keeps_its_place():
    wxyz = OneSymbol(firms={"AAAA": {"anti_internalization": "decrement"}})
    wxyz.sell("own", 500, "10.00", show=200, firm="AAAA")
    wxyz.sell("other", 100, "10.00")
    assert wxyz.buy("b", 350, "10.00", firm="AAAA") == [
        "cancelled own 350 self_trade",
        "cancelled b 350 self_trade",
    ]
    assert wxyz.replace("own", size=450) == ["replaced own 100@10.00"]
    assert wxyz.buy("c", 100, "10.00") == ["trade c/own 100@10.00"]


def test_decrement_of_equal_sizes_ends_both():
    wxyz = OneSymbol(firms={"ANON": {"anti_internalization": "decrement"}})
    wxyz.sell("s", 100, "10.00")
    assert wxyz.buy("b", 100, "10.00") == [
        "cancelled s 100 self_trade",
        "cancelled b 100 self_trade",
    ]
    assert wxyz.book() == ([], [])
