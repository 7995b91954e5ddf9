"""Stop and stop-limit orders. Nasdaq has none, but clients send them.

A buy stop waits unseen until a later print in regular hours, on any market, is at or above its
stop price. Once the order or cross that printed has finished, the stops that it reached enter one
by one, oldest first, each as a new order. Those that they reach in turn queue behind them.
"""

from collections import OrderedDict
from typing import Any, final

from openbell.domain.events import (
    CancelDetail,
)
from openbell.domain.orders import OrderTerms, OrderType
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
class _SymbolStops:
    def __init__(self) -> None:
        self.buys = PriceIndex()  # By the negative of the stop price, so that the lowest is last.
        self.sells = PriceIndex()
        # Each with the price that reached it: by the order or cross that is trading, and before.
        self.reached: dict[BookOrder, int] = {}
        self.queue: OrderedDict[BookOrder, int] = OrderedDict()

    def add(self, order: BookOrder) -> None:
        if order.side is Side.BUY:
            self.buys.put(order, -order.terms.stop)
        else:
            self.sells.put(order, order.terms.stop)

    def discard(self, order: BookOrder) -> None:
        (self.buys if order.side is Side.BUY else self.sells).discard(order)
        self.reached.pop(order, None)
        self.queue.pop(order, None)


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
        stops = self._stops[book.locate]
        if order not in stops.queue:  # A replace does not undo the print that reached it.
            stops.add(order)
        return True

    def on_restore(self, book: OrderBook, order: BookOrder) -> None:
        self.before_entry(book, order)

    def on_replace(self, book: OrderBook, order: BookOrder, was: OrderTerms) -> None:
        if order.terms.stop != was.stop:
            self._stops[book.locate].discard(order)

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
                stops.reached[order] = price
            self.state.cascade.watch(book, self)

    def on_quote_change(self, book: OrderBook) -> None:
        stops = self._stops[book.locate]
        if stops.reached:
            stops.queue.update(sorted(stops.reached.items(), key=lambda each: each[0].ref))
            stops.reached = {}

    def has_queued(self, book: OrderBook) -> bool:
        if self._stops[book.locate].queue:
            return True
        self.state.cascade.unwatch(book, self)
        return False

    def enter_queued(self, book: OrderBook) -> None:
        state = self.state
        order, price = self._stops[book.locate].queue.popitem(last=False)
        event = ops.trigger(state, book, order, price)
        if order.type is OrderType.MARKET:
            if not state.regular_hours and book.state is State.TRADING:  # It queued past the close.
                detail = CancelDetail(Cause.NOT_REGULAR_HOURS)
                ops.cancel(state, book, order, CancelReason.UNFILLED, detail)
                return
            order_entry.open_collar(book, order)
            state.rules.get(Collar).on_trigger(book, order, event)
        continuous.enter(state, book, order)

    def save(self) -> Any:
        queued = [each for _, stops in sorted(self._stops.items()) for each in stops.queue.items()]
        return [[order.account(), order.id, price] for order, price in queued]

    def load(self, saved: Any) -> None:
        for account, id, price in saved:
            order = self.state.members.open_order(account, id)
            stops = self._stops[order.locate]
            stops.discard(order)
            stops.queue[order] = price
            self.state.cascade.carry_over(self.state.books.of(order), self)
