"""Anti-internalization, or self-trade prevention: Rule 4757(a)(4), SEC Release 34-60893.

A firm that has chosen a mode never trades with itself in the continuous market. When its incoming
order reaches one of its own resting orders, then

    decrement       takes the smaller order's size off both
    cancel oldest   cancels the resting order, and lets the incoming one go on
    cancel newest   cancels the rest of the incoming order, and leaves the resting one

Settings: each firm's mode, which is `Firm.self_trade`. An incoming order may name its own instead.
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
        mode, reason = mode_of(incoming), CancelReason.SELF_TRADE
        size = min(incoming.open, resting.open)
        if mode is SelfTrade.DECREMENT:
            for order, other in ((resting, incoming), (incoming, resting)):
                detail = CancelDetail(Cause.DECREMENT, price, party=other.id)
                ops.reduce(self.state, book, order, size, reason, detail)
        elif mode is SelfTrade.CANCEL_OLDEST:
            detail = CancelDetail(Cause.CANCEL_OLDEST, price, shares=size, party=incoming.id)
            ops.cancel(self.state, book, resting, reason, detail)
        else:
            detail = CancelDetail(Cause.CANCEL_NEWEST, price, shares=size, party=resting.id)
            ops.cancel(self.state, book, incoming, reason, detail)
        return True


def mode_of(incoming: BookOrder) -> SelfTrade:
    own = incoming.terms.self_match
    return incoming.firm.self_trade if own is SelfTrade.NONE else own


def applies(incoming: BookOrder, resting: BookOrder) -> bool:
    return incoming.firm is resting.firm and mode_of(incoming) is not SelfTrade.NONE


def shares_lost(incoming: BookOrder, left: int, resting: BookOrder) -> int:
    """What an incoming order with `left` shares loses by meeting its own firm's order."""
    mode = mode_of(incoming)
    if mode is SelfTrade.CANCEL_NEWEST:
        return left
    return min(left, resting.open) if mode is SelfTrade.DECREMENT else 0
