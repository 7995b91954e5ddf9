"""The native protocol's port."""

from collections import defaultdict
from functools import partial

from openbell.domain.commands import Command
from openbell.domain.events import EngineEvent
from openbell.domain.times import MILLISECOND, SECOND
from openbell.gateway.native.drop_copy import OrderFirms
from openbell.gateway.native.operator_log import log_requests
from openbell.gateway.native.operator_queue import ClockMoves, OperatorQueue
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.gateway.native.report_stream import ReportStream, to_frames
from openbell.gateway.native.reports import REPORTED, ReportBatch
from openbell.gateway.native.session import NativeSession, goodbye
from openbell.gateway.native.watches import Watches
from openbell.gateway.port import Port, PortHost
from openbell.gateway.read_only import without_changes
from openbell.infra.bus.merger import EventBatch
from openbell.infra.net.connection import Connection

CHECK_HEARTBEATS_NS = 20 * MILLISECOND
_WATCH = "/watch"  # After a user's name, in the saved report numbers.

_Sessions = dict[NativeSession, None]
"""A set that keeps its order, so that the same input always has the same effects."""


class NativePort(Port):
    name, config_key, protocol, follows = "native", "orders", "", REPORTED

    def __init__(self, gateway: PortHost) -> None:
        super().__init__(gateway)
        self.stream = ReportStream(gateway.data)
        self.watches = Watches(gateway)
        # By user and token. A session stays here until it is closed and its requests have run.
        self.by_token: dict[tuple[str, str], NativeSession] = {}
        self.asking: _Sessions = {}  # Those with queries waiting.
        self.with_heartbeats: _Sessions = {}
        self._sequencer = ReportSequencer()
        self._sessions: defaultdict[str, _Sessions] = defaultdict(dict)  # By user.
        self._watchers: _Sessions = {}
        self._resuming: _Sessions = {}  # The one that was sent a page most recently is last.
        self._heartbeats_checked_at = self._watches_checked_at = 0
        accounts = gateway.logins.accounts
        has_drop_copy = any(each.drop_copy and not each.operator for each in accounts.values())
        self._firms = OrderFirms(accounts) if has_drop_copy else None
        settings = gateway.config.rules.settings(gateway.config.as_of)
        self._moves = ClockMoves(gateway.links, settings.indicator_every_ns)
        self._queues: dict[NativeSession, OperatorQueue] = {}
        self._select_events()

    def new_session(self, connection: Connection) -> NativeSession:
        return NativeSession(connection, self)

    def goodbye(self, why: str) -> bytes:
        return goodbye(why)

    def join(self, session: NativeSession) -> None:
        user = session.account.user
        (self._watchers if session.watching else self._sessions[user])[session] = None
        if session.token:
            self.by_token[user, session.token] = session
        if session.resuming_after is not None:
            self._resuming[session] = None
        if session.account.operator:
            hold, submit = session.connection.hold, self.gateway.submit
            locate = partial(self.gateway.locator.locate, session.account)
            self._queues[session] = OperatorQueue(self._moves, submit, locate, hold)
            self._select_events()
        self.gateway.on_login(user)

    def leave(self, session: NativeSession) -> None:
        user = session.account.user
        for group in (self._watchers, self._resuming, self.with_heartbeats, self._sessions[user]):
            group.pop(session, None)
        self.asking.pop(session, None)
        self.release_token(session)
        queue = self._queues.pop(session, None)
        if queue is not None and session.account.cancel_on_disconnect:
            queue.clear()  # Or its queued orders would arrive after the cancel, and stay open.
        if session.account.operator:
            self._select_events()
        self.gateway.on_logout(user)

    def release_token(self, closed: NativeSession) -> None:
        key = (closed.account.user, closed.token)
        if closed.is_settled() and self.by_token.get(key) is closed:
            del self.by_token[key]

    def submit(self, session: NativeSession, commands: list[Command]) -> None:
        requests = session.requests
        if session.account.read_only:
            # The gateway would do this too, but only after a long move of the clock had begun.
            commands = without_changes(session.account.user, commands)
        if session.account.operator:
            log_requests(session.account.user, session.connection.peer, commands)
        queue = self._queues.get(session)
        (queue.add if queue else self.gateway.submit)(commands, lambda: session.confirm(requests))

    def on_events(self, events: list[EngineEvent]) -> None:
        self._sequencer.apply(events)
        if self._firms is not None:
            self._firms.apply(events)
        if self._watchers or self.watches.since:
            self._send_to_watchers()

    def on_own_events(self, events: list[EngineEvent]) -> None:
        for user, reports in self._sequencer.number_reports(events).items():
            frames = self.stream.add(user, reports)
            for session in list(self._sessions[user]):
                session.send(frames)

    def on_confirmed(self, batch: EventBatch) -> None:
        self._moves.on_event_batch(batch)
        if (record := batch.record) is not None and record.omitted_accounts:
            self._sequencer.count_omitted(record.omitted_accounts[:], record.omitted_reports[:])

    def adopt(self, restated: list[EngineEvent]) -> None:
        self._sequencer.apply(restated)
        self.watches.skip_to_now()
        if self._firms is not None:
            self._firms.apply(restated)

    def begin_day(self) -> None:
        self.stream.log.begin_day()
        self.watches.stream.log.begin_day()
        if self._firms is not None:
            self._firms.begin_day()
        # While the clock runs through many days, repeating a confirmation shows that we are alive.
        for session, queue in list(self._queues.items()):
            if queue.is_owed_progress():
                session.confirm(session.confirmed)

    def save(self) -> dict[str, int]:
        watches = {user + _WATCH: seq for user, seq in self.watches.save().items()}
        return dict(self._sequencer.last_seq) | watches

    def load(self, saved: dict[str, int]) -> None:
        own = {user: seq for user, seq in saved.items() if not user.endswith(_WATCH)}
        self._sequencer.last_seq.update(own)
        self.stream.last_seq.update(own)
        self.watches.load({key.removesuffix(_WATCH): saved[key] for key in saved.keys() - own})

    def poll(self, now: int) -> None:
        if self._resuming:
            self._resume_some()
        if self.asking:
            self._ask_due()
        if self.watches.since and not self.server.held and now - self._watches_checked_at >= SECOND:
            self._watches_checked_at = now
            self.watches.end_unused(
                {each.account.user for each in self._watchers if each.token}, now
            )
            self._select_events()
        if self.with_heartbeats and now - self._heartbeats_checked_at >= CHECK_HEARTBEATS_NS:
            self._heartbeats_checked_at = now
            for session in list(self.with_heartbeats):
                if not session.connection.closed:
                    session.keep_alive(now)

    def is_behind(self) -> bool:
        return any(session.is_due_a_page() for session in self._resuming) or any(
            session.queries.is_due(session.confirmed) for session in self.asking
        )

    def _select_events(self) -> None:
        """Only an operator's watch shows the other gateways' firms."""
        accounts = self.gateway.logins.accounts
        users = [*self.watches.since, *(each.account.user for each in self._watchers)]
        self.gateway.follow_every_firm(any(accounts[user].operator for user in users))

    def _ask_due(self) -> None:
        for session in list(self.asking):
            if not session.connection.closed and session.queries.is_due(session.confirmed):
                session.queries.ask_next()
            if not session.queries.waiting:
                self.asking.pop(session, None)

    def _send_to_watchers(self) -> None:
        number = self.gateway.event_number
        frames = {
            (user, True): self.watches.stream.add(user, self._watched(user, number))
            for user, since in self.watches.since.items()
            if since <= number
        }
        for watcher in list(self._watchers):
            user = watcher.account.user
            if (key := (user, bool(watcher.token))) not in frames:
                frames[key] = to_frames(self._watched(user, None))
            watcher.send(frames[key])

    def _watched(self, user: str, number: int | None) -> ReportBatch:
        account = self.gateway.logins.accounts[user]
        if account.operator:
            # A batch from before its login may lack other firms' events, and so leave a gap.
            is_whole = self.gateway.is_as_selected
            return self._sequencer.watch(user, None, number) if is_whole else ReportBatch()
        assert self._firms is not None
        return self._sequencer.watch(user, partial(self._firms.is_for, account.firm), number)

    def _resume_some(self) -> None:
        """Sends one page for each user, to whichever of its connections has waited longest."""
        due = {each.account.user: each for each in reversed(self._resuming) if each.is_due_a_page()}
        for session in due.values():
            session.resume()
            if session in self._resuming:  # It has left if the write closed its connection.
                del self._resuming[session]
                if session.resuming_after is not None:
                    self._resuming[session] = None
