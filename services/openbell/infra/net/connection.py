"""Client connections over TCP. Nothing blocks, so one slow client never slows another."""

import socket
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import structlog

from openbell.domain.accounts import Account
from openbell.domain.times import SECOND
from openbell.infra.net import socket_options
from openbell.infra.net.budget import READ_BYTES, Backlog, CutOff
from openbell.infra.net.tls import TlsLayer

if TYPE_CHECKING:
    from openbell.infra.net.server import Server

MAX_UNSENT_BYTES = 64 << 20
GREETING_NS = 30 * SECOND
GREETING_READ_BYTES = 4 << 10

log = structlog.get_logger()


class TcpSession(Protocol):
    def on_data(self, data: bytes) -> None: ...

    def on_close(self) -> None: ...


class LoginPending(Exception):
    """Passes through a session whose login cannot be answered at once.

    Its connection stops reading until `is_done(now)`. Then a new session gets the same bytes, so a
    session must do nothing that lasts before its login.
    """

    def __init__(
        self,
        is_done: Callable[[int], bool],
        abandon: Callable[[], None],
        is_being_checked: Callable[[], bool],
    ) -> None:
        self.is_done = is_done
        self.abandon = abandon
        self.is_being_checked = is_being_checked


class Connection:
    """Closing it frees its buffers and its session at once, without the garbage collector."""

    session: TcpSession

    def __init__(self, server: "Server", sock: socket.socket, host: str, port: int) -> None:
        self.host = host
        self.peer = f"{host}:{port}"
        self.user = ""
        self.heard_at = time.monotonic_ns()
        self.greet_by: int | None = self.heard_at + GREETING_NS
        self.unsent = bytearray()
        self.closed = False
        self._server = server
        self._pool = server.loop.budget
        self._quota = server.quota_before_login
        self._socket = sock
        self._held = False
        self._deferred = False
        self._watched = (False, False)
        self._tunnel = TlsLayer(server.tls) if server.tls else None
        self._greeting = bytearray()
        self._greeting_bytes = 0  # With TLS's own.
        self._kept = 0
        self._kept_since = self._unsent_since = 0
        self._abandon: Callable[[], None] | None = None

    def admit(self, account: Account | None = None) -> str:
        """The client has said who it is. Returns why it cannot stay, and the session then hangs up.

        A port with no login gives no account.
        """
        self.user = account.user if account else ""
        if refusal := self._server.admit(self, account):
            return refusal
        self.greet_by = None
        self._greeting = bytearray()
        if account is not None:
            self._quota.waiting.pop(self._take_turn, None)
            self._quota = self._pool.quotas[account.user]
            self.rewatch()
        return ""

    def describe(self) -> str:
        return f"{self.user or 'a client'} at {self.peer} on {self._server.name}"

    def hold(self, held: bool) -> None:
        """Stop or start reading, which TCP passes back to the client."""
        self._held = held
        self.rewatch()

    def is_held(self) -> bool:
        return self._is_paused() or self._take_turn in self._quota.waiting

    def has_unread(self) -> bool:
        """Ask before a time-out, since what came during a long turn is still in the kernel."""
        try:
            return bool(self._socket.recv(1, socket.MSG_PEEK))
        except OSError:
            return False

    def is_being_checked(self) -> bool:
        wait = self._server.waiting.get(self)
        return wait is not None and wait.is_being_checked()

    def spend(self, size: int) -> None:
        """Count work against its account's part of this turn, as if so many bytes were read."""
        self._quota.spent += size
        self._pool.in_use.add(self._quota)

    def defer(self) -> None:
        """The session has done enough for one turn. In another it gets `on_data(b"")`."""
        self._deferred = True
        self.spend(READ_BYTES)
        self.rewatch()

    def keep(self, size: int) -> None:
        """How much the session itself holds for this client. It may close any connection."""
        growth, self._kept = size - self._kept, size
        if growth < 0 or 0 < growth == size:
            self._kept_since = time.monotonic_ns()
        if growth > 0:
            self._pool.grow(growth)

    def backlog(self) -> Backlog:
        """Another thread may ask."""
        now = time.monotonic_ns()
        since = min(self._unsent_since or now, self._kept_since if self._kept else now)
        return Backlog(
            len(self.unsent) + len(self._greeting) + self._kept, since, self.cut_off_as_slow
        )

    def write(self, data: bytes) -> None:
        """Sent at the end of the turn. It may close any connection."""
        if self.closed:
            return
        if len(self.unsent) > MAX_UNSENT_BYTES:
            self.cut_off_as_slow(f"over {MAX_UNSENT_BYTES >> 20} MiB waited for it")
            return
        if self._tunnel:
            data = self._tunnel.encrypt(data)
        self.unsent += data
        self._server.unflushed.add(self)
        self._pool.grow(len(data))

    def flush(self) -> None:
        if self.closed:
            return
        try:
            del self.unsent[: self._socket.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        self._unsent_since = (self._unsent_since or time.monotonic_ns()) if self.unsent else 0
        self.rewatch()

    def hang_up(self, last_words: bytes) -> None:
        """To the session it is closed at once. The socket lingers, to get the words across."""
        self.write(last_words)
        if not self.closed:
            self.unsent += self._tunnel.goodbye() if self._tunnel else b""
            unsent, session = self.unsent, self._retire()
            self._server.lingering.add(self._socket, unsent)
            session.on_close()

    def close(self, *, reset: bool = False) -> None:
        if not self.closed:
            session = self._retire()
            (socket_options.reset if reset else socket.socket.close)(self._socket)
            session.on_close()

    def cut_off_as_slow(self, cause: str = "") -> None:
        if self.closed:
            return
        self._pool.cut_offs[CutOff.SLOW.name] += 1
        limit = self._pool.buffer_bytes >> 20
        log.warning(
            "cut off a client that is not reading",
            port=self._server.name,
            user=self.user,
            peer=self.peer,
            cause=cause or f"it was the slowest when all clients' buffers reached {limit} MiB",
        )
        self.close(reset=True)

    def cut_off_for_silence(self, cause: str, last_words: bytes = b"") -> None:
        self._pool.cut_offs[CutOff.SILENT.name] += 1
        log.warning(
            "closed a connection that sent no heartbeat",
            port=self._server.name,
            user=self.user,
            peer=self.peer,
            cause=cause,
        )
        self.hang_up(last_words)

    def close_if_lost(self) -> None:
        if not self.closed and socket_options.is_lost(self._socket):
            self._lost()

    def wait_for(self, wait: LoginPending) -> None:
        """For a session that checks its login outside `on_data`. It gets no more calls."""
        if self.closed:
            wait.abandon()
            return
        self._server.waiting[self] = wait.with_traceback(None)
        self._abandon = wait.abandon
        self.rewatch()

    def start_over(self, session: TcpSession) -> None:
        self.session = session
        greeting, self._greeting = bytes(self._greeting), bytearray()
        self._hand_over(greeting)
        self.rewatch()

    def rewatch(self) -> None:
        if self.closed:
            return
        if self._deferred and not self._is_paused():
            self._queue_up()
        reading = not self.is_held()
        if self._watched != (reading, bool(self.unsent)):
            self._watched = (reading, bool(self.unsent))
            self._server.loop.watch(
                self._socket.fileno(),
                self._on_readable if reading else None,
                self.flush if self.unsent else None,
            )

    def _is_paused(self) -> bool:
        return self._held or self._server.held or self in self._server.waiting

    def _lost(self) -> None:
        cause = f"its machine did not answer for {socket_options.LOST_SECONDS} s"
        self.cut_off_for_silence(cause)

    def _retire(self) -> TcpSession:
        self.closed = True
        self._server.loop.watch(self._socket.fileno(), None)
        self._server.forget(self)
        self._quota.waiting.pop(self._take_turn, None)
        if self._abandon is not None:
            self._abandon()
        self.unsent, self._greeting, self._kept = bytearray(), bytearray(), 0
        self._tunnel = self._abandon = None
        session = self.session
        del self.session  # It refers to us.
        return session

    def _queue_up(self) -> None:
        self._quota.waiting[self._take_turn] = None
        self._pool.in_use.add(self._quota)

    def _on_readable(self) -> None:
        quota = self._quota
        if quota.held or quota.waiting or quota.spent >= READ_BYTES:
            self._queue_up()
            self.rewatch()
        else:
            self._read()

    def _take_turn(self) -> None:
        if not self._is_paused():
            if self._deferred:
                self._deferred = False
                self._hand_over(b"")
            else:
                self._read()
        self.rewatch()

    def _read(self) -> None:
        try:
            data = self._socket.recv(GREETING_READ_BYTES if self.greet_by else READ_BYTES)
        except BlockingIOError:
            return
        except TimeoutError:
            self._lost()
            return
        except OSError:
            data = b""
        if not data:
            self.close()
            return
        self.heard_at = time.monotonic_ns()
        self.spend(len(data))
        if self.greet_by:
            self._greeting_bytes += len(data)
        if (tunnel := self._tunnel) is None:
            self._hand_over(data)
        else:
            data = tunnel.decrypt(data)
            self.write(b"")
            if data and not self.closed:
                self._hand_over(data)
            if tunnel.ended:
                self.hang_up(b"")
        if self.greet_by and self._greeting_bytes > self._server.greeting_bytes:
            self._server.dismiss(self, f"it sent over {self._server.greeting_bytes:,} bytes first")

    def _hand_over(self, data: bytes) -> None:
        if self.greet_by:
            self._greeting += data
        try:
            self.session.on_data(data)
        except LoginPending as wait:
            self.wait_for(wait)
        if self.greet_by:
            self._pool.grow(len(data))
