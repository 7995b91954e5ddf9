"""SCAN routing, as SEC Release 34-60371 describes it.

When a routable order has traded all that it can here, and another market quotes a price that it
would take, the whole remainder goes to that market as an immediate-or-cancel order. Market-data
plays the other markets, and answers with a RouteAnswer. What was not filled then enters our book
again, and may be routed again. If no answer comes in time, that market's quote is dropped.

Settings: `route_timeout_ns`.
"""

from typing import Any, Final, final

from openbell.domain.commands import Command, RouteAnswer
from openbell.domain.events import OrderRouted, RouteCompleted
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import SCAN, Side
from openbell.matching import away_markets
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops, order_manager
from openbell.matching.rules.protections.order_protection import protected_price
from openbell.matching.rules.rule import Rule
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.state import EngineState

ROUTE_TIMEOUT: Final = TimerKind("ROUTE_TIMEOUT", rank=30)


@final
class PendingRoute:
    """An order whose shares are at another market, and the quote that they went to take."""

    def __init__(self, order: BookOrder, venue: str, version: int, bid: int, ask: int) -> None:
        self.order = order
        self.venue = venue
        self.version = version
        self.bid = bid
        self.ask = ask


@final
class Routing(Rule):
    key = "routing"
    sees_plain_orders = False
    timer_kinds = (ROUTE_TIMEOUT,)

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._pending: dict[int, PendingRoute] = {}  # By route number.
        self._last_route = 0

    def place_remainder(self, book: OrderBook, order: BookOrder) -> bool:
        state, side = self.state, order.side
        away = protected_price(state, book, order)
        if not order.has(SCAN) or away == NO_PRICE:
            return False
        limit = order.limit()
        for rule in state.rules.hooks.price_limit:  # It goes no further there than it may here.
            limit = rule.price_limit(book, order, limit)
        if not within(side, away, limit):
            return False
        self._last_route += 1
        route, quote, account = self._last_route, book.away.best(side), order.account()
        ops.set_route(order, route)
        self._pending[route] = PendingRoute(order, quote.venue, quote.version, quote.bid, quote.ask)
        now, size = state.now, order.open
        state.events.append(
            OrderRouted(now, book.symbol, account, order.id, route, quote.venue, side, size, away)
        )
        due = now + state.settings.route_timeout_ns
        state.timers.set(Timer(due, ROUTE_TIMEOUT, book, tag=route))
        return True

    def on_command(self, command: Command) -> None:
        # An answer that is a repeat, or that comes after the time-out, finds no route.
        if not isinstance(command, RouteAnswer) or command.route not in self._pending:
            return
        state, pending = self.state, self._pending[command.route]
        order, venue = pending.order, pending.venue
        book = state.books.of(order)
        if command.filled:
            buy, sell = (order, None) if order.side is Side.BUY else (None, order)
            size = min(command.filled, order.open)
            price = pending.ask if order.side is Side.BUY else pending.bid
            ops.trade(state, book, buy, sell, size, price, order.side, venue=venue)
            state.rules.on_print(book, price, size)
        quote = book.away.by_venue.get(venue)
        if quote is not None and quote.version == pending.version:
            away_markets.resize_quote(state, book, quote, order.side, command.left)
        self._complete(book, pending, timed_out=False)

    def book_of(self, command: Command) -> OrderBook | None:
        pending = self._pending.get(command.route) if isinstance(command, RouteAnswer) else None
        return None if pending is None else self.state.books.of(pending.order)

    def on_timer(self, timer: Timer) -> None:
        pending = self._pending.get(timer.tag)
        if pending is not None:
            book = self.state.books.of(pending.order)
            away_markets.drop_quote(self.state, book, pending.venue)
            self._complete(book, pending, timed_out=True)

    def save(self) -> Any:
        pending = [
            [each.order.account(), each.order.id, each.venue, each.version, each.bid, each.ask]
            for each in self._pending.values()
        ]
        return {"last_route": self._last_route, "pending": pending}

    def load(self, saved: Any) -> None:
        self._last_route = saved["last_route"]
        for account, id, *quote in saved["pending"]:
            order = self.state.members.open_order(account, id)
            self._pending[order.route] = PendingRoute(order, *quote)

    def _complete(self, book: OrderBook, pending: PendingRoute, timed_out: bool) -> None:
        state, order, venue = self.state, pending.order, pending.venue
        now, account, route = state.now, order.account(), order.route
        del self._pending[route]
        state.events.append(
            RouteCompleted(now, book.symbol, account, order.id, route, venue, order.open, timed_out)
        )
        order_manager.on_route_done(state, book, order)
