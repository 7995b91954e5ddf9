import pytest

from tests.support.one_symbol import OneSymbol

PAUSED = ["paused volatility_guard"]


@pytest.mark.parametrize(
    ("earlier", "at_threshold", "beyond"),
    [
        ("100.00", "103.00", "103.01"),
        ("100.00", "97.00", "96.99"),
        ("40.00", "42.00", "42.01"),
        ("10.00", "9.00", "8.99"),
        ("1.00", "1.15", "1.16"),
        ("1.00", "0.85", "0.8499"),
    ],
)
def test_it_trips_beyond_the_threshold_and_not_at_it(earlier, at_threshold, beyond):
    wxyz = OneSymbol(earlier)
    assert [wxyz.trade_at(price) for price in (earlier, at_threshold, beyond)] == [[], [], PAUSED]


@pytest.mark.parametrize(
    ("earlier", "top_of_tier", "next_tier"),
    [("1.55", "1.75", "1.76"), ("23.00", "25.00", "25.01"), ("48.00", "50.00", "50.01")],
)
def test_the_new_price_picks_the_tier(earlier, top_of_tier, next_tier):
    wxyz = OneSymbol(earlier)
    assert [wxyz.trade_at(price) for price in (earlier, top_of_tier, next_tier)] == [[], [], PAUSED]


@pytest.mark.parametrize("later", ["96.00", "104.00"])
@pytest.mark.parametrize(("seconds", "outcome"), [("30", PAUSED), ("30.000000001", [])])
def test_a_trade_exactly_30_seconds_old_still_counts(later, seconds, outcome):
    wxyz = OneSymbol("100.00")
    wxyz.trade_at("100.00")
    wxyz.wait(seconds)
    assert wxyz.trade_at(later) == outcome


def test_every_trade_in_the_window_counts_not_only_the_ends():
    wxyz = OneSymbol("100.00")
    assert [wxyz.trade_at(p) for p in ("100.00", "102.00", "100.00", "98.90")] == [
        [],
        [],
        [],
        PAUSED,
    ]


def test_not_one_more_share_trades_and_a_limit_order_rests():
    wxyz = OneSymbol("100.00")
    for id, price in [("b1", "100.00"), ("b2", "96.99"), ("b3", "96.99")]:
        wxyz.buy(id, 100, price)
    assert wxyz.sell("s", 300, "80.00") == [
        "trade b1/s 100@100.00",
        "trade b2/s 100@96.99",
        *PAUSED,
    ]
    assert wxyz.book() == (["b3 100@96.99"], ["s 100@80.00"])


@pytest.mark.parametrize("terms", [{}, {"price": "80.00", "tif": "ioc"}])
def test_what_is_left_of_a_market_order_or_ioc_is_cancelled(terms):
    wxyz = OneSymbol("100.00")
    wxyz.buy("b1", 100, "100.00")
    wxyz.buy("b2", 100, "96.00")
    assert wxyz.sell("s", 300, **terms)[2:] == [*PAUSED, "cancelled s 100 paused"]


def test_it_leaves_alone_a_symbol_without_the_guard():
    wxyz = OneSymbol("100.00", guard=False)
    assert [wxyz.trade_at("100.00"), wxyz.trade_at("60.00")] == [[], []]


def test_trades_before_the_open_neither_trip_it_nor_count_later():
    wxyz = OneSymbol("100.00", clock={"start": "09:29:59"})
    assert [wxyz.trade_at("100.00"), wxyz.trade_at("60.00")] == [[], []]
    wxyz.wait(1)
    assert wxyz.trade_at("80.00") == []


def test_the_reopening_print_starts_a_new_window():
    wxyz = OneSymbol("100.00", rules={"volatility_guard": {"pause_seconds": 10}})
    wxyz.trade_at("100.00")
    wxyz.trade_at("90.00")
    wxyz.buy("b", 100, "80.00")
    wxyz.sell("s", 100, "80.00")
    assert wxyz.wait(10) == ["trade b/s 100@80.00 halt", "trading"]
    assert [wxyz.trade_at("81.00"), wxyz.trade_at("82.41")] == [[], PAUSED]
