"""The gateway as a follower. It has nothing to say to events, and each port words them itself."""

from openbell.domain.events import CancelDetail, Event
from openbell.domain.follower import Follower
from openbell.gateway.native.reports import REPORTED


class GatewayFollower(Follower):
    def __init__(self) -> None:
        super().__init__("gateway", [*REPORTED, CancelDetail])

    def apply(self, events: list[Event]) -> None:
        pass
