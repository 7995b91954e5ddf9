"""One connection that speaks the native protocol."""

import time
from typing import TYPE_CHECKING

from openbell.domain.accounts import Account
from openbell.domain.times import MILLISECOND, SECOND
from openbell.gateway.native.query_queue import QueryQueue
from openbell.gateway.native.report_stream import ReportStream
from openbell.gateway.native.request_reader import read_requests
from openbell.infra.net.connection import Connection, LoginPending
from openbell.infra.storage.message_log import PAGE_BYTES
from openbell.protocols.native.frames import BadFrame, Deframer, framed, parse
from openbell.wire.v1.orders_pb2 import ClientFrame, LoggedIn, Login, ServerFrame

if TYPE_CHECKING:
    from openbell.gateway.native.port import NativePort

MAX_FRAME_BYTES = 1 << 20
MAX_LOGIN_BYTES = 4 << 10
MAX_FRAME_REQUESTS = 4096
MAX_TOKEN = 64
MIN_HEARTBEAT_MS = 100
MISSED_HEARTBEATS = 3
_HEARTBEAT = framed(ServerFrame())
_FRAME_COST = 4  # A frame takes about as long to read as this many requests.
_TOO_OLD = "reports from before the last trading day are not kept"


def goodbye(why: str, refused: bool = False) -> bytes:
    return framed(ServerFrame(goodbye=why, refused=refused))


