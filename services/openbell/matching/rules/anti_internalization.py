"""Anti-internalization: Rule 4757(a)(4), SEC Release 34-60893.

A firm that has chosen a mode never trades with itself in the continuous market.
"""

from openbell.domain.events import CancelDetail
from openbell.domain.terms import CancelReason, Cause, SelfTrade
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState


def applies(incoming: Order, resting: Order) -> bool:
    return incoming.firm is resting.firm and incoming.firm.self_trade is not SelfTrade.NONE


def cost(incoming: Order, left: int, resting: Order) -> int:
    """The shares that an incoming order with this many left loses by meeting its firm's own."""
    return min(left, resting.open) if incoming.firm.self_trade is SelfTrade.DECREMENT else 0


def prevent(
    state: EngineState, book: OrderBook, incoming: Order, resting: Order, price: int
) -> None:
    size = cost(incoming, incoming.open, resting)
    reason = CancelReason.SELF_TRADE
    if size:
        state.reduce(
            book, resting, size, reason, CancelDetail(Cause.DECREMENT, price, party=incoming.id)
        )
        state.reduce(
            book, incoming, size, reason, CancelDetail(Cause.DECREMENT, price, party=resting.id)
        )
    else:
        prevented = min(incoming.open, resting.open)
        cancel_detail = CancelDetail(
            Cause.CANCEL_OLDEST, price, shares=prevented, party=incoming.id
        )
        state.cancel(book, resting, reason, cancel_detail)
