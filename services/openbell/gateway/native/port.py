"""The native protocol's port."""

from collections import defaultdict

from openbell.domain.accounts import Account
from openbell.domain.commands import Command
from openbell.domain.events import Event
from openbell.gateway.core.switch import Switch
from openbell.gateway.native.report_log import FRAME_REPORTS, TwoDays
from openbell.gateway.native.session import NativeSession
from openbell.gateway.port import Gateway
from openbell.runtime.tcp import Server
from openbell.runtime.tls import tls_for
from openbell.wire.frames import BadFrame, framed
from openbell.wire.public import Fields
from openbell.wire.v1.orders_pb2 import ServerFrame


class NativePort:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._switch = Switch()
        self._log = TwoDays(gateway.data)
        self._sessions: defaultdict[str, set[NativeSession]] = defaultdict(set)
        self._watchers: set[NativeSession] = set()
        self._resuming: set[NativeSession] = set()
        config = gateway.config
        self.server = Server(
            gateway.loop,
            "orders",
            config.listen,
            config.ports.of("orders", gateway.index),
            lambda c: NativeSession(c, self),
            tls_for(config, "orders"),
        )

    def authenticate(self, peer: str, user: str, password: str) -> Account | None:
        return self._gateway.logins.check("native", peer, user, password)

    def last_seq(self, user: str) -> int:
        return self._switch.last_seq[user]

    def last_lost(self, user: str) -> int:
        """The last report that is too old to be sent again."""
        return self._log.first_seq(user, self.last_seq(user) + 1) - 1

    def join(self, session: NativeSession) -> None:
        (self._watchers if session.watching else self._sessions[session.account.user]).add(session)
        if session.resuming_after is not None:
            self._resuming.add(session)
        self._gateway.connected(session.account, session.account.user, session.connection)

    def leave(self, session: NativeSession) -> None:
        for group in (self._watchers, self._resuming, self._sessions[session.account.user]):
            group.discard(session)
        self._gateway.disconnected(session.account, session.account.user, session.connection)

    def submit(self, session: NativeSession, commands: list[Command]) -> None:
        requests = session.requests
        self._gateway.submit(commands, lambda: session.confirm(requests))

    def drop(self, error: BadFrame) -> None:
        self._gateway.drop(error)

    def on_events(self, events: list[Event]) -> None:
        self._switch.apply(events)
        for user, reports in self._switch.number_reports().items():
            frames = _frames(reports)
            self._log.append(user, reports[0]["seq"], frames)
            for session in list(self._sessions[user]):
                session.send(frames)
        for watcher in list(self._watchers):
            watcher.send(_frames(self._switch.watched_by(watcher.account.user)))

    def begin_day(self) -> dict[str, int]:
        self._log.begin_day()
        return dict(self._switch.last_seq)

    def restore(self, carried: dict[str, int]) -> None:
        self._switch.last_seq.update(carried)

    def turn(self, now: int) -> None:
        for session in list(self._resuming):
            session.resume(self._log)
            if session.resuming_after is None:
                self._resuming.discard(session)

    def is_behind(self) -> bool:
        return bool(self._resuming)

    def close(self) -> None:
        self._log.close()


def _frames(reports: list[Fields]) -> bytes:
    parts: list[Fields] = [
        {"reports": reports[start : start + FRAME_REPORTS]}
        for start in range(0, len(reports), FRAME_REPORTS)
    ]
    return b"".join(framed(ServerFrame(**part)) for part in parts)
