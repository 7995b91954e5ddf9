"""Minimum size, and fill-or-kill, which is a minimum of the whole order.

Before such an order trades, the rule walks the book without changing it, and counts the shares that
would really trade. Those that anti-internalization or a volatility pause would stop do not count.
If there are too few, the order is cancelled whole.

A hidden order's minimum may rest instead. It then trades only with a single order at least that
large, which `orders/continuous.py` sees to, and it joins no cross.
"""

from typing import final

from openbell.domain.events import CancelDetail
from openbell.domain.terms import CancelReason, Cause
from openbell.matching.auctions.cross_book import CrossBook
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.protections import anti_internalization
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility.volatility_guard import VolatilityGuard
from openbell.matching.state import EngineState


@final
class MinimumSize(Rule):
    sees_plain_orders = False

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._resting: dict[int, set[BookOrder]] = {}  # By locate.

    def before_match(self, book: OrderBook, order: BookOrder, limit: int) -> None:
        minimum = order.terms.min_size
        if order.terms.resting_minimum:
            return
        if minimum and (shares := self._tradable(book, order, limit)) < minimum:
            ops.cancel(self.state, book, order, CancelReason.MIN_SIZE, CancelDetail(shares=shares))

    def before_wait(self, book: OrderBook, order: BookOrder) -> None:
        if order.terms.min_size:
            detail = CancelDetail(Cause.IN_A_PAUSE)
            ops.cancel(self.state, book, order, CancelReason.MIN_SIZE, detail)

    def on_post(self, book: OrderBook, order: BookOrder) -> None:
        if order.terms.resting_minimum:
            self._resting.setdefault(book.locate, set()).add(order)

    def on_restore(self, book: OrderBook, order: BookOrder) -> None:
        self.on_post(book, order)

    def on_end(self, order: BookOrder) -> None:
        if order.terms.resting_minimum and order.locate in self._resting:
            self._resting[order.locate].discard(order)

    def before_cross(self, book: OrderBook, orders: CrossBook) -> None:
        for order in self._resting.get(book.locate, set()):
            if order.level is not None:
                orders.leave_out(order)

    def _tradable(self, book: OrderBook, incoming: BookOrder, limit: int) -> int:
        left, shares = incoming.open, 0
        preview = self.state.rules.get(VolatilityGuard).preview(book)
        # The firm's own. A reserve order has two slots, and counts once.
        met: set[BookOrder] = set()
        for level in reversed(book.contra(incoming.side).levels):
            if left == 0 or not within(incoming.side, level.price, limit):
                break
            slot = level.first()
            while slot is not None and left:
                resting = slot.owner()
                if left < resting.minimum():
                    pass
                elif not anti_internalization.applies(incoming, resting):
                    size = min(left, slot.queued)
                    shares += size
                    left -= size
                    if preview is not None and preview.trips(level.price):
                        return shares
                elif resting not in met:
                    met.add(resting)
                    left -= anti_internalization.shares_lost(incoming, left, resting)
                slot = level.behind(slot)
        return shares
