"""What a read-only login may send, on any protocol."""

from openbell.domain.commands import Barrier, Command, GatewayNote, PreTradeReject, ShowBook
from openbell.domain.rejections import retry_later
from openbell.domain.terms import RejectReason


def without_changes(user: str, commands: list[Command]) -> list[Command]:
    """Each command that would change something is swapped for its rejection."""
    detail = f"{user} is a read-only login"
    return [
        each if _changes_nothing(each) else retry_later(each, RejectReason.NOT_ALLOWED, detail)
        for each in commands
    ]


def _changes_nothing(command: Command) -> bool:
    if isinstance(command, PreTradeReject):
        return not command.replaces  # A rejected replace cancels the old order.
    if isinstance(command, Barrier):
        return command.until <= 0
    return isinstance(command, ShowBook | GatewayNote)
