"""What the gateway and each of its protocols expect of one another."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from openbell.domain.accounts import Account
from openbell.domain.commands import Command
from openbell.domain.events import Event
from openbell.gateway.native.operator_queue import ClockMoves
from openbell.infra.auth.logins import Logins
from openbell.infra.config.model import Config
from openbell.infra.net.connection import Connection
from openbell.infra.net.loop import Loop
from openbell.infra.net.server import Server
from openbell.infra.service.environment import Environment
from openbell.protocols.native.frames import BadFrame


class Gateway(Protocol):
    config: Config
    index: int
    data: Path  # Its own folder.
    env: Environment
    loop: Loop
    logins: Logins
    moves: ClockMoves

    def submit(self, commands: list[Command], journaled: Callable[[], None] | None = None) -> None:
        """`journaled` is called once they are on disk, after their events have been handed out."""

    def connected(self, account: Account, line: str, connection: Connection) -> None: ...
    def disconnected(self, account: Account, line: str, connection: Connection) -> None: ...
    def drop(self, error: BadFrame) -> None: ...


class Port(Protocol):
    """One protocol. Its server takes nothing in until the gateway has caught up."""

    server: Server

    def on_events(self, events: list[Event]) -> None:
        """One record's. A gateway that starts hands out the old ones again."""

    def begin_day(self) -> Any:
        """Called at each dawn. Returns, as plain values, what it carries into the day."""

    def restore(self, carried: Any) -> None:
        """For a gateway that starts from that dawn."""

    def poll(self, now: int) -> None: ...
    def is_behind(self) -> bool:
        """Whether it has more to send without waiting."""

    def close(self) -> None: ...
