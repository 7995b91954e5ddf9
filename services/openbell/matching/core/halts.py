"""Stops that come from outside the book: regulatory halts and the cross-market pause."""

from openbell.domain.commands import Halt, Pause, Resume
from openbell.matching.core import halt_cross, states
from openbell.matching.core.floor import Floor
from openbell.matching.core.states import Trigger
from openbell.matching.core.volatility_guard import Move


def halt(floor: Floor, command: Halt) -> None:
    market = floor.listed(command.symbol, command.account)
    if market is not None:
        states.change(floor, market, Trigger.HALT)


def resume(floor: Floor, command: Resume) -> None:
    market = floor.listed(command.symbol, command.account)
    if market is not None:
        start = max(floor.now, floor.day.system_open)  # No order can be entered overnight.
        halt_cross.pause(floor, market, Trigger.RESUME, start + floor.rules.resume_ns, None)


def pause_across_markets(floor: Floor, pause: Pause) -> None:
    """It runs from the print, so a repeat finds the symbol still paused or its time over."""
    market = floor.markets.by_symbol.get(pause.symbol)
    until = pause.print_time + floor.rules.cross_market_pause_ns
    if market is not None and floor.regular_hours and floor.now < until:
        move = Move(pause.triggering_price, pause.tripping_price, floor.rules.cross_market_bps)
        halt_cross.pause(floor, market, Trigger.CROSS_MARKET_MOVE, until, move)
