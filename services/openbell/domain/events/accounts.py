"""What concerns a whole account, and not one order."""

from dataclasses import dataclass
from typing import final

from openbell.domain.events.base import EngineEvent
from openbell.domain.terms import Side


@final
@dataclass
class MassCancelled(EngineEvent):
    """The answer to a MassCancel, after the events of the `count` orders that it cancelled.

    With no symbol it comes from every shard, and a gateway makes one of them.
    """

    time: int
    symbol: str
    account: str
    id: str
    count: int
    side: Side = Side.NONE
    gateway_context: str = ""


@final
@dataclass
class NoteJournaled(EngineEvent):
    """A GatewayNote, on its way back to the gateway."""

    time: int
    account: str
    id: str
    gateway_context: str


@final
@dataclass
class PositionSet(EngineEvent):
    """A user's whole position for one firm, which replaces what a follower has added up.

    It comes at the start of a day, just before a TradeBroken, and when positions are turned on. The
    amounts are those of `domain/positions.py`, as decimal dollars.
    """

    time: int
    symbol: str
    user: str
    firm: str
    size: int
    basis: str
    realized: str
    fees: str
