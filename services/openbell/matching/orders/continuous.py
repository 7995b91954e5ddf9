"""The continuous market: an incoming order trades, then routes, flashes, rests or is cancelled."""

from typing import final

from openbell.domain.events import CancelDetail
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    FLASH,
    POST_ONLY,
    SCAN,
    CancelReason,
    Cause,
    Side,
    State,
)
from openbell.matching.auctions import halt_cross
from openbell.matching.book.book_side import within
from openbell.matching.book.order import Order, Slot
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules import anti_internalization, flash, min_size, order_protection, reserve
from openbell.matching.rules.routing import OrderRouter
from openbell.matching.state import EngineState


@final
class Matcher:
    def __init__(self, state: EngineState, router: OrderRouter) -> None:
        self._state = state
        self._router = router

    def enter(self, book: OrderBook, incoming: Order) -> None:
        state = self._state
        if bool(OrderTerms(incoming.tif).cross):
            book.auction_queue(incoming)[incoming.ref] = incoming
            return
        if book.state is not State.TRADING:
            self._enter_paused(book, incoming)
            return
        if incoming.flags & FLASH and not flash.is_marketable(book, incoming):
            incoming.flags &= ~FLASH
        reach = order_protection.reach(state, book, incoming)
        if (incoming.flags & POST_ONLY or incoming.min_size) and self._stopped(
            book, incoming, reach
        ):
            return
        self._sweep(book, incoming, reach)
        if incoming.open:
            self._place_remainder(book, incoming)
        if state.drawn_down:
            reserve.top_up(state, book)

    def _enter_paused(self, book: OrderBook, incoming: Order) -> None:
        state = self._state
        if incoming.may_rest():
            state.post(book, incoming)
        elif incoming.min_size:
            state.cancel(book, incoming, CancelReason.MIN_SIZE, CancelDetail(Cause.IN_A_PAUSE))
        else:
            book.waiting[incoming.ref] = incoming

    def _stopped(self, book: OrderBook, incoming: Order, reach: int) -> bool:
        """Cancel an order whose own conditions keep it from the book."""
        state = self._state
        best = book.contra(incoming.side).best_price()
        if incoming.flags & POST_ONLY and best != NO_PRICE and within(incoming.side, best, reach):
            state.cancel(book, incoming, CancelReason.POST_ONLY, CancelDetail(price=best))
        elif incoming.min_size:
            shares = min_size.tradable(state, book, incoming, reach)
            if shares < incoming.min_size:
                state.cancel(book, incoming, CancelReason.MIN_SIZE, CancelDetail(shares=shares))
        return incoming.open == 0

    def _sweep(self, book: OrderBook, incoming: Order, reach: int) -> None:
        contra = book.contra(incoming.side)
        while incoming.open and book.state is State.TRADING:
            level = contra.best()
            if level is None or not within(incoming.side, level.price, reach):
                return
            resting = level.first()
            assert resting is not None
            if anti_internalization.applies(incoming, resting.owner()):
                anti_internalization.prevent(
                    self._state, book, incoming, resting.owner(), level.price
                )
            else:
                self._execute(book, incoming, resting, level.price)

    def _execute(self, book: OrderBook, incoming: Order, resting: Slot, price: int) -> None:
        state = self._state
        size = min(incoming.open, resting.queued)
        if incoming.side is Side.BUY:
            state.trade(book, incoming, resting, size, price, Side.BUY)
        else:
            state.trade(book, resting, incoming, size, price, Side.SELL)
        halt_cross.guard(state, book, price)

    def _place_remainder(self, book: OrderBook, incoming: Order) -> None:
        state = self._state
        if book.state is not State.TRADING:
            if incoming.may_rest() and not incoming.flags & FLASH:
                state.post(book, incoming)
            else:
                state.cancel(book, incoming, CancelReason.PAUSED)
        elif incoming.flags & FLASH:
            flash.begin(state, book, incoming)
        elif self._router.try_route(book, incoming):
            return
        elif incoming.may_rest():
            order_protection.post(state, book, incoming)
        else:
            self._cancel_remainder(book, incoming)

    def _cancel_remainder(self, book: OrderBook, incoming: Order) -> None:
        """The reason says what stopped it: the first of these that fits."""
        here = book.contra(incoming.side).best_price()
        away = order_protection.protected_price(self._state, book, incoming)
        cancel_detail = CancelDetail(price=here)
        if here != NO_PRICE and within(incoming.side, here, incoming.limit()):
            reason = CancelReason.TRADE_THROUGH
        else:
            away = away if incoming.flags & SCAN else NO_PRICE
            collared = incoming.collar != NO_PRICE and (here != NO_PRICE or away != NO_PRICE)
            reason = CancelReason.COLLAR if collared else CancelReason.UNFILLED
        if away != NO_PRICE:
            cancel_detail.bound = away
            cancel_detail.party = book.away.best(incoming.side).venue
        self._state.cancel(book, incoming, reason, cancel_detail)
