"""SCAN routing, as SEC Release 34-60371 describes it, and the away quotes that it works from.

The whole remainder goes to the best away venue as an IOC. What that does not fill comes back.
"""

from typing import final

from openbell.domain.away import price_for
from openbell.domain.commands import AwayPrint, AwayQuote, Cancel, RouteAnswer
from openbell.domain.events import AwayPrinted, AwayQuoted, RouteCompleted, Routed
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import SCAN, CancelReason, Side
from openbell.matching.book.book_side import within
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules import order_protection
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.state import EngineState


@final
class PendingRoute:
    """Shares that are away, and what has been put off until they are back."""

    def __init__(self, order: Order, quote: AwayQuoted) -> None:
        self.order = order
        self.quote = quote
        self.cancels: list[Cancel] = []
        self.ending: CancelReason | None = None


@final
class OrderRouter:
    def __init__(self, state: EngineState) -> None:
        self.pending_routes: dict[int, PendingRoute] = {}
        self.quoted: dict[str, OrderBook] = {}  # The markets that have an away quote.
        self._state = state
        self.last_route = 0
        self.last_version = 0

    def quote(self, quote: AwayQuote) -> None:
        book = self._state.listed(quote.symbol, quote.account)
        if book is not None:
            self.last_version += 1
            quoted = AwayQuoted(
                self._state.now,
                book.symbol,
                quote.venue,
                self.last_version,
                quote.bid,
                quote.bid_size,
                quote.ask,
                quote.ask_size,
            )
            self._set(book, quoted)
            order_protection.cancel_crossed(self._state, book, quoted)

    def print(self, away: AwayPrint) -> None:
        state = self._state
        book = state.listed(away.symbol, away.account)
        if book is not None:
            state.note_sale(book, away.price)
            state.events.append(
                AwayPrinted(state.now, book.symbol, away.venue, away.price, away.size)
            )

    def lapse(self) -> None:
        for book in list(self.quoted.values()):
            for venue in list(book.away.by_venue):
                self._drop(book, venue)

    def try_route(self, book: OrderBook, order: Order) -> bool:
        state = self._state
        away = order_protection.protected_price(state, book, order)
        if (
            not order.flags & SCAN
            or away == NO_PRICE
            or not within(order.side, away, order.limit())
        ):
            return False
        quote = book.away.best(order.side)
        order.route = self.last_route = self.last_route + 1
        self.pending_routes[order.route] = PendingRoute(order, quote)
        account = order.account_orders.account
        state.events.append(
            Routed(
                state.now,
                book.symbol,
                account,
                order.id,
                order.route,
                quote.venue,
                order.side,
                order.open,
                away,
            )
        )
        due = state.now + state.rules.route_timeout_ns
        state.timers.set(Timer(due, Alarm.ROUTE_TIMEOUT, book, tag=order.route))
        return True

    def answered(self, answer: RouteAnswer) -> PendingRoute | None:
        """None if the answer is a repeat, or came after the time-out."""
        pending = self.pending_routes.pop(answer.route, None)
        if pending is None:
            return None
        order, asked = pending.order, pending.quote
        book = self._state.books.of(order)
        if answer.filled:
            buy, sell = (order, None) if order.side is Side.BUY else (None, order)
            size, price = min(answer.filled, order.open), price_for(order.side, asked)
            self._state.trade(book, buy, sell, size, price, order.side, venue=asked.venue)
        standing = book.away.by_venue.get(asked.venue)
        if standing is not None and standing.version == asked.version:
            self._set(book, _with_size(self._state.now, standing, order.side, answer.left))
        self._returned(book, pending, timed_out=False)
        return pending

    def timed_out(self, route: int) -> PendingRoute | None:
        pending = self.pending_routes.pop(route, None)
        if pending is not None:
            book = self._state.books.of(pending.order)
            self._drop(book, pending.quote.venue)
            self._returned(book, pending, timed_out=True)
        return pending

    def _returned(self, book: OrderBook, pending: PendingRoute, timed_out: bool) -> None:
        order, now = pending.order, self._state.now
        account, venue = order.account_orders.account, pending.quote.venue
        self._state.events.append(
            RouteCompleted(
                now, book.symbol, account, order.id, order.route, venue, order.open, timed_out
            )
        )
        order.route = 0

    def _drop(self, book: OrderBook, venue: str) -> None:
        if venue in book.away.by_venue:
            self._set(book, AwayQuoted(self._state.now, book.symbol, venue, 0, 0, 0, 0, 0))

    def _set(self, book: OrderBook, quote: AwayQuoted) -> None:
        book.away.set(quote)
        self._state.events.append(quote)
        if book.away.by_venue:
            self.quoted[book.symbol] = book
        else:
            self.quoted.pop(book.symbol, None)


def _with_size(now: int, was: AwayQuoted, taker: Side, size: int) -> AwayQuoted:
    quote = AwayQuoted(
        now, was.symbol, was.venue, was.version, was.bid, was.bid_size, was.ask, was.ask_size
    )
    if taker is Side.BUY:
        quote.ask, quote.ask_size = was.ask if size else NO_PRICE, size
    else:
        quote.bid, quote.bid_size = was.bid if size else NO_PRICE, size
    return quote
