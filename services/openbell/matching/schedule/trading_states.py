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


class Trigger(Enum):
    GUARD_TRIPS = 1
    CROSS_MARKET_MOVE = 2
    HALT = 3
    RESUME = 4
    CROSS = 5  # The Halt Cross, or the Closing Cross in its place.


# A trigger that is not listed for a state changes nothing.
TRANSITIONS: Final[dict[Status, dict[Trigger, Status]]] = {
    TRADING: {
        Trigger.GUARD_TRIPS: GUARD_PAUSE,
        Trigger.CROSS_MARKET_MOVE: CROSS_MARKET_PAUSE,
        Trigger.HALT: HALTED,
    },
    GUARD_PAUSE: {
        Trigger.CROSS: TRADING,
        Trigger.CROSS_MARKET_MOVE: CROSS_MARKET_PAUSE,
        Trigger.HALT: HALTED,
    },
    CROSS_MARKET_PAUSE: {Trigger.CROSS: TRADING, Trigger.HALT: HALTED},
    HALTED: {Trigger.RESUME: RESUMING},
    RESUMING: {Trigger.CROSS: TRADING, Trigger.HALT: HALTED},
}


def change(state: EngineState, book: OrderBook, trigger: Trigger) -> StateChanged | None:
    """Make the transition, if there is one. Returns its event, for a pause to fill in."""
    after = TRANSITIONS[book.state, book.state_reason].get(trigger)
    if after is None:
        return None
    book.state, book.state_reason = after
    book.state_changes += 1
    event = StateChanged(state.now, book.symbol, book.state, book.state_reason)
    state.events.append(event)
    for rule in state.rules.all:
        rule.on_state_change(book)
    return event
