"""Stops that come from outside the book: regulatory halts and the cross-market pause."""

from openbell.domain.commands import Halt, Pause, Resume
from openbell.matching.auctions import halt_cross
from openbell.matching.rules.volatility_guard import Move
from openbell.matching.schedule import states
from openbell.matching.schedule.states import Trigger
from openbell.matching.state import EngineState


def halt(state: EngineState, command: Halt) -> None:
    book = state.listed(command.symbol, command.account)
    if book is not None:
        states.change(state, book, Trigger.HALT)


def resume(state: EngineState, command: Resume) -> None:
    book = state.listed(command.symbol, command.account)
    if book is not None:
        start = max(state.now, state.day.system_open)  # No order can be entered overnight.
        halt_cross.pause(state, book, Trigger.RESUME, start + state.rules.resume_ns, None)


def pause_across_markets(state: EngineState, pause: Pause) -> None:
    """It runs from the print, so a repeat finds the symbol still paused or its time over."""
    book = state.books.by_symbol.get(pause.symbol)
    until = pause.print_time + state.rules.cross_market_pause_ns
    if book is not None and state.regular_hours and state.now < until:
        move = Move(pause.triggering_price, pause.tripping_price, state.rules.cross_market_bps)
        halt_cross.pause(state, book, Trigger.CROSS_MARKET_MOVE, until, move)
