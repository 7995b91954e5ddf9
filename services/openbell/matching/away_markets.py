"""Other markets' quotes and trades. The national best bid and offer are worked out from them."""

from openbell.domain.commands import AwayPrint, AwayQuote
from openbell.domain.events import AwayPrinted, AwayQuoted
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Side
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState


def quote(state: EngineState, book: OrderBook, given: AwayQuote) -> None:
    state.last_quote_version += 1
    quoted = AwayQuoted(
        state.now, book.symbol, given.venue, state.last_quote_version,
        given.bid, given.bid_size, given.ask, given.ask_size,
    )  # fmt: skip
    _set(state, book, quoted)
    for rule in state.rules.hooks.on_away_quote:
        rule.on_away_quote(book, quoted)


def trade(state: EngineState, book: OrderBook, away: AwayPrint) -> None:
    state.note_sale(book, away.price)
    state.events.append(AwayPrinted(state.now, book.symbol, away.venue, away.price, away.size))
    state.tape.add_away_print(state.now, book, away.price, state.regular_hours)
    state.rules.on_print(book, away.price, away.size)


def resize_quote(
    state: EngineState, book: OrderBook, was: AwayQuoted, taker: Side, size: int
) -> None:
    """Leave `size` shares on the side of an away quote that one of our orders has traded with."""
    sides = was.bid, was.bid_size, was.ask, was.ask_size
    resized = AwayQuoted(state.now, was.symbol, was.venue, was.version, *sides)
    if taker is Side.BUY:
        resized.ask, resized.ask_size = was.ask if size else NO_PRICE, size
    else:
        resized.bid, resized.bid_size = was.bid if size else NO_PRICE, size
    _set(state, book, resized)


def drop_quote(state: EngineState, book: OrderBook, venue: str) -> None:
    if venue in book.away.by_venue:
        _set(state, book, AwayQuoted(state.now, book.symbol, venue, 0, 0, 0, 0, 0))


def drop_all_quotes(state: EngineState) -> None:
    for book in list(state.away_quoted.values()):
        for venue in list(book.away.by_venue):
            drop_quote(state, book, venue)


def _set(state: EngineState, book: OrderBook, quoted: AwayQuoted) -> None:
    book.away.set(quoted)
    state.events.append(quoted)
    if book.away.by_venue:
        state.away_quoted[book.symbol] = book
    else:
        state.away_quoted.pop(book.symbol, None)
