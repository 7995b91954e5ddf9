"""Minimum size, and fill-or-kill, which is a minimum of the whole order.

Before such an order trades, the rule walks the book without changing it, and counts the shares that
would really trade. Those that anti-internalization or a volatility pause would stop do not count.
If there are too few, the order is cancelled whole.
"""

from typing import final

from openbell.domain.events import CancelDetail
from openbell.domain.terms import CancelReason, Cause
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.protections import anti_internalization
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility.volatility_guard import VolatilityGuard


@final
class MinimumSize(Rule):
    sees_plain_orders = False

    def before_match(self, book: OrderBook, order: BookOrder, limit: int) -> None:
        minimum = order.terms.min_size
        if minimum and (shares := self._tradable(book, order, limit)) < minimum:
            ops.cancel(self.state, book, order, CancelReason.MIN_SIZE, CancelDetail(shares=shares))

    def before_wait(self, book: OrderBook, order: BookOrder) -> None:
        if order.terms.min_size:
            detail = CancelDetail(Cause.IN_A_PAUSE)
            ops.cancel(self.state, book, order, CancelReason.MIN_SIZE, detail)

    def _tradable(self, book: OrderBook, incoming: BookOrder, limit: int) -> int:
        left, shares = incoming.open, 0
        [guard] = [rule for rule in self.state.rules.all if isinstance(rule, VolatilityGuard)]
        preview = guard.preview(book)
        # The firm's own. A reserve order has two slots, and counts once.
        met: set[BookOrder] = set()
        for level in reversed(book.contra(incoming.side).levels):
            if left == 0 or not within(incoming.side, level.price, limit):
                break
            slot = level.first()
            while slot is not None and left:
                resting = slot.owner()
                if not anti_internalization.applies(incoming, resting):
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
