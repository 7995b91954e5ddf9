"""Orders and the price bands: Rule 4120(a)(12)(E).

A buy trades up to the upper band, and rests there if it is priced higher. When that band falls,
resting buys above it are repriced to it, each with a new time. Sells mirror this at the lower band.
"""

from typing import Final, final

from openbell.domain.events import (
    AwayQuoted,
    CancelDetail,
)
from openbell.domain.prices import (
    NO_PRICE,
)
from openbell.domain.terms import (
    CancelReason,
    Cause,
    Side,
)
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import continuous, ops
from openbell.matching.rules.protections.order_protection import next_price
from openbell.matching.rules.rule import Rule

LIMIT_STATE: Final = "limit_state"  # That rule's key. It builds on this one, so is not imported.


@final
class BandOrders(Rule):
    def is_on(self) -> bool:
        return self.state.settings.luld_on

    def price_limit(self, book: OrderBook, order: BookOrder, limit: int) -> int:
        band = book.band(order.side)
        if band == NO_PRICE or not within(order.side, band, limit):
            return limit
        self._watch_for_limit_state(book)
        return band

    def resting_price(self, book: OrderBook, order: BookOrder, price: int) -> int:
        band = book.band(order.side)
        return band if band != NO_PRICE and within(order.side, band, price) else price

    def post_at(self, book: OrderBook, order: BookOrder, price: int) -> None:
        ops.reprice(self.state, book, order, price, Cause.BAND, price)
        ops.post(self.state, book, order)

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        price, band = next_price(self.state, book, order, detail.price), book.band(order.side)
        if price == NO_PRICE or band == NO_PRICE or within(order.side, price, band):
            return None
        detail.price, detail.bound = price, band
        return CancelReason.BAND

    def on_away_quote(self, book: OrderBook, quote: AwayQuoted) -> None:
        if book.upper != NO_PRICE and (quote.bid == book.upper or quote.ask == book.lower):
            self._watch_for_limit_state(book)

    def move_bands(self, book: OrderBook, reference: int, lower: int, upper: int) -> None:
        """Set the bands, and bring every order within them."""
        state, away = self.state, book.away
        left_out = [_left_out(book, quote) for quote in away.by_venue.values()]
        book.set_bands(reference, lower, upper)
        self._watch_for_limit_state(book)
        for side, beyond in ((Side.BUY, upper + 1), (Side.SELL, lower - 1)):
            if upper != NO_PRICE and beyond != NO_PRICE:
                for order in book.book_side(side).orders(beyond):
                    self._bring_within(book, order)
        for quote in left_out:
            if away.counted(Side.BUY, quote) or away.counted(Side.SELL, quote):
                for rule in state.rules.hooks.on_away_quote:
                    rule.on_away_quote(book, quote)

    def _bring_within(self, book: OrderBook, order: BookOrder) -> None:
        state = self.state
        if order.is_flashed():
            detail = CancelDetail(Cause.BAND, order.price_now(), book.band(order.side))
            ops.cancel(state, book, order, CancelReason.BAND, detail)
        elif not order.is_pegged():  # A peg moves by its own rule.
            ops.remove_from_book(state, book, order, order.open)
            ops.lose_priority(state, order)
            continuous.rest(state, book, order, state.rules.hooks)

    def _watch_for_limit_state(self, book: OrderBook) -> None:
        self.state.cascade.watch(book, self.state.rules.by_key[LIMIT_STATE])


def _left_out(book: OrderBook, quote: AwayQuoted) -> AwayQuoted:
    """The sides of an away quote that lie outside the bands, and so have not yet counted."""
    bid = quote.bid - book.away.counted(Side.SELL, quote)
    ask = quote.ask - book.away.counted(Side.BUY, quote)
    sides = bid, quote.bid_size, ask, quote.ask_size
    return AwayQuoted(quote.time, quote.symbol, quote.venue, quote.version, *sides)
