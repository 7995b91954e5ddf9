"""Anti-internalization, or self-trade prevention: Rule 4757(a)(4), SEC Release 34-60893.

A firm that has chosen a mode never trades with itself in the continuous market. When its incoming
order reaches one of its own resting orders, then

    decrement       takes the smaller order's size off both
    cancel oldest   cancels the resting order, and lets the incoming one go on

Settings: each firm's mode, which is `Firm.self_trade`.
"""

from typing import final

from openbell.domain.events import CancelDetail
from openbell.domain.terms import CancelReason, Cause, SelfTrade
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.rule import Rule


@final
class AntiInternalization(Rule):
    def prevent_trade(
        self, book: OrderBook, incoming: BookOrder, resting: BookOrder, price: int
    ) -> bool:
        if not applies(incoming, resting):
            return False
        size, reason = shares_lost(incoming, incoming.open, resting), CancelReason.SELF_TRADE
        if size:
            for order, other in ((resting, incoming), (incoming, resting)):
                detail = CancelDetail(Cause.DECREMENT, price, party=other.id)
                ops.reduce(self.state, book, order, size, reason, detail)
        else:
            prevented = min(incoming.open, resting.open)
            detail = CancelDetail(Cause.CANCEL_OLDEST, price, shares=prevented, party=incoming.id)
            ops.cancel(self.state, book, resting, reason, detail)
        return True


def applies(incoming: BookOrder, resting: BookOrder) -> bool:
    return incoming.firm is resting.firm and incoming.firm.self_trade is not SelfTrade.NONE


def shares_lost(incoming: BookOrder, left: int, resting: BookOrder) -> int:
    """What an incoming order with `left` shares loses by meeting its own firm's order."""
    return min(left, resting.open) if incoming.firm.self_trade is SelfTrade.DECREMENT else 0
