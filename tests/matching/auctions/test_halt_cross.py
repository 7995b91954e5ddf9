import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.domain.prices import on_tick
from openbell.matching.auctions import cross_price
from tests.support.one_symbol import OneSymbol, summarize


@pytest.fixture
def wxyz():
    """Paused at 10:00:00, after a last sale of $96."""
    wxyz = OneSymbol("100.00")
    wxyz.trade_at("100.00")
    assert wxyz.trade_at("96.00") == ["paused volatility_guard"]
    return wxyz


def test_eleven_indicators_then_the_cross_at_60_seconds(wxyz):
    wxyz.buy("b", 300, "97.00")
    assert wxyz.sell("s", 200, "95.00") == []
    events = wxyz.exchange.advance("59.999999999")
    assert summarize(events) == ["imbalance 200@97.00 100 buy"] * 11
    assert [event.time.second for event in events] == list(range(5, 60, 5))
    assert wxyz.wait("0.000000001") == ["trade b/s 200@97.00 halt", "trading"]
    assert wxyz.exchange.advance(600) == []


def test_market_orders_go_first_uncollared_and_leftovers_are_cancelled_oldest_first(wxyz):
    wxyz.buy("limit", 100, "150.00")
    wxyz.buy("ioc", 100, "140.00", tif="ioc")
    wxyz.buy("m1", 100)
    wxyz.buy("m2", 100)
    assert wxyz.last[0].collar is None
    wxyz.sell("s", 150, "160.00")
    assert wxyz.book() == (["limit 100@150.00"], ["s 150@160.00"])
    assert wxyz.wait(60) == [
        "trade m1/s 100@160.00 halt",
        "trade m2/s 50@160.00 halt",
        "cancelled ioc 100 unfilled",
        "cancelled m2 50 unfilled",
        "trading",
    ]


def test_a_waiting_ioc_ranks_by_price_and_time(wxyz):
    wxyz.buy("early", 100, "96.00")
    wxyz.buy("ioc", 100, "96.00", tif="ioc")
    wxyz.buy("late", 100, "96.00")
    wxyz.sell("s", 200, "96.00")
    assert wxyz.wait(60) == [
        "trade early/s 100@96.00 halt",
        "trade ioc/s 100@96.00 halt",
        "trading",
    ]


def test_a_waiting_order_can_be_replaced_and_cancelled(wxyz):
    for id in ("m1", "m2", "m3"):
        wxyz.buy(id, 200)
    assert wxyz.replace("m1", size=300) == ["replaced m1 300@None"]
    assert wxyz.replace("m2", size=100) == ["replaced m2 100@None"]
    assert wxyz.replace("m2", price="96.00") == ["rejected m2 bad_combination"]
    assert wxyz.cancel("m3") == ["cancelled m3 200 user"]
    wxyz.sell("s", 400)
    assert wxyz.wait(60) == ["trade m2/s 100@96.00 halt", "trade m1/s 300@96.00 halt", "trading"]


def test_if_nothing_pairs_trading_starts_with_no_print(wxyz):
    wxyz.buy("b", 100, "95.00")
    wxyz.sell("s", 100, "97.00")
    assert summarize(wxyz.exchange.advance(5)) == ["imbalance 0@None 0 None"]
    assert wxyz.wait(55) == ["trading"]


@pytest.mark.parametrize(
    ("bid", "ask", "price"),
    [("97.00", "95.00", "96.00"), ("99.00", "98.00", "98.00"), ("94.00", "93.00", "94.00")],
)
def test_a_tie_goes_to_the_price_nearest_the_last_sale(wxyz, bid, ask, price):
    wxyz.buy("b", 100, bid)
    wxyz.sell("s", 100, ask)
    assert wxyz.wait(60) == [f"trade b/s 100@{price} halt", "trading"]


NEAR_A_DOLLAR = [price for price in range(9_980, 12_001) if on_tick(price)]
depths = st.dictionaries(st.sampled_from([0, *NEAR_A_DOLLAR[5:-5]]), st.integers(1, 4), max_size=6)


@given(depths, depths, st.integers(9_985, 11_500))
def test_the_price_is_the_one_that_trying_every_tick_finds(buys, sells, reference):
    def willing(price):
        buying = sum(size for limit, size in buys.items() if limit == 0 or limit >= price)
        return buying, sum(size for limit, size in sells.items() if limit <= price)

    def keep(prices, score):
        return [price for price in prices if score(price) == max(map(score, prices))]

    def on_larger_side(price):
        buying, selling = willing(price)
        return price in (buys if buying > selling else sells if selling > buying else ())

    prices = keep(NEAR_A_DOLLAR, lambda price: min(willing(price)))
    prices = keep(prices, lambda price: min(willing(price)) - max(willing(price)))
    prices = keep(keep(prices, on_larger_side), lambda price: -abs(price - reference))
    paired = min(willing(prices[0]))
    found = cross_price.find(buys, sells, cross_price.PriceRange(2 * reference))
    assert (found.price, found.paired) == (prices[0] if paired else 0, paired)


def test_of_two_prices_as_near_the_reference_the_lower_wins():
    found = cross_price.find({100_500: 100}, {100_000: 100}, cross_price.PriceRange(2 * 100_250))
    assert found.price == 100_200
