"""The continuous market: an incoming order trades, then routes, flashes, rests or is cancelled."""

from typing import final

from openbell.domain.events import Grounds
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    FLASH,
    POST_ONLY,
    SCAN,
    CancelReason,
    Cause,
    Side,
    State,
    is_cross_only,
)
from openbell.matching.core import (
    anti_internalization,
    flash,
    halt_cross,
    min_size,
    order_protection,
    reserve,
)
from openbell.matching.core.book import within
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.order import Order, Slot
from openbell.matching.core.routing import Router


@final
class Matcher:
    def __init__(self, floor: Floor, router: Router) -> None:
        self._floor = floor
        self._router = router

    def enter(self, market: Market, incoming: Order) -> None:
        floor = self._floor
        if is_cross_only(incoming.tif):
            market.line_for(incoming)[incoming.ref] = incoming
            return
        if market.state is not State.TRADING:
            self._enter_paused(market, incoming)
            return
        if incoming.flags & FLASH and not flash.is_marketable(market, incoming):
            incoming.flags &= ~FLASH
        reach = order_protection.reach(floor, market, incoming)
        if (incoming.flags & POST_ONLY or incoming.min_size) and self._stopped(
            market, incoming, reach
        ):
            return
        self._sweep(market, incoming, reach)
        if incoming.open:
            self._place_remainder(market, incoming)
        if floor.drawn_down:
            reserve.top_up(floor, market)

    def _enter_paused(self, market: Market, incoming: Order) -> None:
        floor = self._floor
        if incoming.may_rest():
            floor.post(market, incoming)
        elif incoming.min_size:
            floor.cancel(market, incoming, CancelReason.MIN_SIZE, Grounds(Cause.IN_A_PAUSE))
        else:
            market.waiting[incoming.ref] = incoming

    def _stopped(self, market: Market, incoming: Order, reach: int) -> bool:
        """Cancel an order whose own conditions keep it from the book."""
        floor = self._floor
        best = market.contra(incoming.side).best_price()
        if incoming.flags & POST_ONLY and best != NO_PRICE and within(incoming.side, best, reach):
            floor.cancel(market, incoming, CancelReason.POST_ONLY, Grounds(price=best))
        elif incoming.min_size:
            shares = min_size.tradable(floor, market, incoming, reach)
            if shares < incoming.min_size:
                floor.cancel(market, incoming, CancelReason.MIN_SIZE, Grounds(shares=shares))
        return incoming.open == 0

    def _sweep(self, market: Market, incoming: Order, reach: int) -> None:
        contra = market.contra(incoming.side)
        while incoming.open and market.state is State.TRADING:
            level = contra.best()
            if level is None or not within(incoming.side, level.price, reach):
                return
            resting = level.first()
            assert resting is not None
            if anti_internalization.applies(incoming, resting.owner()):
                anti_internalization.prevent(
                    self._floor, market, incoming, resting.owner(), level.price
                )
            else:
                self._execute(market, incoming, resting, level.price)

    def _execute(self, market: Market, incoming: Order, resting: Slot, price: int) -> None:
        floor = self._floor
        size = min(incoming.open, resting.queued)
        if incoming.side is Side.BUY:
            floor.trade(market, incoming, resting, size, price, Side.BUY)
        else:
            floor.trade(market, resting, incoming, size, price, Side.SELL)
        halt_cross.guard(floor, market, price)

    def _place_remainder(self, market: Market, incoming: Order) -> None:
        floor = self._floor
        if market.state is not State.TRADING:
            if incoming.may_rest() and not incoming.flags & FLASH:
                floor.post(market, incoming)
            else:
                floor.cancel(market, incoming, CancelReason.PAUSED)
        elif incoming.flags & FLASH:
            flash.begin(floor, market, incoming)
        elif self._router.try_route(market, incoming):
            return
        elif incoming.may_rest():
            order_protection.post(floor, market, incoming)
        else:
            self._cancel_remainder(market, incoming)

    def _cancel_remainder(self, market: Market, incoming: Order) -> None:
        """The reason says what stopped it: the first of these that fits."""
        here = market.contra(incoming.side).best_price()
        away = order_protection.protected_price(self._floor, market, incoming)
        grounds = Grounds(price=here)
        if here != NO_PRICE and within(incoming.side, here, incoming.limit()):
            reason = CancelReason.TRADE_THROUGH
        else:
            away = away if incoming.flags & SCAN else NO_PRICE
            collared = incoming.collar != NO_PRICE and (here != NO_PRICE or away != NO_PRICE)
            reason = CancelReason.COLLAR if collared else CancelReason.UNFILLED
        if away != NO_PRICE:
            grounds.bound = away
            grounds.party = market.away.best(incoming.side).venue
        self._floor.cancel(market, incoming, reason, grounds)
