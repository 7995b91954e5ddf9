"""The gateway process."""

import hmac
from collections import defaultdict, deque
from pathlib import Path

from openbell.config.model import Config
from openbell.domain.accounts import Account
from openbell.domain.commands import Command, Disconnect
from openbell.gateway.core.switch import Switch
from openbell.gateway.native.session import NativeSession
from openbell.gateway.report_log import ReportLog
from openbell.runtime.follower_shell import FollowerShell
from openbell.runtime.loop import IDLE_WAIT_MS
from openbell.runtime.passwords import load_passwords
from openbell.runtime.sockets import Dialer
from openbell.runtime.tcp import Server
from openbell.wire.frames import framed
from openbell.wire.public import Fields
from openbell.wire.v1.link_pb2 import Record
from openbell.wire.v1.orders_pb2 import ServerFrame

FRAME_REPORTS = 4096


class GatewayShell(FollowerShell):
    def __init__(self, config: Config, data: Path) -> None:
        self._core = Switch()
        super().__init__(self._core, config, Dialer(config.hosts.risk, config.ports.risk).send)
        self._accounts = config.logins()
        self._passwords = load_passwords(data, self._accounts)
        self._log = ReportLog(data)
        self._sessions: defaultdict[str, set[NativeSession]] = defaultdict(set)
        self._watchers: set[NativeSession] = set()
        self._resuming: set[NativeSession] = set()
        # Whoever was connected to the last gateway has been disconnected.
        self._commands: list[Command] = [
            Disconnect(user) for user, each in self._accounts.items() if each.cancel_on_disconnect
        ]
        self._senders: dict[NativeSession, int] = {}  # Of those commands, with their counts so far.
        self._unconfirmed: deque[tuple[int, dict[NativeSession, int]]] = deque()
        self._server = Server(
            self.loop,
            "orders",
            config.listen,
            config.ports.orders,
            lambda c: NativeSession(c, self),
        )
        metrics = self.metrics
        self._requests = metrics.counter("gateway_requests_total", "Requests from clients.")
        self._logins = metrics.counter("gateway_logins_total", "Logins.", ["result"])
        metrics.gauge(
            "gateway_connections", "Open connections.", lambda: len(self._server.connections)
        )

    def authenticate(self, user: str, password: str) -> Account | None:
        account = self._accounts.get(user.upper())
        expected = self._passwords[account.user] if account else ""
        if not hmac.compare_digest(password.encode(), expected.encode()):
            account = None
        self._logins.labels("accepted" if account else "refused").inc()
        return account

    def last_seq(self, user: str) -> int:
        return self._core.last_seq[user]

    def join(self, session: NativeSession) -> None:
        (self._watchers if session.watching else self._sessions[session.account.user]).add(session)
        if session.resuming_after is not None:
            self._resuming.add(session)

    def leave(self, session: NativeSession) -> None:
        for group in (self._watchers, self._resuming, self._sessions[session.account.user]):
            group.discard(session)
        user = session.account.user
        connected = self._sessions[user] or any(w.account.user == user for w in self._watchers)
        if session.account.cancel_on_disconnect and not connected:
            self._commands.append(Disconnect(user))

    def submit(self, session: NativeSession, commands: list[Command]) -> None:
        self._commands += commands
        self._senders[session] = session.requests

    def on_record(self, record: Record) -> None:
        for user, reports in self._core.number_reports().items():
            frames = _frames(reports)
            self._log.append(user, reports[0]["seq"], frames)
            for session in list(self._sessions[user]):
                session.send(frames)
        for watcher in list(self._watchers):
            watcher.send(_frames(self._core.watched_by(watcher.account.user)))
        while self._unconfirmed and self._unconfirmed[0][0] <= self.uplink.outbox.acknowledged:
            for session, requests in self._unconfirmed.popleft()[1].items():
                session.confirm(requests)

    def wait_ms(self) -> int:
        return 1 if self._resuming else IDLE_WAIT_MS

    def turn(self, now: int) -> None:
        for session in list(self._resuming):
            session.resume(self._log)
            if session.resuming_after is None:
                self._resuming.discard(session)
        if self._commands and self.uplink.joined:
            self._unconfirmed.append((self.uplink.submit(self._commands, now), self._senders))
            self._requests.inc(len(self._commands))
            self._commands, self._senders = [], {}
        self._server.hold(not self.uplink.joined or self.uplink.outbox.is_full())
        self._server.turn(now)
        super().turn(now)

    def stop(self) -> None:
        self._log.close()


def _frames(reports: list[Fields]) -> bytes:
    parts: list[Fields] = [
        {"reports": reports[start : start + FRAME_REPORTS]}
        for start in range(0, len(reports), FRAME_REPORTS)
    ]
    return b"".join(framed(ServerFrame(**part)) for part in parts)


def serve(config: Config, data: Path) -> None:
    GatewayShell(config, data).run()
