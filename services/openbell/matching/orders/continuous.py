"""The continuous market: an incoming order trades with the best resting orders, at their prices.

What is left rests on the book if it may, and is cancelled if not. The rules have their say at each
step, through the hooks in `rules/rule.py`.
"""

from typing import final

from mypy_extensions import i64

from openbell.domain.events import CancelDetail
from openbell.domain.terms import CancelReason, Cross, Side, State
from openbell.matching.book.book_side import within
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import BookOrder, Slot
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops, reserve
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.rulebook import Hooks
from openbell.matching.schedule.long_work import ALL_STEPS, Job
from openbell.matching.state import EngineState


def enter(state: EngineState, book: OrderBook, order: BookOrder, in_slices: bool = False) -> None:
    """`in_slices` leaves the rest of a long sweep to a job, so the caller must do nothing more."""
    hooks = state.rules.hooks_for(order.type, order.terms)
    for rule in hooks.before_entry:
        if rule.before_entry(book, order):
            return
    if order.terms.cross is not Cross.NONE:
        book.enqueue(order)
    elif book.state is not State.TRADING:
        _enter_paused(state, book, order, hooks)
    else:
        limit = order.limit()
        for rule in hooks.price_limit:
            limit = rule.price_limit(book, order, limit)
        for rule in hooks.before_match:
            if order.open:
                rule.before_match(book, order, limit)
        steps = state.work.slice_size() if in_slices else ALL_STEPS
        if not _trade(state, book, order, limit, hooks, steps):
            state.work.add(_SweepJob(state, book, order, limit, hooks))


def enter_again(state: EngineState, book: OrderBook, order: BookOrder) -> None:
    """Enter an order that has been off the book. It loses its time priority."""
    ops.lose_priority(state, order)
    enter(state, book, order)


def rest(state: EngineState, book: OrderBook, order: BookOrder, hooks: Hooks) -> None:
    """Post an order at its price, or at the nearest that every rule allows."""
    price = order.price
    moved_by: Rule | None = None
    for rule in hooks.resting_price:
        allowed = rule.resting_price(book, order, price)
        if allowed != price:
            price, moved_by = allowed, rule
    if moved_by is None:
        ops.post(state, book, order)
    else:
        moved_by.post_at(book, order, price)


def _enter_paused(state: EngineState, book: OrderBook, order: BookOrder, hooks: Hooks) -> None:
    if order.may_rest():
        ops.post(state, book, order)
        return
    for rule in hooks.before_wait:
        rule.before_wait(book, order)
        if order.open == 0:
            return
    book.enqueue(order)


def _trade(
    state: EngineState, book: OrderBook, order: BookOrder, limit: int, hooks: Hooks, steps: i64
) -> bool:
    """Returns False if it stops after `steps` resting orders, with more to come."""
    if not _match(state, book, order, limit, hooks, steps):
        return False
    if order.open:
        _place_remainder(state, book, order, hooks)
    if state.to_replenish:
        reserve.replenish(state, book)
    return True


def _match(
    state: EngineState, book: OrderBook, incoming: BookOrder, limit: int, hooks: Hooks, steps: i64
) -> bool:
    contra = book.contra(incoming.side)
    passed: Slot | None = None  # The last order whose minimum was too large. They stay so.
    while incoming.open and book.state is State.TRADING:
        if passed is None:
            if not contra.reaches(limit):
                break
            resting, price = contra.first(), contra.best_price()
            assert resting is not None
        else:
            resting = contra.behind(passed)
            if resting is None or not within(incoming.side, resting.price_now(), limit):
                break
            price = resting.price_now()
        if resting.display is Visibility.DARK and incoming.open < resting.owner().minimum():
            passed = resting
            continue
        if incoming.terms.resting_minimum and resting.queued < incoming.minimum():
            break
        if steps == 0:
            return False
        steps -= 1
        for rule in hooks.prevent_trade:
            if rule.prevent_trade(book, incoming, resting.owner(), price):
                break
        else:
            size = min(incoming.open, resting.queued)
            if incoming.side is Side.BUY:
                ops.trade(state, book, incoming, resting, size, price, Side.BUY)
            else:
                ops.trade(state, book, resting, incoming, size, price, Side.SELL)
            state.rules.on_trade(book, price, size)
    return True


def _place_remainder(state: EngineState, book: OrderBook, order: BookOrder, hooks: Hooks) -> None:
    for rule in hooks.place_remainder:
        if rule.place_remainder(book, order):
            return
    if order.may_rest():
        rest(state, book, order, hooks)
    elif book.state is not State.TRADING:
        ops.cancel(state, book, order, CancelReason.PAUSED)
    else:
        detail = CancelDetail(price=book.contra(order.side).price_for(order.open))
        reason: CancelReason | None = None
        for rule in hooks.on_unfilled:
            if reason is None:
                reason = rule.on_unfilled(book, order, detail)
        ops.cancel(state, book, order, reason or CancelReason.UNFILLED, detail)


@final
class _SweepJob(Job):
    """An incoming order that reaches more resting orders than one slice takes."""

    def __init__(
        self, state: EngineState, book: OrderBook, order: BookOrder, limit: int, hooks: Hooks
    ) -> None:
        self._state = state
        self._book = book
        self._order = order
        self._limit = limit
        self._hooks = hooks
        # Kept aside between slices, or the next order in any symbol would refill them.
        self._to_replenish, state.to_replenish = state.to_replenish, []
        state.work.hold(book, self)

    def advance(self, steps: int) -> bool:
        state = self._state
        state.to_replenish = self._to_replenish
        is_done = _trade(state, self._book, self._order, self._limit, self._hooks, steps)
        state.to_replenish = []
        if is_done:
            state.work.free(self._book)
        return is_done

    def abandon(self) -> None:
        state = self._state
        ops.cancel(state, self._book, self._order, CancelReason.UNFILLED)
        state.to_replenish = self._to_replenish
        reserve.replenish(state, self._book)
        state.work.free(self._book)
