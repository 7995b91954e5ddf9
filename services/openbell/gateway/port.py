"""What the gateway and each of its protocols expect of one another."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Protocol

from openbell.domain.accounts import Account, SessionAccount
from openbell.domain.commands import Command
from openbell.domain.events import EngineEvent
from openbell.gateway.order_locator import OrderLocator
from openbell.gateway.queries.scheduler import OnAnswer
from openbell.infra.auth.logins import Logins
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.config.model import Config
from openbell.infra.net.connection import Connection, TcpSession
from openbell.infra.net.loop import Loop
from openbell.infra.net.server import Server
from openbell.infra.net.tls import tls_for
from openbell.infra.service.environment import Environment
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1.queries_pb2 import Query

OnJournaled = Callable[[], None]
"""Called once some commands are in the journal, and the ports have been given their events."""


class PortHost(Protocol):
    """The part of the gateway service that a port may use."""

    config: Config
    index: int
    data: Path  # This gateway's own folder.
    env: Environment
    loop: Loop
    logins: Logins
    links: list[ShardLink]
    locator: OrderLocator
    # Rises by one for each event, given to the ports or omitted, and by more at a start of day. An
    # event keeps its number after a restart. In `on_events`, it is the one before the batch's.
    event_number: int
    # In `on_events`: whether the batch was received since `follow_every_firm` last changed.
    is_as_selected: bool

    def submit(self, commands: list[Command], journaled: OnJournaled | None = None) -> None: ...
    def ask(self, account: Account, query: Query, on_answer: OnAnswer) -> None:
        """It does not wait for commands that were submitted: to follow them, ask once they are
        journaled. A query that the gateway rejects is answered before this returns.
        """

    def follow_every_firm(self, wanted: bool, /) -> None:
        """Whether the ports need the events of the other gateways' firms too."""

    def on_login(self, session_account: str, /) -> None: ...
    def on_logout(self, session_account: str, /) -> None: ...
    def drop(self, error: BadFrame) -> None: ...


class Port:
    """One protocol's listener and sessions. It takes no connection until the gateway is caught up.

    A subclass sets the four class attributes. What its `save` returns is stored at each start of
    day, and given to `load` in a gateway that starts from there. That makes it `Stateful`, but it
    does not inherit from that: an interpreted class cannot extend a compiled one.
    """

    name: str  # In logs and metrics, and the stored key of its saved state.
    config_key: str  # Its name among the config's ports.
    protocol: str  # What its session accounts have after the user's name, as in DEMO1/OUCH.
    # The kinds of event that it needs. It may be given others.
    follows: Collection[type[EngineEvent]]

    def __init__(self, gateway: PortHost) -> None:
        self.gateway = gateway
        self.session_accounts = {
            user: SessionAccount(user, self.protocol).name for user in gateway.logins.accounts
        }
        config, key = gateway.config, self.config_key
        number, tls = config.ports.of(key, gateway.index), tls_for(config, key)
        self.server = Server(
            gateway.loop, key, config.listen, number, self.new_session, tls, self.goodbye
        )

    def authenticate(self, peer: str, user: str, password: str) -> Account | None:
        return self.gateway.logins.check(self.name, peer, user, password)

    def drop(self, error: BadFrame) -> None:
        self.gateway.drop(error)

    def new_session(self, connection: Connection) -> TcpSession:
        raise NotImplementedError

    def goodbye(self, why: str) -> bytes:
        """The last bytes for a client that is cut off, if the protocol can tell it why."""
        return b""

    def on_events(self, events: list[EngineEvent]) -> None:
        """Takes one event batch, whole. A gateway that starts hands out the old ones again."""

    def on_own_events(self, events: list[EngineEvent]) -> None:
        """Then takes the same batch without the other protocols' order flow, if anything is left.

        It may still name their accounts: `EventSplitter` sorts only the frequent kinds.
        """

    def on_confirmed(self, batch: EventBatch) -> None:
        """Called after the events, and after the `OnJournaled` calls that the batch caused."""

    def adopt(self, restated: list[EngineEvent]) -> None:
        """Takes one shard's open orders, as restated at the start of day that it starts from."""

    def begin_day(self) -> None:
        """Called at each start of day, before `save`."""

    def save(self) -> Any:
        return None

    def load(self, saved: Any) -> None:
        pass

    def poll(self, now: int) -> None:
        """Called on each turn of the loop while it has a connection, and otherwise less often."""
        raise NotImplementedError

    def is_behind(self) -> bool:
        """Whether it has more to send at once, so that the gateway's loop should not sleep."""
        raise NotImplementedError

    def close(self) -> None:
        """Called when the gateway stops."""
