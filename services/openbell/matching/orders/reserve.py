"""Reserve orders, which display only part of their size.

When trades leave the displayed part under a round lot, it is refilled from the reserve. The
refilled part goes to the back of the queue.
"""

from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.state import EngineState


def replenish(state: EngineState, book: OrderBook) -> None:
    """Called once an incoming order or a cross has finished trading."""
    orders = sorted(state.to_replenish, key=lambda order: order.ref)
    state.to_replenish.clear()
    for order in orders:
        if order.reserve is not None and order.queued < book.round_lot:
            ops.refill(state, book, order)
