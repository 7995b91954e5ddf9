"""One connection that speaks the native protocol."""

from typing import Protocol

from openbell.domain.accounts import Account
from openbell.domain.commands import Command
from openbell.gateway.native.report_log import PAGE_BYTES, TwoDays
from openbell.gateway.native.requests import to_command
from openbell.runtime.tcp import Connection
from openbell.wire.frames import BadFrame, Deframer, framed, parse
from openbell.wire.v1.orders_pb2 import ClientFrame, LoggedIn, Login, ServerFrame

MAX_FRAME_BYTES = 1 << 20
MAX_FRAME_REQUESTS = 4096
_TOO_OLD = "reports from before the last trading day are not kept"


class Host(Protocol):
    def authenticate(self, peer: str, user: str, password: str) -> Account | None: ...

    def last_seq(self, user: str) -> int: ...

    def last_lost(self, user: str) -> int: ...
    def join(self, session: "NativeSession") -> None: ...

    def leave(self, session: "NativeSession") -> None: ...

    def submit(self, session: "NativeSession", commands: list[Command]) -> None: ...

    def drop(self, error: BadFrame) -> None: ...


class NativeSession:
    account: Account

    def __init__(self, connection: Connection, host: Host) -> None:
        self.watching = False
        self.requests = 0
        self.resuming_after: int | None = None
        self.connection = connection
        self._host = host
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._logged_in = False

    def on_data(self, data: bytes) -> None:
        self._deframer.feed(data)
        try:
            while self.resuming_after is None and (whole := self._deframer.next()) is not None:
                self._on_frame(parse(ClientFrame, whole))
                if self.connection.closed:
                    return
        except BadFrame as error:
            self._host.drop(error)
            self._hang_up(str(error))

    def on_close(self) -> None:
        if self._logged_in:
            self._host.leave(self)

    def send(self, frames: bytes) -> None:
        if self.resuming_after is None:
            self.connection.write(frames)

    def confirm(self, requests: int) -> None:
        self.connection.write(framed(ServerFrame(journaled=requests)))

    def resume(self, reports: TwoDays) -> None:
        """Send more of what the client missed, as fast as it reads. Its requests wait."""
        if self.resuming_after is None or len(self.connection.unsent) > PAGE_BYTES:
            return None
        last_seq = self._host.last_seq(self.account.user)
        if self.resuming_after < self._host.last_lost(self.account.user):
            return self._hang_up(_TOO_OLD)
        if self.resuming_after < last_seq:
            frame, self.resuming_after = reports.read_after(self.account.user, self.resuming_after)
            self.connection.write(frame)
        if self.resuming_after == last_seq:
            self.resuming_after = None
            self.connection.hold(False)
            self.on_data(b"")
        return None

    def _on_frame(self, frame: ClientFrame) -> None:
        if frame.HasField("login") == self._logged_in:
            raise BadFrame("the first frame, and only the first, must have a login")
        if len(frame.requests) > MAX_FRAME_REQUESTS:
            raise BadFrame(f"a frame may hold at most {MAX_FRAME_REQUESTS:,} requests")
        if not self._logged_in:
            if frame.requests:
                raise BadFrame("send requests in a frame after the login")
            self._log_in(frame.login)
        elif commands := [to_command(self.account, request) for request in frame.requests]:
            self.requests += len(commands)
            self._host.submit(self, commands)

    def _log_in(self, login: Login) -> None:
        account = self._host.authenticate(self.connection.peer, login.user, login.password)
        if account is None:
            return self._hang_up("wrong user or password")
        if login.watch and not account.operator:
            return self._hang_up("only an operator may watch")
        if login.watch and login.HasField("after"):
            return self._hang_up("a watch cannot be resumed")
        last_seq = self._host.last_seq(account.user)
        if login.after > last_seq:
            return self._hang_up(
                f"cannot resume after report {login.after}: the last is {last_seq}"
            )
        lost = self._host.last_lost(account.user)
        if 0 < login.after < lost:
            return self._hang_up(f"{_TOO_OLD}; the oldest is {lost + 1}")
        self.account = account
        self.watching = login.watch
        self._logged_in = True
        self.connection.greeted()
        self.connection.write(
            framed(ServerFrame(logged_in=LoggedIn(last_seq=last_seq, last_lost=lost)))
        )
        if login.HasField("after") and max(login.after, lost) < last_seq:
            self.resuming_after = max(login.after, lost)
            self.connection.hold(True)
        return self._host.join(self)

    def _hang_up(self, why: str) -> None:
        self.connection.hang_up(framed(ServerFrame(goodbye=why)))
