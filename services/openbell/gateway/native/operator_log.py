"""A log line for each thing that an operator asks for. The journal has what came of it."""

import structlog

from openbell.domain import commands
from openbell.domain.commands import Command
from openbell.domain.prices import format_price
from openbell.domain.times import REAL_SPEED, format_time

log = structlog.get_logger()


def log_requests(user: str, peer: str, requests: list[Command]) -> None:
    for command in requests:
        if action := _intervention(command):
            log.warning("an operator intervened", user=user, peer=peer, request=action)
        elif action := _change(command):
            log.info("an operator asked for a change", user=user, peer=peer, request=action)


def _intervention(command: Command) -> str:
    match command:
        case commands.KillSwitch():
            return f"kill switch {'on' if command.on else 'off'} for {command.firm}"
        case commands.Halt():
            return f"halt {command.symbol}"
        case commands.Resume():
            return f"resume {command.symbol}"
        case commands.BreakTrade():
            return f"break trade {command.match}"
    return ""


def _change(command: Command) -> str:
    match command:
        case commands.Cancel() | commands.Replace() if command.owner:
            return f"{type(command).__name__.lower()} order {command.id} of {command.owner}"
        case commands.MassCancel() if command.owner:
            return f"cancel all orders of {command.owner} in {command.symbol or 'every symbol'}"
        case commands.ListSymbol():
            return f"list {command.symbol} at {format_price(command.prior_close)}"
        case commands.SetMark():
            mark = command.mark.name.lower()
            return f"set {mark} of {command.symbol} to {format_price(command.price)}"
        case commands.SetIndex():
            return f"set the index to {format_price(command.level)}"
        case commands.SetSpeed():
            return f"set the clock's speed to {command.speed / REAL_SPEED:g}"
        case commands.MoveClock():
            return f"move the clock to {format_time(command.time)}"
        case commands.Barrier() if command.until > 0:
            return f"move the clock to {format_time(command.until)}"
    return ""
