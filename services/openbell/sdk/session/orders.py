"""The order session: logging in again, resuming the reports, and resending what never ran."""

import secrets

from openbell.errors import ConnectionLost, InputError, LoginRefused, OpenbellError
from openbell.protocols.native.frames import BadFrame, parse
from openbell.protocols.native.values import Fields
from openbell.sdk.client.reports import to_datetime, to_event
from openbell.sdk.client.transport import HEARTBEAT_SECONDS
from openbell.sdk.client.types import Gap
from openbell.sdk.session.in_flight import InFlight, SentRequest
from openbell.sdk.session.inbox import Inbox
from openbell.sdk.session.link import Link, Options
from openbell.wire.v1.orders_pb2 import ClientFrame, LoggedIn, Login, Report, ServerFrame
from openbell.wire.v1.queries_pb2 import Answer, Query

MAX_UNREAD_EVENTS = 500_000


class SentBarrier(SentRequest):
    """Its time is absolute, so a second copy moves the clock no further."""

    def __init__(self, until: int) -> None:
        super().__init__({"barrier": {"id": secrets.token_hex(8), "until_ns": until}}, True)
        self.time: int | None = None  # Of the answer, which comes after the confirmation.

    def is_over(self) -> bool:
        return self.time is not None or self.error is not None

    def rename(self) -> None:
        """Two copies with one id on one shard would count as two shards' answers."""
        self.id = self.body["id"] = secrets.token_hex(8)


