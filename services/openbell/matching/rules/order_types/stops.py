"""Stop and stop-limit orders. Nasdaq has none, but clients send them.

A buy stop waits unseen until a later print in regular hours, on any market, is at or above its
stop price. Once the order or cross that printed has finished, the stops that it reached enter one
by one, oldest first, each as a new order. Those that they reach in turn queue behind them.
"""

from collections import deque
from typing import Any, final

from openbell.domain.events import (
    CancelDetail,
)
from openbell.domain.orders import OrderType
from openbell.domain.prices import (
    NO_PRICE,
)
from openbell.domain.terms import (
    CancelReason,
    Cause,
    Side,
    State,
)
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.price_index import PriceIndex
from openbell.matching.orders import continuous, ops, order_entry
from openbell.matching.rules.protections.collar import Collar
from openbell.matching.rules.rule import Rule
from openbell.matching.state import EngineState


@final
class _Reached:
    def __init__(self, order: BookOrder, price: int) -> None:
        self.order = order
        self.ref = order.ref
        self.price = price  # Of the print.

    def stands(self) -> bool:
        """It does not if the order has since been cancelled, or replaced and so waits again."""
        return self.order.open > 0 and self.order.ref == self.ref


@final
class _SymbolStops:
    def __init__(self) -> None:
        self.buys = PriceIndex()  # By the negative of the stop price, so that the lowest is last.
        self.sells = PriceIndex()
        self.reached: list[_Reached] = []  # By the order or cross that is still trading.
        self.queue: deque[_Reached] = deque()

    def add(self, order: BookOrder) -> None:
        if order.side is Side.BUY:
            self.buys.put(order, -order.terms.stop)
        else:
            self.sells.put(order, order.terms.stop)

    def discard(self, order: BookOrder) -> None:
        (self.buys if order.side is Side.BUY else self.sells).discard(order)


@final
class Stops(Rule):
    key = "stops"
    sees_plain_orders = False

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._stops: dict[int, _SymbolStops] = {}  # By locate.

    def before_entry(self, book: OrderBook, order: BookOrder) -> bool:
        if order.terms.stop == NO_PRICE:
            return False
        if book.locate not in self._stops:
            self._stops[book.locate] = _SymbolStops()
        self._stops[book.locate].add(order)
        return True

    def on_restore(self, book: OrderBook, order: BookOrder) -> None:
        self.before_entry(book, order)

    def on_end(self, order: BookOrder) -> None:
        if order.terms.stop != NO_PRICE:
            self._stops[order.locate].discard(order)

    def on_print(self, book: OrderBook, price: int, size: int) -> None:
        stops = self._stops.get(book.locate) if self._stops else None
        if stops is None or not self.state.regular_hours:
            return
        if stops.buys.reaches(-price) or stops.sells.reaches(price):
            for order in stops.buys.at_or_above(-price) + stops.sells.at_or_above(price):
                stops.discard(order)
                stops.reached.append(_Reached(order, price))
            self.state.cascade.watch(book, self)

    def on_quote_change(self, book: OrderBook) -> None:
        stops = self._stops[book.locate]
        if stops.reached:
            stops.queue.extend(sorted(stops.reached, key=lambda each: each.ref))
            stops.reached = []

    def has_queued(self, book: OrderBook) -> bool:
        queue = self._stops[book.locate].queue
        while queue and not queue[0].stands():
            queue.popleft()
        if not queue:
            self.state.cascade.unwatch(book, self)
        return len(queue) > 0

    def enter_queued(self, book: OrderBook) -> None:
        state, reached = self.state, self._stops[book.locate].queue.popleft()
        order = reached.order
        event = ops.trigger(state, book, order, reached.price)
        if order.type is OrderType.MARKET:
            if not state.regular_hours and book.state is State.TRADING:  # It queued past the close.
                detail = CancelDetail(Cause.NOT_REGULAR_HOURS)
                ops.cancel(state, book, order, CancelReason.UNFILLED, detail)
                return
            order_entry.open_collar(book, order)
            state.rules.get(Collar).on_trigger(book, order, event)
        continuous.enter(state, book, order)

    def save(self) -> Any:
        queued = [each for _, stops in sorted(self._stops.items()) for each in stops.queue]
        return [[e.order.account(), e.order.id, e.price] for e in queued if e.stands()]

    def load(self, saved: Any) -> None:
        for account, id, price in saved:
            order = self.state.members.open_order(account, id)
            stops = self._stops[order.locate]
            stops.discard(order)
            stops.queue.append(_Reached(order, price))
            self.state.cascade.carry_over(self.state.books.of(order), self)
