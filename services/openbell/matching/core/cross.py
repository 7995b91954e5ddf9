"""Running a cross: who takes part, in what order, and the trades."""

from typing import final

from openbell.domain.events import Grounds
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import HIDDEN, CancelReason, Cause, Cross, Side
from openbell.matching.core import cross_price, reserve
from openbell.matching.core.cross_price import CrossPrice
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.order import Display, Slot


@final
class _Interest:
    """Shares in a cross: a slot on the book, or part of an order that waits beside it."""

    def __init__(self, slot: Slot, size: int, dark: bool) -> None:
        order, price = slot.owner(), slot.price_now()
        self.slot = slot
        self.size = size
        self.priority = (
            price != NO_PRICE,
            -price if order.side is Side.BUY else price,
            dark,
            slot.ref,
        )


def indicate(market: Market, reference: int) -> CrossPrice:
    """The cross as it would run now."""
    return cross_price.find(_depth(market, Side.BUY), _depth(market, Side.SELL), reference)


def run(floor: Floor, market: Market, cross: Cross, reference: int) -> int:
    """Pair the two sides off at one price, which it returns, and cancel what only waited."""
    found = indicate(market, reference)
    buys = _in_priority(market, Side.BUY)
    sells = _in_priority(market, Side.SELL)
    next_buy = next_sell = 0
    left = found.paired
    while left:
        buy, sell = buys[next_buy], sells[next_sell]
        size = min(buy.size, sell.size)
        floor.trade(market, buy.slot, sell.slot, size, found.price, Side.NONE, cross)
        left -= size
        buy.size -= size
        sell.size -= size
        if buy.size == 0:
            next_buy += 1
        if sell.size == 0:
            next_sell += 1
    for order in list(market.waiting.values()):
        if order.open:
            floor.cancel(
                market, order, CancelReason.UNFILLED, Grounds(Cause.LEFT_BY_CROSS, found.price)
            )
    market.waiting.clear()
    reserve.top_up(floor, market)
    return found.price


def _depth(market: Market, side: Side) -> dict[int, int]:
    depth = {level.price: level.shares for level in market.ladder(side).levels}
    for order in market.waiting.values():
        if order.side is side:
            depth[order.price] = depth.get(order.price, 0) + order.open
    return depth


def _in_priority(market: Market, side: Side) -> list[_Interest]:
    interest = [
        _Interest(slot, slot.queued, slot.display is Display.DARK)
        for slot in market.ladder(side).slots()
    ]
    for order in market.waiting.values():
        if order.side is side:
            lit = 0 if order.flags & HIDDEN else min(order.show or order.open, order.open)
            if lit:
                interest.append(_Interest(order, lit, False))
            if lit < order.open:
                interest.append(_Interest(order, order.open - lit, True))
    interest.sort(key=lambda each: each.priority)
    return interest