class OrderSession(Link):
    port = "orders"

    def __init__(
        self, options: Options, after: int | None, heartbeat: float | None, watch: bool
    ) -> None:
        super().__init__(options)
        self.watch = watch
        self.heartbeat = heartbeat  # In seconds. If None, the first login chooses.
        self.logged_in = False
        self.ever_logged_in = False
        self.may_operate = False
        self.inbox = Inbox()
        self.in_flight = InFlight()
        self.barriers: dict[str, SentBarrier] = {}  # By id, while a call waits for the answer.
        self.queries: dict[int, tuple[Query, list[Answer]]] = {}  # Likewise, with its parts so far.
        self.waiting_calls = 0
        self._token = secrets.token_hex(16)
        self._received = after  # The number of the last report.
        self._caught_up_at = 0  # Reports up to this one are from before this login.
        self._refusal = ""  # Why the gateway would not resume.
        self._time = 0  # Of the last report.
        self._last_query = 0

    @property
    def seq(self) -> int:
        first = self.inbox.first_seq()
        return self._received or 0 if first is None else first - 1

    def wants_data(self) -> bool:
        return len(self.inbox) < MAX_UNREAD_EVENTS or self.waiting_calls > 0

    def beat(self) -> ClientFrame:
        return ClientFrame(heartbeat_ms=round((self.heartbeat or 0) * 1000))

    def send(self, request: SentRequest) -> None:
        """Only while it is up."""
        frame: Fields = {"requests": self.in_flight.add(request)}
        self._write(ClientFrame(**frame))

    def ask(self, query: Query) -> list[Answer]:
        """Only while it is up. Returns the list that the answer's parts will be added to."""
        self._last_query = query.id = self._last_query + 1
        parts: list[Answer] = []
        self.queries[query.id] = (query, parts)
        self._write(ClientFrame(query=query))
        return parts

    def abandon(self, error: OpenbellError) -> int:
        """Nothing that is in flight will be sent again. Returns how many may not have run."""
        unanswered = self.in_flight.take_unanswered()
        for request in unanswered:
            request.error = error
        return len(unanswered)

    def _may_retry(self) -> bool:
        return self.options.reconnect and self.ever_logged_in

    def _start_over(self, cause: str) -> None:
        super()._start_over(cause)
        self.logged_in = False

    def _on_open(self, credentials: Fields) -> None:
        login = Login(**credentials)
        self.in_flight.user = login.user
        login.token, login.watch = self._token, self.watch
        login.idle_ms = round(self.options.idle_seconds * 1000)
        if self._refusal and not self.watch:
            login.after = 0  # All that is kept.
        elif self._received is not None and not self._refusal:
            login.after = self._received
        self._write(ClientFrame(login=login))

    def _on_frame(self, data: bytes) -> None:
        frame = parse(ServerFrame, data)
        if frame.goodbye:
            return self._on_goodbye(frame)
        if frame.HasField("logged_in"):
            self._on_login(frame.logged_in)
        elif not self.logged_in:
            raise BadFrame("its first frame does not answer the login")
        else:
            self.progress_at = self.clock()
        for report in frame.reports:
            self._on_report(report)
        if self.up:
            self.in_flight.confirm(frame.journaled)
        elif self.logged_in and (self._received or 0) >= self._caught_up_at:
            self._on_caught_up()
        if frame.HasField("answer") and frame.answer.id in self.queries:
            self.queries[frame.answer.id][1].append(frame.answer)
        return None

    def _on_goodbye(self, frame: ServerFrame) -> None:
        if not frame.refused or self.logged_in:
            self.lost(ConnectionLost(frame.goodbye))
        elif self.ever_logged_in and not self._refusal:
            # If it is only our place that is gone, a login that names none will succeed.
            self._refusal = frame.goodbye
            self._start_over(frame.goodbye)
        else:
            self.end(LoginRefused(frame.goodbye))

    def _on_login(self, logged_in: LoggedIn) -> None:
        last, received, refusal = logged_in.last_seq, self._received, self._refusal
        if received is not None and received > last and not self.watch:
            return self.end(LoginRefused(refusal))  # This exchange has another history.
        start = last if received is None or (refusal and self.watch) else logged_in.last_lost
        if self.ever_logged_in and (start > (received or 0) or (refusal and self.watch)):
            self._on_gap(start, refusal or "reports from before the last trading day are not kept")
        self._received = start if refusal and self.watch else max(received or 0, start)
        self._caught_up_at, self._refusal = last, ""
        self.logged_in = self.ever_logged_in = True
        self.may_operate = logged_in.operator and not logged_in.read_only
        if self.heartbeat is None:
            self.heartbeat = HEARTBEAT_SECONDS if logged_in.cancel_on_disconnect else 0
        if self.heartbeat:
            self._write(self.beat())
        return None

    def _on_gap(self, seq: int, why: str) -> None:
        """The reports that would show what ran are gone, so nothing may be sent again."""
        error = ConnectionLost(f"{why}, so the request may or may not have run")
        if count := self.abandon(error):
            why += f". Requests that may or may not have run: {count:,}"
        for barrier in self.barriers.values():
            barrier.error = error
        self._add_gap(seq, why)

    def _add_gap(self, seq: int, why: str) -> None:
        self.inbox.add(
            seq, Gap(time=to_datetime(self._time), symbol="", source="orders", detail=why)
        )

    def _on_report(self, report: Report) -> None:
        if report.seq <= (self._received or 0):
            return  # After a refusal we ask for all that is kept, and may have some of it.
        self._received, self._time = report.seq, report.time_ns
        answers = None
        if not self.watch or report.account == self.in_flight.user:
            answers = self.in_flight.note(report)
            if self.in_flight.is_second_answer(report):
                return
        if self.barriers and (barrier := self.barriers.get(report.settled.id)):
            barrier.time = report.time_ns
        elif report.HasField("rejected"):
            rejected = report.rejected
            if barrier := self.barriers.get(rejected.id):
                barrier.error = InputError(rejected.detail)
                return
            if answers is not None and answers.receipt:
                return  # Not the program's request.
        if (event := to_event(report)) is not None:
            self.inbox.add(report.seq, event, answers)

    def _on_caught_up(self) -> None:
        """The gateway has finished with the last connection, and we have every report of it."""
        away = self.clock() - self.changed_at
        unanswered = self.in_flight.take_unanswered()
        self.in_flight.begin_connection()
        self._come_up()
        # A call that still waits has not timed out. Any other order is now too stale to send.
        stale = {each for each in unanswered if each.orphaned or not each.waited_for}
        if stale and away > self.options.timeout:
            why = f"after {away:.0f} s, requests that never ran were not sent again: {len(stale):,}"
            self._add_gap((self._received or 0) + 1, why)
            for request in stale:
                request.error = ConnectionLost(why)
        for request in unanswered:
            if isinstance(request, SentBarrier) and request.id in self.barriers:
                del self.barriers[request.id]
                request.rename()
                self.barriers[request.id] = request
            if request.error is None:
                self.send(request)
        for query, parts in self.queries.values():
            if not (parts and parts[-1].last):
                parts.clear()
                self._write(ClientFrame(query=query))
