"""The Display Only Period and the Halt Cross that ends it (Rule 4753(b) and (c)(2) to (3))."""

from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, Session
from openbell.matching.auctions import cross
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules import order_protection, volatility_guard
from openbell.matching.rules.volatility_guard import Move
from openbell.matching.schedule import states
from openbell.matching.schedule.states import Trigger
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.state import EngineState


def pause(
    state: EngineState, book: OrderBook, trigger: Trigger, until: int, move: Move | None
) -> None:
    change = states.change(state, book, trigger)
    if change is None:
        return
    change.until = book.reopens_at = _reopening(state, until)
    if move is not None:
        change.triggering_price = move.triggering_price
        change.tripping_price = move.tripping_price
        change.threshold_bps = move.threshold_bps
    book.indicates_until = min(until, book.reopens_at)
    state.timers.set(Timer(book.reopens_at, Alarm.REOPEN, book, tag=book.state_changes))
    _schedule_indicator(state, book, max(state.now, state.day.system_open))


def guard(state: EngineState, book: OrderBook, price: int) -> None:
    """Show an execution to the volatility guard, and pause if it trips."""
    move = volatility_guard.check(state, book, price)
    if move is not None:
        pause(state, book, Trigger.GUARD_TRIPS, state.now + state.rules.guard_pause_ns, move)


def indicate(state: EngineState, book: OrderBook) -> None:
    cross.indicate(state, book, Cross.HALT)
    _schedule_indicator(state, book, state.now)


def reopen(state: EngineState, book: OrderBook) -> None:
    if state.session is Session.CLOSED or state.now == state.day.close:
        return  # The bell that is about to ring ends this pause.
    price = cross.run(state, book, Cross.HALT)
    states.change(state, book, Trigger.CROSS)
    if price != NO_PRICE:
        guard(state, book, price)  # The first print of an empty window.
    order_protection.reprice_book(state, book)


def _reopening(state: EngineState, until: int) -> int:
    """The close cuts a pause short, and the night draws one out."""
    if state.now < state.day.close <= until:
        return state.day.close
    if until < state.day.system_close:
        return max(until, state.day.system_open)
    return max(until, state.calendar.day_at(until, state.rules).system_open)


def _schedule_indicator(state: EngineState, book: OrderBook, after: int) -> None:
    due = after + state.rules.indicator_every_ns
    if due < book.indicates_until:
        state.timers.set(Timer(due, Alarm.INDICATOR, book, tag=book.state_changes))
