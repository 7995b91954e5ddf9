"""Minimum size and fill-or-kill: count what would really trade, without touching the book."""

from openbell.matching.book.book_side import within
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules import anti_internalization, volatility_guard
from openbell.matching.state import EngineState


def tradable(state: EngineState, book: OrderBook, incoming: Order, reach: int) -> int:
    """Shares that anti-internalization or a pause would stop do not count."""
    left, shares = incoming.open, 0
    rehearsal = volatility_guard.Rehearsal(state, book)
    met: set[Order] = set()  # The firm's own. A reserve order goes whole at its first part.
    for level in reversed(book.contra(incoming.side).levels):
        if left == 0 or not within(incoming.side, level.price, reach):
            break
        slot = level.first()
        while slot is not None and left:
            resting = slot.owner()
            if not anti_internalization.applies(incoming, resting):
                size = min(left, slot.queued)
                shares += size
                left -= size
                if rehearsal.pending_routes(level.price):
                    return shares
            elif resting not in met:
                met.add(resting)
                left -= anti_internalization.cost(incoming, left, resting)
            slot = level.behind(slot)
    return shares
