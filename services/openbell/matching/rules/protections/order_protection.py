"""Protection of other markets' quotes: Regulation NMS Rules 610(d) and 611.

In regular hours an order does not trade here at a worse price than another market quotes (a
trade-through). Nor does it rest at a price that would lock or cross that quote: it is repriced
behind it. An intermarket sweep order (ISO) is exempt, since its sender has taken those quotes.
"""

from typing import final

from openbell.domain.away import best_for, price_for
from openbell.domain.events import AwayQuoted, CancelDetail
from openbell.domain.prices import MAX_PRICE, NO_PRICE, tick_above, tick_below
from openbell.domain.terms import HIDDEN, ISO, SCAN, CancelReason, Cause, Side, State
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.rule import Rule
from openbell.matching.state import EngineState


@final
class OrderProtection(Rule):
    def price_limit(self, book: OrderBook, order: BookOrder, limit: int) -> int:
        away = protected_price(self.state, book, order)
        return limit if away == NO_PRICE else best_for(order.side, limit, away)

    def place_remainder(self, book: OrderBook, order: BookOrder) -> bool:
        away = protected_price(self.state, book, order)
        if away == NO_PRICE or not order.may_rest() or not _locks_or_crosses(order, away):
            return False
        self._reprice(book, order)
        return True

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        # If the order would take our next price, only a better quote elsewhere has stopped it.
        stopped = detail.price != NO_PRICE and within(order.side, detail.price, order.limit())
        away = protected_price(self.state, book, order)
        if away != NO_PRICE and (stopped or order.has(SCAN)):
            detail.bound, detail.party = away, book.away.best(order.side).venue
        return CancelReason.TRADE_THROUGH if stopped and away != NO_PRICE else None

    def after_cross(self, book: OrderBook) -> None:
        """A cross ignores away quotes, so reprice what it leaves: bids first, and ISOs too."""
        if not self.state.regular_hours:
            return
        for side in (Side.BUY, Side.SELL):
            away = book.away.price(side)
            for order in _orders_reaching(book, side, away):
                if not order.is_flashed() and _locks_or_crosses(order, away):
                    ops.remove_from_book(self.state, book, order, order.open)
                    ops.lose_priority(self.state, order)
                    self._reprice(book, order)

    def on_away_quote(self, book: OrderBook, quote: AwayQuoted) -> None:
        """Other markets cannot see hidden and flashed orders in our quote, so they may cross
        them. Such an order could then trade through, and is cancelled.
        """
        if not self.state.regular_hours or book.state is not State.TRADING:
            return
        reaching = _orders_reaching(book, Side.BUY, quote.ask)
        reaching += _orders_reaching(book, Side.SELL, quote.bid)
        for order in sorted(reaching, key=lambda each: each.ref):
            away = price_for(order.side, quote)
            if order.price_now() == away or not (order.has(HIDDEN) or order.is_flashed()):
                continue
            detail = CancelDetail(Cause.NEW_AWAY_QUOTE, order.price_now(), away, party=quote.venue)
            ops.cancel(self.state, book, order, CancelReason.TRADE_THROUGH, detail)

    def _reprice(self, book: OrderBook, order: BookOrder) -> None:
        quote = book.away.best(order.side)
        price = away = price_for(order.side, quote)
        if not order.has(HIDDEN):
            price = tick_below(away) if order.side is Side.BUY else tick_above(away)
        if 0 < price <= MAX_PRICE:
            ops.reprice(self.state, book, order, price, quote.venue, away)
        else:
            detail = CancelDetail(Cause.NO_PRICE_LEFT, bound=away, party=quote.venue)
            ops.cancel(self.state, book, order, CancelReason.TRADE_THROUGH, detail)


def protected_price(state: EngineState, book: OrderBook, order: BookOrder) -> int:
    """The away price that binds this order, or NO_PRICE."""
    away = book.away.price(order.side)
    if away == NO_PRICE or not state.regular_hours or order.has(ISO):
        return NO_PRICE
    return away if book.state is State.TRADING else NO_PRICE


def _locks_or_crosses(order: BookOrder, away: int) -> bool:
    """A hidden order may lock, since nobody sees it."""
    return order.accepts(away) and not (order.has(HIDDEN) and order.price == away)


def _orders_reaching(book: OrderBook, side: Side, away: int) -> list[BookOrder]:
    """The resting orders at an away price or beyond it, in priority order."""
    slots = [] if away == NO_PRICE else book.book_side(side).slots(away)
    return [slot for slot in slots if isinstance(slot, BookOrder)]
