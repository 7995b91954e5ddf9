"""The continuous market (Rule 4757): an incoming order trades, then rests or is cancelled."""

from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import CancelReason, Cross, Side, State
from openbell.matching.core import halt_cross, volatility_guard
from openbell.matching.core.book import Order, Slot
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market


def enter(floor: Floor, market: Market, incoming: Order) -> None:
    if market.state is not State.TRADING:
        if incoming.may_rest():
            floor.post(market, incoming)
        else:
            market.waiting[incoming.ref] = incoming
        return
    _sweep(floor, market, incoming)
    if incoming.open == 0:
        return
    if incoming.may_rest():
        floor.post(market, incoming)
    else:
        _cancel_remainder(floor, market, incoming)


def _sweep(floor: Floor, market: Market, incoming: Order) -> None:
    contra = market.contra(incoming.side)
    limit = incoming.price or incoming.collar
    while incoming.open and market.state is State.TRADING:
        resting = contra.front()
        if resting is None or contra.better(limit, resting.level.price):
            return
        _execute(floor, market, incoming, resting)


def _execute(floor: Floor, market: Market, incoming: Order, resting: Slot) -> None:
    size = min(incoming.open, resting.size)
    price = resting.level.price
    taker = incoming.side
    if taker is Side.BUY:
        floor.trade(market, incoming, None, resting.order, resting, size, price, taker, Cross.NONE)
    else:
        floor.trade(market, resting.order, resting, incoming, None, size, price, taker, Cross.NONE)
    tripped = volatility_guard.check(floor, market, price)
    if tripped is not None:
        halt_cross.pause(floor, market, tripped)


def _cancel_remainder(floor: Floor, market: Market, incoming: Order) -> None:
    next_price = market.contra(incoming.side).best_price()
    if market.state is not State.TRADING:
        reason = CancelReason.PAUSED
    elif incoming.collar != NO_PRICE and next_price != NO_PRICE:
        reason = CancelReason.COLLAR
    else:
        reason = CancelReason.UNFILLED
    floor.cancel(market, incoming, reason, next_price)
