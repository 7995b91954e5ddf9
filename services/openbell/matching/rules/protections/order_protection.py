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

    def resting_price(self, book: OrderBook, order: BookOrder, price: int) -> int:
        away = protected_price(self.state, book, order)
        if away == NO_PRICE or not within(order.side, away, price):
            return price
        return behind_quote(order, away)

    def post_at(self, book: OrderBook, order: BookOrder, price: int) -> None:
        quote = book.away.best(order.side)
        away = price_for(order.side, quote)
        if 0 < price <= MAX_PRICE:
            ops.reprice(self.state, book, order, price, Cause.NONE, away, quote.venue)
            ops.post(self.state, book, order)
        else:
            detail = CancelDetail(Cause.NO_PRICE_LEFT, bound=away, party=quote.venue)
            ops.cancel(self.state, book, order, CancelReason.TRADE_THROUGH, detail)

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        away = protected_price(self.state, book, order)
        would_take = detail.price != NO_PRICE and within(order.side, detail.price, order.limit())
        stopped = would_take and not within(order.side, detail.price, away)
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
                if not order.is_flashed() and (price := behind_quote(order, away)) != order.price:
                    ops.remove_from_book(self.state, book, order, order.open)
                    ops.lose_priority(self.state, order)
                    self.post_at(book, order, price)

    def on_away_quote(self, book: OrderBook, quote: AwayQuoted) -> None:
        """Other markets cannot see hidden and flashed orders in our quote, so they may cross
        them. Such an order could then trade through, and is cancelled, unless a rule will move it.
        """
        if not self.state.regular_hours or book.state is not State.TRADING:
            return
        bid, ask = book.away.counted(Side.SELL, quote), book.away.counted(Side.BUY, quote)
        if (ask != NO_PRICE and book.bids.reaches(ask + 1)) or book.asks.reaches(bid - 1):
            self._cancel_unseen(book, quote)

    def _cancel_unseen(self, book: OrderBook, quote: AwayQuoted) -> None:
        crossed: list[BookOrder] = []
        for side, beyond in ((Side.BUY, 1), (Side.SELL, -1)):
            if (away := book.away.counted(side, quote)) != NO_PRICE:
                crossed += _orders_reaching(book, side, away + beyond)
        for order in sorted(crossed, key=lambda each: each.ref):
            is_unseen = order.has(HIDDEN) or order.is_flashed()
            if not is_unseen or order.is_pegged() or book.tests(order):
                continue
            away = price_for(order.side, quote)
            detail = CancelDetail(Cause.NEW_AWAY_QUOTE, order.price_now(), away, party=quote.venue)
            ops.cancel(self.state, book, order, CancelReason.TRADE_THROUGH, detail)


def protected_price(state: EngineState, book: OrderBook, order: BookOrder) -> int:
    """The away price that binds this order, or NO_PRICE."""
    away = book.away.price(order.side)
    if away == NO_PRICE or not state.regular_hours or order.has(ISO):
        return NO_PRICE
    return away if book.state is State.TRADING else NO_PRICE


def next_price(state: EngineState, book: OrderBook, order: BookOrder, ours: int) -> int:
    """The best price left for an order, here or where it may be routed, if it would take that."""
    away = protected_price(state, book, order) if order.has(SCAN) else NO_PRICE
    price = best_for(order.side, ours, away)
    return price if price != NO_PRICE and within(order.side, price, order.limit()) else NO_PRICE


def behind_quote(order: BookOrder, away: int) -> int:
    """The nearest that an order may rest to an away quote. A hidden one may lock it, unseen."""
    if order.has(HIDDEN):
        return away
    return tick_below(away) if order.side is Side.BUY else tick_above(away)


def _orders_reaching(book: OrderBook, side: Side, away: int) -> list[BookOrder]:
    """The resting orders at an away price or beyond it, in priority order."""
    return [] if away == NO_PRICE else book.book_side(side).orders(away)
