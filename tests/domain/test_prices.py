import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.domain import prices
from openbell.domain.times import HOUR, MILLISECOND, SECOND, format_time_of_day, parse_time_of_day


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("0.29", 2900),
        ("1.15", 11500),
        ("10", 100000),
        (".5", 5000),
        ("0.290100", 2901),
        ("-1", -10000),
    ],
)
def test_a_price_is_read_exactly(text, price):
    assert prices.parse_price(text) == price


@pytest.mark.parametrize(
    "text", ["", ".", "NaN", "1e3", "1.00001", "1,000", " 1", "\u0661", "9" * 30]
)
def test_what_is_not_a_price_is_refused(text):
    with pytest.raises(ValueError, match=r"not a price|finer than|too large"):
        prices.parse_price(text)


@given(st.integers(1, prices.MAX_PRICE))
def test_a_price_survives_being_written(price):
    assert prices.parse_price(prices.format_price(price)) == price


def test_the_tick_changes_at_a_dollar():
    assert (prices.tick_below(10_000), prices.tick_above(10_000)) == (9_999, 10_100)
    assert (prices.tick_above(9_999), prices.tick_below(10_100)) == (10_000, 10_000)


def test_times_of_day():
    time = 14 * HOUR + 30 * SECOND + 499 * MILLISECOND
    assert parse_time_of_day("14:00:30.499") == time
    assert format_time_of_day(time) == "14:00:30.499"
    assert format_time_of_day(14 * HOUR) == "14:00:00"
    assert format_time_of_day(14 * HOUR, exact=True) == "14:00:00.000000000"
    with pytest.raises(ValueError, match="not a time of day"):
        parse_time_of_day("24:00:00")
