"""Reserve orders: a displayed part under a round lot is topped up, and takes a new time."""

from openbell.domain.prices import ROUND_LOT
from openbell.matching.core.floor import Floor
from openbell.matching.core.level import Display
from openbell.matching.core.market import Market


def top_up(floor: Floor, market: Market) -> None:
    """Once an incoming order or a cross is finished."""
    orders = sorted(floor.drawn_down, key=lambda order: order.ref)
    floor.drawn_down.clear()
    for order in orders:
        reserve = order.reserve
        if reserve is None or order.queued >= ROUND_LOT:
            continue
        shown = min(order.show, order.open)
        market.ladder(order.side).take(reserve, shown - order.queued)
        floor.unshow(market, order, order.queued)
        order.ref = floor.next_ref()
        floor.show(market, order, order.price, shown, Display.QUOTED)