class NativeSession:
    """The first frame is a login. A client that resumes is not read until it has caught up."""

    account: Account
    queries: QueryQueue
    _stream: ReportStream

    def __init__(self, connection: Connection, port: "NativePort") -> None:
        self.watching = False  # Whether it gets other accounts' reports too.
        self.token = ""
        self.requests = 0
        self.confirmed = 0  # How many of its requests it has been told are in the journal.
        self.resuming_after: int | None = None  # While it is behind, the last report that it has.
        self.connection = connection
        self._port = port
        self._deframer = Deframer(MAX_LOGIN_BYTES)
        self._logged_in = False
        self._heartbeat_ns = self._idle_ns = self._sent_at = self._held_at = 0

    def on_data(self, data: bytes) -> None:
        self._deframer.feed(data)
        work = 0
        try:
            while self.resuming_after is None and (whole := self._deframer.next()) is not None:
                work += _FRAME_COST + self._on_frame(whole)
                if self.connection.closed:
                    return
                if work >= MAX_FRAME_REQUESTS and self._deframer.size():
                    self.connection.defer()  # Other clients go first, and then the rest of this.
                    break
        except BadFrame as error:
            self._port.drop(BadFrame(f"{self.connection.describe()}: {error}"))
            self.connection.hang_up(goodbye(str(error), refused=not self._logged_in))
        self.connection.keep(self._deframer.size())

    def on_close(self) -> None:
        self._deframer.clear()  # The session itself lasts until its requests are journaled.
        if self._logged_in:
            self._port.leave(self)

    def send(self, frames: bytes) -> None:
        if self.resuming_after is None:
            self.connection.write(frames)

    def confirm(self, requests: int) -> None:
        self.confirmed = requests
        self.connection.write(framed(ServerFrame(journaled=requests)))
        if self.connection.closed:
            self._port.release_token(self)

    def is_settled(self) -> bool:
        """Whether each of its requests has been journaled, or dropped for good."""
        return self.confirmed == self.requests

    def keep_alive(self, now: int) -> None:
        """For a client that asked for heartbeats: sends ours, and cuts it off if it is silent."""
        connection, timeout = self.connection, MISSED_HEARTBEATS * self._heartbeat_ns
        if connection.is_held():
            self._held_at = now  # We stopped reading this client, so its silence is no time-out.
        silence = now - max(connection.heard_at, self._held_at)
        every = min(self._heartbeat_ns or self._idle_ns, self._idle_ns or self._heartbeat_ns)
        if 0 < timeout < silence and not connection.has_unread():
            cause = f"nothing came for {timeout / SECOND:g} s"
            connection.cut_off_for_silence(cause, goodbye(f"no heartbeat: {cause}"))
        elif now - self._sent_at >= every and not connection.unsent:
            self._sent_at = now
            connection.write(_HEARTBEAT)

    def is_due_a_page(self) -> bool:
        return self.resuming_after is not None and len(self.connection.unsent) <= PAGE_BYTES

    def resume(self) -> None:
        """Sends a page of the reports that the client missed. After the last, it is read again."""
        if self.resuming_after is None or self.connection.closed:
            return None
        user = self.account.user
        last_seq = self._stream.last_seq[user]
        if self.resuming_after < self._stream.last_lost(user):
            return self._refuse(_TOO_OLD)
        if self.resuming_after < last_seq:
            frame, self.resuming_after = self._stream.log.read_after(user, self.resuming_after)
            self.connection.write(frame)
        if self.resuming_after == last_seq:
            self.resuming_after = None
            self.connection.hold(False)
            self.connection.defer()
        return None

    def _on_frame(self, data: bytes) -> int:
        """Returns how many requests it held."""
        frame = parse(ClientFrame, data)
        if frame.HasField("login") == self._logged_in:
            raise BadFrame("the first frame, and only the first, must have a login")
        if len(frame.requests) > MAX_FRAME_REQUESTS:
            raise BadFrame(f"a frame may hold at most {MAX_FRAME_REQUESTS:,} requests")
        if 0 < (heartbeat_ms := frame.heartbeat_ms) < MIN_HEARTBEAT_MS:
            raise BadFrame(f"heartbeat_ms must be at least {MIN_HEARTBEAT_MS}")
        if not self._logged_in:
            if frame.requests or frame.HasField("query"):
                raise BadFrame("send requests in a frame after the login")
            self._log_in(frame.login)
        elif commands := read_requests(self.account, frame, data):
            self.requests += len(commands)
            self._port.submit(self, commands)
        if frame.HasField("query") and not self.connection.closed:
            self._port.asking[self] = None
            self.queries.add(frame.query, self.requests)
        if heartbeat_ms:
            self._heartbeat_ns = heartbeat_ms * MILLISECOND
            self._start_heartbeats()
        return len(frame.requests)

    def _start_heartbeats(self) -> None:
        if not self.connection.closed:
            self._sent_at = self._sent_at or time.monotonic_ns()
            self._port.with_heartbeats[self] = None

    def _log_in(self, login: Login) -> None:
        if len(login.token) > MAX_TOKEN:
            raise BadFrame(f"a token has at most {MAX_TOKEN} characters")
        if 0 < login.idle_ms < MIN_HEARTBEAT_MS:
            raise BadFrame(f"idle_ms must be at least {MIN_HEARTBEAT_MS}")
        account = self._port.authenticate(self.connection.peer, login.user, login.password)
        if account is None:
            return self._refuse("wrong user or password")
        if login.watch and not (account.operator or account.drop_copy):
            return self._refuse("only an operator may watch, or a drop copy login its own firm")
        if why := self._why_not_resumed(login, account.user):
            return self._refuse(why)
        self._take_over(account.user, login.token)
        if why := self.connection.admit(account):
            return self.connection.hang_up(goodbye(why))
        return self._begin(login, account)

    def _why_not_resumed(self, login: Login, user: str) -> str:
        watches, after = self._port.watches, login.after
        if not login.HasField("after"):
            return ""
        if login.watch and not login.token:
            return "a watch cannot be resumed without a token"
        if login.watch and after and after < watches.since.get(user, after + 1):
            return "the watch would have a gap: the reports since it ended were not kept"
        stream = watches.stream if login.watch else self._port.stream
        if after > (last_seq := stream.last_seq[user]):
            return f"cannot resume after report {after}: the last is {last_seq}"
        lost = stream.last_lost(user)
        return f"{_TOO_OLD}; the oldest is {lost + 1}" if 0 < after < lost else ""

    def _take_over(self, user: str, token: str) -> None:
        """Ends the earlier connection with this token, and waits for what it had sent."""
        if earlier := self._port.by_token.get((user, token)):
            earlier.connection.hang_up(goodbye("another connection has logged in with this token"))
            if not earlier.is_settled():
                raise LoginPending(lambda now: earlier.is_settled(), lambda: None, lambda: True)

    def _begin(self, login: Login, account: Account) -> None:
        port, user = self._port, account.user
        self.account, self.watching, self.token = account, login.watch, login.token
        self.queries = QueryQueue(port.gateway, account, self.connection)
        self._logged_in = True
        self._deframer.max_frame_bytes = MAX_FRAME_BYTES
        self._stream = port.stream
        if login.watch and login.token:
            self._stream = port.watches.stream
            port.watches.begin(user)
        last_seq, lost = self._stream.last_seq[user], self._stream.last_lost(user)
        if login.HasField("after") and max(login.after, lost) < last_seq:
            self.resuming_after = max(login.after, lost)
            self.connection.hold(True)
        port.join(self)  # First, since a write may close the connection.
        logged_in = LoggedIn(
            last_seq=last_seq,
            last_lost=lost,
            cancel_on_disconnect=account.cancel_on_disconnect,
            operator=account.operator,
            read_only=account.read_only,
        )
        self.connection.write(framed(ServerFrame(logged_in=logged_in)))
        if login.idle_ms:
            self._idle_ns = login.idle_ms * MILLISECOND
            self._start_heartbeats()

    def _refuse(self, why: str) -> None:
        self.connection.hang_up(goodbye(why, refused=True))
