"""Minimum size and fill-or-kill: count what would really trade, without touching the book."""

from openbell.matching.core import anti_internalization, volatility_guard
from openbell.matching.core.book import within
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.order import Order


def tradable(floor: Floor, market: Market, incoming: Order, reach: int) -> int:
    """Shares that anti-internalization or a pause would stop do not count."""
    left, shares = incoming.open, 0
    rehearsal = volatility_guard.Rehearsal(floor, market)
    met: set[Order] = set()  # The firm's own. A reserve order goes whole at its first part.
    for level in reversed(market.contra(incoming.side).levels):
        if left == 0 or not within(incoming.side, level.price, reach):
            break
        slot = level.first()
        while slot is not None and left:
            resting = slot.owner()
            if not anti_internalization.applies(incoming, resting):
                size = min(left, slot.queued)
                shares += size
                left -= size
                if rehearsal.trips(level.price):
                    return shares
            elif resting not in met:
                met.add(resting)
                left -= anti_internalization.cost(incoming, left, resting)
            slot = level.behind(slot)
    return shares
