"""The gateway process: its three ports, and the commands that they send on."""

from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path

from openbell.config.model import Config
from openbell.domain.accounts import Account, line_of
from openbell.domain.commands import Command, Disconnect
from openbell.domain.events import Event, Grounds
from openbell.domain.follower import Follower
from openbell.gateway.core.reports import REPORTED
from openbell.gateway.fix.port import FixPort
from openbell.gateway.native.port import NativePort
from openbell.gateway.ouch.port import OuchPort
from openbell.gateway.port import Port
from openbell.runtime.follower_shell import FollowerShell
from openbell.runtime.logins import Logins
from openbell.runtime.loop import IDLE_WAIT_MS
from openbell.runtime.sockets import Dialer
from openbell.wire.v1.link_pb2 import Record


class _Listener(Follower):
    """The gateway has nothing to say to events, and leaves each port to word them."""

    def apply(self, events: list[Event]) -> None:
        pass


class GatewayShell(FollowerShell):
    def __init__(self, config: Config, data: Path) -> None:
        listener = _Listener("gateway", [*REPORTED, Grounds])
        super().__init__(listener, config, Dialer(config.hosts.risk, config.ports.risk).send)
        self.config = config
        self.data = data
        self.logins = Logins(config, data, self.metrics)
        # Whoever was connected to the last gateway has been disconnected.
        self._commands: list[Command] = [
            Disconnect(line)
            for user, account in self.logins.accounts.items()
            if account.cancel_on_disconnect
            for line in (user, line_of(user, "OUCH"), line_of(user, "FIX"))
        ]
        self._to_call: list[Callable[[], None]] = []  # Once those commands are journaled.
        self._unconfirmed: deque[tuple[int, list[Callable[[], None]]]] = deque()
        self._connections: Counter[str] = Counter()
        self._ports: list[Port] = [NativePort(self), OuchPort(self), FixPort(self)]
        self._requests = self.metrics.counter("gateway_requests_total", "Requests from clients.")
        self.metrics.gauge(
            "gateway_connections",
            "Open connections.",
            lambda: sum(len(port.server.connections) for port in self._ports),
        )

    def submit(self, commands: list[Command], journaled: Callable[[], None] | None = None) -> None:
        self._commands += commands
        if journaled is not None:
            self._to_call.append(journaled)

    def connected(self, account: Account, line: str) -> None:
        self._connections[line] += 1

    def disconnected(self, account: Account, line: str) -> None:
        self._connections[line] -= 1
        if account.cancel_on_disconnect and not self._connections[line]:
            self._commands.append(Disconnect(line))

    def on_record(self, record: Record, events: list[Event]) -> None:
        for port in self._ports:
            port.on_events(events)
        while self._unconfirmed and self._unconfirmed[0][0] <= self.uplink.outbox.acknowledged:
            for journaled in self._unconfirmed.popleft()[1]:
                journaled()

    def wait_ms(self) -> int:
        busy = (self._commands and self.uplink.joined) or any(p.is_behind() for p in self._ports)
        return 1 if busy else IDLE_WAIT_MS

    def turn(self, now: int) -> None:
        for port in self._ports:
            port.turn(now)
        if self._commands and self.uplink.joined:
            self._unconfirmed.append((self.uplink.submit(self._commands, now), self._to_call))
            self._requests.inc(len(self._commands))
            self._commands, self._to_call = [], []
        for port in self._ports:
            port.server.hold(not self.uplink.joined or self.uplink.outbox.is_full())
            port.server.turn(now)
        super().turn(now)

    def stop(self) -> None:
        for port in self._ports:
            port.close()


def serve(config: Config, data: Path) -> None:
    GatewayShell(config, data).run()
