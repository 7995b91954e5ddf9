"""The base class of a follower's logic: it reads matching's events, and may react with commands."""

from typing import Final

from openbell.domain.commands import BarrierAck, Command
from openbell.domain.events import BarrierRound, EngineEvent

BARRIER_SERVICES: Final = ("risk", "halt-monitor", "market-data")
"""The followers that must pass each barrier. The gateway need not, as it delivers the answer."""


class Follower:
    def __init__(self, service: str, follows: list[type[EngineEvent]]) -> None:
        self.service = service
        self.follows: list[type[EngineEvent]] = [*follows, BarrierRound]
        self._round = 0

    def apply(self, events: list[EngineEvent]) -> None:
        """Take one record's events. It ignores the kinds that are not in `follows`."""
        for event in events:
            if isinstance(event, BarrierRound):
                self._round = event.round
            else:
                self.on_event(event)
        self.on_record_end()

    def react(self) -> list[Command]:
        """The commands to send now. Not called while catching up, so old events get no reaction."""
        commands = self.reactions()
        if self._round:
            commands.append(BarrierAck(self.service, self._round))
            self._round = 0
        return commands

    def on_event(self, event: EngineEvent) -> None:
        raise NotImplementedError

    def on_record_end(self) -> None:
        pass

    def reactions(self) -> list[Command]:
        return []
