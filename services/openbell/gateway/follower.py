"""The gateway as a follower. It answers no event with a command, and its ports read the events."""

from openbell.domain.events import EngineEvent
from openbell.domain.follower import Follower


class GatewayFollower(Follower):
    def apply(self, events: list[EngineEvent]) -> None:
        pass
