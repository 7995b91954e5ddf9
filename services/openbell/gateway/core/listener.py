"""The gateway as a follower. It has nothing to say to events, and each port words them itself."""

from openbell.domain.events import Event, Grounds
from openbell.domain.follower import Follower
from openbell.gateway.core.reports import REPORTED


class Listener(Follower):
    def __init__(self) -> None:
        super().__init__("gateway", [*REPORTED, Grounds])

    def apply(self, events: list[Event]) -> None:
        pass
