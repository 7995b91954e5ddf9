"""The native protocol's port."""

from collections import defaultdict

from openbell.domain.commands import Command
from openbell.domain.events import EngineEvent
from openbell.domain.times import MILLISECOND
from openbell.gateway.native.operator_log import log_requests
from openbell.gateway.native.operator_queue import ClockMoves, OperatorQueue
from openbell.gateway.native.report_log import FRAME_REPORTS, ReportLog
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.gateway.native.reports import REPORTED
from openbell.gateway.native.session import NativeSession, goodbye
from openbell.gateway.port import Port, PortHost
from openbell.infra.bus.merger import EventBatch
from openbell.infra.net.connection import Connection
from openbell.protocols.native.frames import framed
from openbell.protocols.native.values import Fields
from openbell.wire.v1.orders_pb2 import ServerFrame

CHECK_HEARTBEATS_NS = 20 * MILLISECOND

_Sessions = dict[NativeSession, None]
"""A set that keeps its order, so that the same input always has the same effects."""


class NativePort(Port):
    name, config_key, protocol, follows = "native", "orders", "", REPORTED

    def __init__(self, gateway: PortHost) -> None:
        super().__init__(gateway)
        self.log = ReportLog(gateway.data)
        self.with_heartbeats: _Sessions = {}
        self._sequencer = ReportSequencer()
        self._sessions: defaultdict[str, _Sessions] = defaultdict(dict)  # By user.
        self._watchers: _Sessions = {}
        self._resuming: _Sessions = {}  # The one that was sent a page most recently is last.
        self._heartbeats_checked_at = 0
        settings = gateway.config.rules.settings(gateway.config.as_of)
        self._moves = ClockMoves(gateway.links, settings.indicator_every_ns)
        self._queues: dict[NativeSession, OperatorQueue] = {}

    def new_session(self, connection: Connection) -> NativeSession:
        return NativeSession(connection, self)

    def goodbye(self, why: str) -> bytes:
        return goodbye(why)

    def last_seq(self, user: str) -> int:
        return self._sequencer.last_seq[user]

    def last_lost(self, user: str) -> int:
        """The number of the last report that is too old to be sent again."""
        return (self.log.first_seq(user) or self.last_seq(user) + 1) - 1

    def join(self, session: NativeSession) -> None:
        user = session.account.user
        (self._watchers if session.watching else self._sessions[user])[session] = None
        if session.resuming_after is not None:
            self._resuming[session] = None
        if session.account.operator:
            hold = session.connection.hold
            self._queues[session] = OperatorQueue(self._moves, self.gateway.submit, hold)
        self.gateway.on_login(user)

    def leave(self, session: NativeSession) -> None:
        user = session.account.user
        for group in (self._watchers, self._resuming, self.with_heartbeats, self._sessions[user]):
            group.pop(session, None)
        queue = self._queues.pop(session, None)
        if queue is not None and session.account.cancel_on_disconnect:
            queue.clear()  # Or its queued orders would arrive after the cancel, and stay open.
        self.gateway.on_logout(user)

    def submit(self, session: NativeSession, commands: list[Command]) -> None:
        requests = session.requests
        if session.account.operator:
            log_requests(session.account.user, session.connection.peer, commands)
        queue = self._queues.get(session)
        (queue.add if queue else self.gateway.submit)(commands, lambda: session.confirm(requests))

    def on_events(self, events: list[EngineEvent]) -> None:
        self._sequencer.apply(events)
        for user, reports in self._sequencer.number_reports().items():
            frames = _frames(reports)
            self.log.append(user, reports[0]["seq"], frames, len(reports))
            for session in list(self._sessions[user]):
                session.send(frames)
        watched: dict[str, bytes] = {}
        for watcher in list(self._watchers):
            if (user := watcher.account.user) not in watched:
                watched[user] = _frames(self._sequencer.watched_by(user))
            watcher.send(watched[user])

    def on_confirmed(self, batch: EventBatch) -> None:
        self._moves.on_event_batch(batch)

    def adopt(self, restated: list[EngineEvent]) -> None:
        self._sequencer.apply(restated)

    def begin_day(self) -> None:
        self.log.begin_day()
        # While the clock runs through many days, repeating a confirmation shows that we are alive.
        for session, queue in list(self._queues.items()):
            if queue.is_owed_progress():
                session.confirm(session.confirmed)

    def save(self) -> dict[str, int]:
        return dict(self._sequencer.last_seq)

    def load(self, saved: dict[str, int]) -> None:
        self._sequencer.last_seq.update(saved)

    def poll(self, now: int) -> None:
        if self._resuming:
            self._resume_some()
        if self.with_heartbeats and now - self._heartbeats_checked_at >= CHECK_HEARTBEATS_NS:
            self._heartbeats_checked_at = now
            for session in list(self.with_heartbeats):
                if not session.connection.closed:
                    session.keep_alive(now)

    def is_behind(self) -> bool:
        return any(session.is_due_a_page() for session in self._resuming)

    def _resume_some(self) -> None:
        """Sends one page for each user, to whichever of its connections has waited longest."""
        due = {each.account.user: each for each in reversed(self._resuming) if each.is_due_a_page()}
        for session in due.values():
            session.resume()
            if session in self._resuming:  # It has left if the write closed its connection.
                del self._resuming[session]
                if session.resuming_after is not None:
                    self._resuming[session] = None


def _frames(reports: list[Fields]) -> bytes:
    starts = range(0, len(reports), FRAME_REPORTS)
    parts: list[Fields] = [{"reports": reports[at : at + FRAME_REPORTS]} for at in starts]
    return b"".join(framed(ServerFrame(**part)) for part in parts)
