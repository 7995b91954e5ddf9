"""A logged-in session of the native protocol."""

from typing import Protocol

from openbell.protocols.native.values import Fields
from openbell.sdk.net.frame_stream import FrameStream
from openbell.wire.v1.orders_pb2 import ClientFrame, Login, Report, ServerFrame
from openbell.wire.v1.queries_pb2 import Answer, Query

FRAME_REQUESTS = 512
HEARTBEAT_SECONDS = 5.0


class Transport(Protocol):
    """Carries requests and reports, to an embedded exchange or over TCP to a running one."""

    def send(self, requests: list[Fields], ahead: int = 0) -> list[Report]:
        """Send, and wait until at most `ahead` requests are unanswered. Returns what arrived."""

    def wait(self) -> list[Report]:
        """Blocks for the next reports. Call it only when some are expected."""

    def ask(self, query: Query) -> list[Answer]:
        """The parts of the answer. Reports that arrive meanwhile are kept for the next call."""


class TcpTransport:
    def __init__(
        self, address: str, login: Login, timeout: float, heartbeat: float | None = None
    ) -> None:
        """Connects and logs in.

        By default, heartbeats are on only for an account with `cancel_on_disconnect`. For any other
        they would protect no orders, and would disconnect a program that is stopped in a debugger.
        """
        self._stream = FrameStream(address, timeout)
        self._sent = 0
        self._journaled = 0
        self._queries = 0
        self._inbox: list[Report] = []  # Kept here, so that a time-out loses nothing.
        try:
            self._stream.send(ClientFrame(login=login))
            logged_in = self._stream.expect(ServerFrame).logged_in
            if heartbeat is None:
                heartbeat = HEARTBEAT_SECONDS if logged_in.cancel_on_disconnect else 0
            if heartbeat:
                beat = ClientFrame(heartbeat_ms=round(heartbeat * 1000))
                self._stream.start_heartbeats(beat, heartbeat)
        except BaseException:
            self._stream.close()
            raise
        self.seq_at_login = logged_in.last_seq
        resumed = max(login.after, logged_in.last_lost)
        self.seq = resumed if login.HasField("after") else self.seq_at_login

    def send(self, requests: list[Fields], ahead: int = 0) -> list[Report]:
        for start in range(0, len(requests), FRAME_REQUESTS):
            frame: Fields = {"requests": requests[start : start + FRAME_REQUESTS]}
            self._stream.send(ClientFrame(**frame))
            self._sent += len(frame["requests"])
        while self._sent - self._journaled > ahead:
            self._store(self._stream.expect(ServerFrame))
        return self._drain_inbox()

    def receive(self, timeout: float) -> list[Report]:
        """Wait up to `timeout` for a frame. Returns its reports and any that were waiting."""
        if frame := self._stream.receive(ServerFrame, 0 if self._inbox else timeout):
            self._store(frame)
        return self._drain_inbox()

    def wait(self) -> list[Report]:
        self._store(self._stream.expect(ServerFrame))
        return self._drain_inbox()

    def ask(self, query: Query) -> list[Answer]:
        self._queries = query.id = self._queries + 1
        self._stream.send(ClientFrame(query=query))
        parts: list[Answer] = []
        while not (parts and parts[-1].last):
            self._store(frame := self._stream.expect(ServerFrame))
            if frame.answer.id == query.id:
                parts.append(frame.answer)
        return parts

    def close(self) -> None:
        self._stream.close()

    def _store(self, frame: ServerFrame) -> None:
        self._inbox += frame.reports
        self._journaled = frame.journaled or self._journaled

    def _drain_inbox(self) -> list[Report]:
        reports, self._inbox = self._inbox, []
        if reports:
            self.seq = reports[-1].seq
        return reports
