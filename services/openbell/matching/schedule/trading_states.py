"""A symbol's trading states, and every way from one to another."""

from enum import Enum
from typing import Final

from openbell.domain.events import StateChanged
from openbell.domain.terms import State, StateReason
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState

Status = tuple[State, StateReason]

TRADING: Final[Status] = (State.TRADING, StateReason.NONE)
GUARD_PAUSE: Final[Status] = (State.PAUSED, StateReason.VOLATILITY_GUARD)
CROSS_MARKET_PAUSE: Final[Status] = (State.PAUSED, StateReason.CROSS_MARKET)
HALTED: Final[Status] = (State.HALTED, StateReason.REGULATORY)
RESUMING: Final[Status] = (State.PAUSED, StateReason.REGULATORY)
LULD_PAUSE: Final[Status] = (State.PAUSED, StateReason.LULD)
MARKET_PAUSE: Final[Status] = (State.PAUSED, StateReason.MARKET_WIDE)
MARKET_HALT: Final[Status] = (State.HALTED, StateReason.MARKET_WIDE)


class Trigger(Enum):
    GUARD_TRIPS = 1
    CROSS_MARKET_MOVE = 2
    HALT = 3
    RESUME = 4
    CROSS = 5  # The Halt Cross, or the Opening or Closing Cross in its place.
    LIMIT_STATE_LASTS = 6
    BREAKER_PAUSES = 7
    BREAKER_HALTS = 8


_BREAKERS: Final = {Trigger.BREAKER_PAUSES: MARKET_PAUSE, Trigger.BREAKER_HALTS: MARKET_HALT}
_PAUSE_ENDS: Final = {Trigger.CROSS: TRADING, Trigger.HALT: HALTED} | _BREAKERS

# A trigger that is not listed for a state changes nothing.
TRANSITIONS: Final[dict[Status, dict[Trigger, Status]]] = {
    TRADING: {
        Trigger.GUARD_TRIPS: GUARD_PAUSE,
        Trigger.CROSS_MARKET_MOVE: CROSS_MARKET_PAUSE,
        Trigger.LIMIT_STATE_LASTS: LULD_PAUSE,
        Trigger.HALT: HALTED,
        **_BREAKERS,
    },
    GUARD_PAUSE: {Trigger.CROSS_MARKET_MOVE: CROSS_MARKET_PAUSE, **_PAUSE_ENDS},
    CROSS_MARKET_PAUSE: _PAUSE_ENDS,
    LULD_PAUSE: _PAUSE_ENDS,
    MARKET_PAUSE: _PAUSE_ENDS,
    MARKET_HALT: {Trigger.CROSS: TRADING, Trigger.HALT: HALTED},
    HALTED: {Trigger.RESUME: RESUMING},
    RESUMING: _PAUSE_ENDS,
}


def change(state: EngineState, book: OrderBook, trigger: Trigger) -> StateChanged | None:
    """Make the transition, if there is one. Returns its event, for a pause to fill in."""
    after = TRANSITIONS[book.state, book.state_reason].get(trigger)
    if after is None:
        return None
    was = book.state
    if was is State.TRADING:
        state.tape.add_stop(state.now, book)
    book.state, book.state_reason = after
    book.state_changes += 1
    event = StateChanged(state.now, book.symbol, book.state, book.state_reason)
    state.events.append(event)
    for rule in state.rules.all:
        rule.on_state_change(book, was)
    return event
