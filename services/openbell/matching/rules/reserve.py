"""Reserve orders: a displayed part under a round lot is topped up, and takes a new time."""

from openbell.domain.prices import ROUND_LOT
from openbell.matching.book.level import Visibility
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState


def top_up(state: EngineState, book: OrderBook) -> None:
    """Once an incoming order or a cross is finished."""
    orders = sorted(state.drawn_down, key=lambda order: order.ref)
    state.drawn_down.clear()
    for order in orders:
        reserve = order.reserve
        if reserve is None or order.queued >= ROUND_LOT:
            continue
        display_size = min(order.show, order.open)
        book.book_side(order.side).take(reserve, display_size - order.queued)
        state.unshow(book, order, order.queued)
        order.ref = state.next_ref()
        state.show(book, order, order.price, display_size, Visibility.QUOTED)
