"""The native protocol's port."""

from collections import defaultdict

from openbell.domain.accounts import Account
from openbell.domain.commands import Command
from openbell.domain.events import Event
from openbell.domain.times import MILLISECOND
from openbell.gateway.native.operator_queue import OperatorQueue
from openbell.gateway.native.report_log import FRAME_REPORTS, TwoDays
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.gateway.native.session import NativeSession, goodbye
from openbell.gateway.operator_log import log_requests
from openbell.gateway.port import Gateway
from openbell.infra.net.server import Server
from openbell.infra.net.tls import tls_for
from openbell.protocols.native.frames import BadFrame, framed
from openbell.protocols.native.values import Fields
from openbell.wire.v1.orders_pb2 import ServerFrame

CHECK_HEARTBEATS_NS = 20 * MILLISECOND


class NativePort:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._switch = ReportSequencer()
        self._log = TwoDays(gateway.data)
        self._sessions: defaultdict[str, set[NativeSession]] = defaultdict(set)
        self._watchers: set[NativeSession] = set()
        self._resuming: list[NativeSession] = []  # Whoever had a page last is at the back.
        self._with_heartbeats: set[NativeSession] = set()
        self._checked_at = 0
        self._queues: dict[NativeSession, OperatorQueue] = {}
        config = gateway.config
        self.server = Server(
            gateway.loop,
            "orders",
            config.listen,
            config.ports.of("orders", gateway.index),
            lambda c: NativeSession(c, self),
            tls_for(config, "orders"),
            goodbye,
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
            self._resuming.append(session)
        if session.account.operator:
            gateway, hold = self._gateway, session.connection.hold
            self._queues[session] = OperatorQueue(gateway.moves, gateway.submit, hold)
        self._gateway.connected(session.account, session.account.user, session.connection)

    def leave(self, session: NativeSession) -> None:
        for group in (self._watchers, self._with_heartbeats, self._sessions[session.account.user]):
            group.discard(session)
        if session in self._resuming:
            self._resuming.remove(session)
        queue = self._queues.pop(session, None)
        if queue is not None and session.account.cancel_on_disconnect:
            queue.clear()  # Or its orders would come after the cancelling.
        self._gateway.disconnected(session.account, session.account.user, session.connection)

    def submit(self, session: NativeSession, commands: list[Command]) -> None:
        requests = session.requests
        if session.account.operator:
            log_requests(session.account.user, session.connection.peer, commands)
        queue = self._queues.get(session)
        (queue.add if queue else self._gateway.submit)(commands, lambda: session.confirm(requests))

    def drop(self, error: BadFrame) -> None:
        self._gateway.drop(error)

    def expect_heartbeats(self, session: NativeSession) -> None:
        self._with_heartbeats.add(session)

    def on_events(self, events: list[Event]) -> None:
        self._switch.apply(events)
        for user, reports in self._switch.number_reports().items():
            frames = _frames(reports)
            self._log.append(user, reports[0]["seq"], frames)
            for session in list(self._sessions[user]):
                session.send(frames)
        watched: dict[str, bytes] = {}
        for watcher in list(self._watchers):
            if (user := watcher.account.user) not in watched:
                watched[user] = _frames(self._switch.watched_by(user))
            watcher.send(watched[user])

    def begin_day(self) -> dict[str, int]:
        self._log.begin_day()
        for session, queue in list(self._queues.items()):
            if queue.is_owed_progress():
                session.confirm(session.confirmed)
        return dict(self._switch.last_seq)

    def restore(self, carried: dict[str, int]) -> None:
        self._switch.last_seq.update(carried)

    def poll(self, now: int) -> None:
        if self._resuming:
            self._resume_some()
        if self._with_heartbeats and now - self._checked_at >= CHECK_HEARTBEATS_NS:
            self._checked_at = now
            for session in list(self._with_heartbeats):
                if not session.connection.closed:
                    session.keep_alive(now)

    def is_behind(self) -> bool:
        return any(session.is_due_a_page() for session in self._resuming)

    def close(self) -> None:
        self._log.close()

    def _resume_some(self) -> None:
        """One page for each account, however many of its connections are behind."""
        due = {each.account.user: each for each in self._resuming[::-1] if each.is_due_a_page()}
        for session in due.values():
            session.resume(self._log)
            if session in self._resuming:
                self._resuming.remove(session)
                if session.resuming_after is not None:
                    self._resuming.append(session)


def _frames(reports: list[Fields]) -> bytes:
    parts: list[Fields] = [
        {"reports": reports[start : start + FRAME_REPORTS]}
        for start in range(0, len(reports), FRAME_REPORTS)
    ]
    return b"".join(framed(ServerFrame(**part)) for part in parts)
