from openbell.domain.commands import BreakTrade
from openbell.market_data.core.reference_prices import ReferencePrices
from tests.market_data.core.market import Market


def test_only_what_has_changed_goes_to_redis():
    market, prices = Market({"WXYZ": "100"}), ReferencePrices()
    book = market.book("WXYZ")
    assert prices.changes(book).items() >= {"prior_close": "100.00", "round_lot": "100"}.items()
    assert prices.changes(book) == {}
    match = market.trade("WXYZ", 100, "100.01")
    assert prices.changes(book) == {"last_sale": "100.01", "official_open": "100.01"}
    market.run(BreakTrade("op", match))
    assert prices.changes(book) == {"last_sale": ""}
