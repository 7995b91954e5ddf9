"""One client's TCP connection: its buffers, its TLS, and when it is read."""

import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import structlog

from openbell.domain.accounts import Account
from openbell.domain.times import SECOND
from openbell.infra.net import socket_options
from openbell.infra.net.budget import READ_BYTES, Backlog, DisconnectReason
from openbell.infra.net.tls import TlsLayer

if TYPE_CHECKING:
    from openbell.infra.net.server import Server

MAX_UNSENT_BYTES = 64 << 20
LOGIN_NS = 30 * SECOND  # How long a client has to log in.
PRE_LOGIN_READ_BYTES = 4 << 10

log = structlog.get_logger()


class TcpSession(Protocol):
    """Speaks a port's protocol on one connection."""

    def on_data(self, data: bytes) -> None: ...

    def on_close(self) -> None: ...


@dataclass(eq=False)
class LoginPending(Exception):
    """Raised through a session whose login cannot be answered at once, as while a password hashes.

    The connection stops reading until `is_done(now)`. Then a new session gets the same bytes, so a
    session must do nothing that lasts before its login. `abandon` is called if it closes first.
    """

    is_done: Callable[[int], bool]
    abandon: Callable[[], None]
    is_being_checked: Callable[[], bool]


class Connection:
    """Closing it frees its buffers and its session at once, without the garbage collector."""

    session: TcpSession

    def __init__(self, server: "Server", sock: socket.socket, host: str, port: int) -> None:
        self.host = host
        self.peer = f"{host}:{port}"
        self.user = ""
        self.heard_at = time.monotonic_ns()
        self.login_deadline: int | None = self.heard_at + LOGIN_NS  # None once logged in.
        self.unsent = bytearray()
        self.closed = False
        # Called if the client stops sending. It is a session's last chance to write and flush.
        self.before_close: Callable[[], None] | None = None
        self._server = server
        self._budget = server.loop.budget
        self._quota = server.quota_before_login
        self.socket = sock
        self._held = False
        self._deferred = False
        self._watched = (False, False)
        self._tls = TlsLayer(server.tls) if server.tls else None
        self._pre_login = bytearray()  # What the session has been given, for `retry_login`.
        self._pre_login_read = 0  # Bytes, including the TLS handshake.
        self._kept = 0  # Bytes that the session holds.
        self._kept_since = self._unsent_since = 0
        self._abandon: Callable[[], None] | None = None

    def admit(self, account: Account | None = None) -> str:
        """Call it once the client has logged in, with no account if the port has no login.

        Returns why there is no room for it, if there is none. The session must then hang up.
        """
        self.user = account.user if account else ""
        if rejection := self._server.admit(self, account):
            return rejection
        self.login_deadline = None
        self._pre_login = bytearray()
        if account is not None:
            self._quota.waiting.pop(self._resume, None)
            self._quota = self._budget.quotas[account.user]
            self._server.loop.on_login(self)
            self.rewatch()
        return ""

    def describe(self) -> str:
        return f"{self.user or 'a client'} at {self.peer} on {self._server.name}"

    def hold(self, held: bool) -> None:
        """Stop or start reading. TCP's flow control then slows the client."""
        self._held = held
        self.rewatch()

    def is_held(self) -> bool:
        return self._is_paused() or self._resume in self._quota.waiting

    def has_unread(self) -> bool:
        """Ask before a time-out: what came during a long poll is still in the kernel."""
        try:
            return bool(self.socket.recv(1, socket.MSG_PEEK))
        except OSError:
            return False

    def is_being_checked(self) -> bool:
        wait = self._server.pending_logins.get(self)
        return wait is not None and wait.is_being_checked()

    def spend(self, size: int) -> None:
        """Count work against the account's read quota, as if so many bytes were read."""
        self._quota.spent += size
        self._budget.in_use[self._quota] = None

    def defer(self) -> None:
        """The session has done enough for one poll. In a later one it gets `on_data(b"")`."""
        self._deferred = True
        self.spend(READ_BYTES)
        self.rewatch()

    def keep(self, size: int) -> None:
        """Report the bytes that the session holds for its client. It may close any connection."""
        growth, self._kept = size - self._kept, size
        if growth < 0 or 0 < growth == size:
            self._kept_since = time.monotonic_ns()
        if growth > 0:
            self._budget.grow(growth)

    def backlog(self) -> Backlog:
        """Safe to call from the metrics thread."""
        now = time.monotonic_ns()
        since = min(self._unsent_since or now, self._kept_since if self._kept else now)
        size = len(self.unsent) + len(self._pre_login) + self._kept
        return Backlog(size, since, self.cut_off_as_slow)

    def write(self, data: bytes) -> None:
        """Sent at the end of the poll. If buffers are full, this may close any connection."""
        if self.closed:
            return
        if len(self.unsent) > MAX_UNSENT_BYTES:
            self.cut_off_as_slow(f"over {MAX_UNSENT_BYTES >> 20} MiB waited for it")
            return
        if self._tls:
            data = self._tls.encrypt(data)
        self.unsent += data
        self._server.unflushed[self] = None
        self._budget.grow(len(data))

    def flush(self) -> None:
        if self.closed:
            return
        try:
            del self.unsent[: self.socket.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        self._unsent_since = (self._unsent_since or time.monotonic_ns()) if self.unsent else 0
        self.rewatch()

    def hang_up(self, last_message: bytes) -> None:
        """Close it. The socket stays open for a moment, so that the client gets the message."""
        self.write(last_message)
        if not self.closed:
            self.unsent += self._tls.goodbye() if self._tls else b""
            unsent, session = self.unsent, self._detach()
            self._server.lingering.add(self.socket, unsent)
            session.on_close()

    def close(self, *, reset: bool = False) -> None:
        if not self.closed:
            session = self._detach()
            socket_options.close(self.socket, reset)
            session.on_close()

    def cut_off_as_slow(self, cause: str = "") -> None:
        if self.closed:
            return
        limit = self._budget.buffer_bytes >> 20
        cause = cause or f"it was the slowest when all clients' buffers reached {limit} MiB"
        self.note_cut_off(DisconnectReason.SLOW, "cut off a client that is not reading", cause)
        self.close(reset=True)

    def cut_off_for_silence(self, cause: str, last_message: bytes = b"") -> None:
        self.note_cut_off(
            DisconnectReason.SILENT, "closed a connection that sent no heartbeat", cause
        )
        self.hang_up(last_message)

    def note_cut_off(self, reason: DisconnectReason, event: str, cause: str) -> None:
        self._budget.cut_offs[reason.name] += 1
        log.warning(event, port=self._server.name, user=self.user, peer=self.peer, cause=cause)

    def close_if_lost(self) -> None:
        if not self.closed and socket_options.is_lost(self.socket):
            self._lost()

    def wait_for(self, wait: LoginPending) -> None:
        """For a session that checks its login outside `on_data`. It gets no more calls."""
        if self.closed:
            wait.abandon()
            return
        self._server.pending_logins[self] = wait.with_traceback(None)
        self._abandon = wait.abandon
        self.rewatch()

    def retry_login(self, session: TcpSession) -> None:
        self.session = session
        pre_login, self._pre_login = bytes(self._pre_login), bytearray()
        self._deliver(pre_login)
        self.rewatch()

    def rewatch(self) -> None:
        """Tell the loop whether to wake for reading and for writing, if either has changed."""
        if self.closed:
            return
        if self._deferred and not self._is_paused():
            self._wait_for_quota()
        reading = not self.is_held()
        if self._watched != (reading, bool(self.unsent)):
            self._watched = (reading, bool(self.unsent))
            readable = self._on_readable if reading else None
            writable = self.flush if self.unsent else None
            self._server.loop.watch(self.socket.fileno(), readable, writable)

    def _is_paused(self) -> bool:
        return self._held or self._server.held or self in self._server.pending_logins

    def _lost(self) -> None:
        cause = f"its machine did not answer for {socket_options.LOST_SECONDS} s"
        self.cut_off_for_silence(cause)

    def _detach(self) -> TcpSession:
        self.closed = True
        self._server.loop.watch(self.socket.fileno(), None)
        self._server.forget(self)
        self._quota.waiting.pop(self._resume, None)
        if self._abandon is not None:
            self._abandon()
        self.unsent, self._pre_login, self._kept = bytearray(), bytearray(), 0
        self._tls = self._abandon = self.before_close = None
        session = self.session
        del self.session  # It refers to this connection, which would make a cycle.
        return session

    def _wait_for_quota(self) -> None:
        self._quota.waiting[self._resume] = None
        self._budget.in_use[self._quota] = None

    def _on_readable(self) -> None:
        quota = self._quota
        if quota.held or quota.waiting or quota.spent >= READ_BYTES:
            self._wait_for_quota()
            self.rewatch()
        else:
            self._read()

    def _resume(self) -> None:
        if not self._is_paused():
            if self._deferred:
                self._deferred = False
                self._deliver(b"")
            else:
                self._read()
        self.rewatch()

    def _read(self) -> None:
        try:
            data = self.socket.recv(PRE_LOGIN_READ_BYTES if self.login_deadline else READ_BYTES)
        except BlockingIOError:
            return
        except TimeoutError:
            self._lost()
            return
        except OSError:
            self.close()
            return
        if not data:
            self._on_end_of_input()
            self.close()
            return
        self.heard_at = time.monotonic_ns()
        self.spend(len(data))
        if self.login_deadline:
            self._pre_login_read += len(data)
        if (tls := self._tls) is None:
            self._deliver(data)
        else:
            data = tls.decrypt(data)
            self.write(b"")
            if data and not self.closed:
                self._deliver(data)
            if tls.ended:
                self._on_end_of_input()
                self.hang_up(b"")
        if self.login_deadline and self._pre_login_read > self._server.max_pre_login_bytes:
            cause = f"it sent over {self._server.max_pre_login_bytes:,} bytes first"
            self._server.close_without_login(self, cause)

    def _on_end_of_input(self) -> None:
        if self.before_close is not None:
            self.before_close()

    def _deliver(self, data: bytes) -> None:
        if self.login_deadline:
            self._pre_login += data
        try:
            self.session.on_data(data)
        except LoginPending as wait:
            self.wait_for(wait)
        if self.login_deadline:
            self._budget.grow(len(data))
