"""Answers requests for market data and status."""

from openbell.domain.events import EngineEvent
from openbell.gateway.fix.subscriber import FixSubscriber
from openbell.gateway.port import PortHost
from openbell.protocols.fix.codec import FixMessage
from openbell.protocols.fix.constants import BusinessRejectReason

FOLLOWS: tuple[type[EngineEvent], ...] = ()


class MarketDataHandler:
    """The FIX port has one, for all its sessions."""

    def __init__(self, gateway: PortHost) -> None:
        self._gateway = gateway

    def on_logon(self, client: FixSubscriber) -> None:
        """Called before the Logon is answered, so nothing can be sent yet."""

    def on_logout(self, client: FixSubscriber) -> None:
        """Called once its connection has closed."""

    def is_ready_for(self, client: FixSubscriber, request: FixMessage) -> bool:
        """If not, the request and all behind it wait, and the next poll asks again."""
        return True

    def on_request(self, client: FixSubscriber, request: FixMessage) -> None:
        """The request has passed the dictionary."""
        client.business_reject(
            request, BusinessRejectReason.UNSUPPORTED, "Unsupported Message Type"
        )

    def on_events(self, events: list[EngineEvent]) -> None:
        """A gateway that starts hands out the old ones again."""

    def adopt(self, restated: list[EngineEvent]) -> None:
        """Takes one shard's start of day, in a gateway that starts from there."""

    def poll(self, now: int) -> None:
        """Called while there are connections, after their sessions and before anything is sent."""

    def is_behind(self) -> bool:
        """Whether it has more to send at once, so that the gateway's loop should not sleep."""
        return False

    def close(self) -> None:
        """Called when the gateway stops."""
