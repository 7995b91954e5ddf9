"""A whole market gives no more series than a small one."""

from openbell.domain.commands import ListSymbol
from openbell.domain.events import Listed, SessionChanged
from openbell.domain.terms import Session, State, StateReason
from openbell.domain.times import SECOND
from openbell.market_data.core.public_book import PublicBook
from openbell.market_data.symbol_metrics import busiest_symbols
from openbell.matching.book.order_book import OrderBook
from openbell.matching.pause_metrics import stopped_symbols

SYMBOLS = [f"S{n}" for n in range(8000)]


def values(families):
    return {
        family.name.removeprefix("openbell_symbol_"): {
            sample.labels["symbol"]: sample.value for sample in family.samples
        }
        for family in families
    }


def test_only_the_busiest_have_prices_and_an_unknown_price_is_absent():
    session = SessionChanged(0, Session.REGULAR, 0)
    books = [PublicBook(Listed(0, symbol, 123_400, True, False), session) for symbol in SYMBOLS]
    for n, book in enumerate(books):
        book.volume = n
    found = values(busiest_symbols(books))
    assert found["traded_shares"] == {f"S{n}": n for n in range(7980, 8000)}
    assert found["prior_close_dollars"] == dict.fromkeys(SYMBOLS[-20:], 12.34)
    assert found["last_sale_dollars"] == found["bid_dollars"] == found["ask_dollars"] == {}


def test_the_cap_on_pauses_does_not_hide_an_overdue_one():
    markets = [OrderBook(ListSymbol(symbol, 123_400, True), n) for n, symbol in enumerate(SYMBOLS)]
    for n, market in enumerate(markets):
        market.state = State.PAUSED if n % 2 else State.HALTED
        market.state_reason, market.reopens_at = StateReason.REGULATORY, 160 * SECOND
    markets[-1].reopens_at = 97 * SECOND
    found = values(stopped_symbols(markets, 100 * SECOND))
    assert len(found["halted"]) == len(found["pause_remaining_seconds"]) == 50
    assert found["pause_remaining_seconds"].pop("S7999") == -3
    assert set(found["pause_remaining_seconds"].values()) == {60}
