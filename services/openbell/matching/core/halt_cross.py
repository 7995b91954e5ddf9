"""The Display Only Period and the Halt Cross that ends it (Rule 4753(b) and (c)(2) to (3))."""

from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, Session
from openbell.matching.core import cross, order_protection, states, volatility_guard
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.states import Trigger
from openbell.matching.core.timers import Alarm, Timer
from openbell.matching.core.volatility_guard import Move


def pause(floor: Floor, market: Market, trigger: Trigger, until: int, move: Move | None) -> None:
    change = states.change(floor, market, trigger)
    if change is None:
        return
    change.until = market.reopens_at = _reopening(floor, until)
    if move is not None:
        change.triggering_price = move.triggering_price
        change.tripping_price = move.tripping_price
        change.threshold_bps = move.threshold_bps
    market.indicates_until = min(until, market.reopens_at)
    floor.timers.set(Timer(market.reopens_at, Alarm.REOPEN, market, tag=market.state_changes))
    _schedule_indicator(floor, market, max(floor.now, floor.day.system_open))


def guard(floor: Floor, market: Market, price: int) -> None:
    """Show an execution to the volatility guard, and pause if it trips."""
    move = volatility_guard.check(floor, market, price)
    if move is not None:
        pause(floor, market, Trigger.GUARD_TRIPS, floor.now + floor.rules.guard_pause_ns, move)


def indicate(floor: Floor, market: Market) -> None:
    cross.indicate(floor, market, Cross.HALT)
    _schedule_indicator(floor, market, floor.now)


def reopen(floor: Floor, market: Market) -> None:
    if floor.session is Session.CLOSED or floor.now == floor.day.close:
        return  # The bell that is about to ring ends this pause.
    price = cross.run(floor, market, Cross.HALT)
    states.change(floor, market, Trigger.CROSS)
    if price != NO_PRICE:
        guard(floor, market, price)  # The first print of an empty window.
    order_protection.reprice_book(floor, market)


def _reopening(floor: Floor, until: int) -> int:
    """The close cuts a pause short, and the night draws one out."""
    if floor.now < floor.day.close <= until:
        return floor.day.close
    if until < floor.day.system_close:
        return max(until, floor.day.system_open)
    return max(until, floor.calendar.day_at(until, floor.rules).system_open)


def _schedule_indicator(floor: Floor, market: Market, after: int) -> None:
    due = after + floor.rules.indicator_every_ns
    if due < market.indicates_until:
        floor.timers.set(Timer(due, Alarm.INDICATOR, market, tag=market.state_changes))
