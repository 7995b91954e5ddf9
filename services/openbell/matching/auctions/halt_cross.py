"""Pauses and halts, and the Halt Cross that ends them: Rule 4753(b) and (c)(2) to (3).

A paused symbol takes orders and does not trade (the Display Only Period). Every five seconds it
publishes the price at which it would reopen, and at the end a Halt Cross reopens it. A halted
symbol stays so until an operator resumes it, which begins such a pause.
"""

from dataclasses import dataclass
from typing import Final, final

from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, Session
from openbell.matching.auctions import cross
from openbell.matching.book.order_book import OrderBook
from openbell.matching.schedule import trading_states
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.schedule.trading_states import Trigger
from openbell.matching.state import EngineState

INDICATOR: Final = TimerKind("INDICATOR", rank=40)
REOPEN: Final = TimerKind("REOPEN", rank=50)
TIMER_KINDS: Final = (INDICATOR, REOPEN)


@final
@dataclass
class PriceMove:
    """The cause of a pause: a trade at `tripping_price`, too far from an earlier one."""

    triggering_price: int
    tripping_price: int
    threshold_bps: int


def halt(state: EngineState, book: OrderBook) -> None:
    trading_states.change(state, book, Trigger.HALT)


def resume(state: EngineState, book: OrderBook) -> None:
    start = max(state.now, state.day.system_open)  # No order can be entered overnight.
    pause(state, book, Trigger.RESUME, start + state.settings.resume_ns, None)


def pause(
    state: EngineState, book: OrderBook, trigger: Trigger, until: int, move: PriceMove | None
) -> None:
    change = trading_states.change(state, book, trigger)
    if change is None:
        return
    change.until = book.reopens_at = _reopening_time(state, until)
    if move is not None:
        change.triggering_price = move.triggering_price
        change.tripping_price = move.tripping_price
        change.threshold_bps = move.threshold_bps
    book.indicates_until = min(until, book.reopens_at)
    state.timers.set(Timer(book.reopens_at, REOPEN, book, tag=book.state_changes))
    _schedule_indicator(state, book, max(state.now, state.day.system_open))


def on_timer(state: EngineState, timer: Timer) -> None:
    book = timer.book
    if book is None or timer.tag != book.state_changes:
        return  # The pause that set it is over.
    if timer.kind is REOPEN:
        reopen(state, book)
    else:
        cross.indicate(state, book, Cross.HALT)
        _schedule_indicator(state, book, state.now)


def reopen(state: EngineState, book: OrderBook, which: Cross = Cross.HALT) -> None:
    if state.session is Session.CLOSED or state.now == state.day.close:
        return  # The start of the day, or the Closing Cross, is due now and will end this pause.
    price = cross.run(state, book, which)
    trading_states.change(state, book, Trigger.CROSS)
    begin_trading(state, book, price)


def begin_trading(state: EngineState, book: OrderBook, cross_price: int) -> None:
    """After the Opening or Halt Cross."""
    if cross_price != NO_PRICE:
        state.rules.on_trade(book, cross_price, book.round_lot)  # It counts, however small.
    for rule in state.rules.all:
        rule.on_cross(book, cross_price)
    for rule in state.rules.all:
        rule.after_cross(book)


def _reopening_time(state: EngineState, until: int) -> int:
    """A pause ends no later than the close. One that runs into the night ends the next morning."""
    if state.now < state.day.close <= until:
        return state.day.close
    if until < state.day.system_close:
        return max(until, state.day.system_open)
    return max(until, state.calendar.day_at(until, state.settings).system_open)


def _schedule_indicator(state: EngineState, book: OrderBook, after: int) -> None:
    due = after + state.settings.indicator_every_ns
    if due < book.indicates_until:
        state.timers.set(Timer(due, INDICATOR, book, tag=book.state_changes))
