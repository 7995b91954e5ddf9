"""Client connections over TCP. Nothing blocks, so one slow client never slows another."""

import errno
import socket
import ssl
import time
from collections.abc import Callable, Iterator
from typing import Protocol

import structlog

from openbell.domain.accounts import Account
from openbell.domain.times import MILLISECOND, SECOND
from openbell.infra.bus.sockets import cannot_listen
from openbell.infra.net import admission, socket_options
from openbell.infra.net.connection_pool import READ_BYTES, Backlog, CutOff, ReadQuota
from openbell.infra.net.linger import Lingering
from openbell.infra.net.loop import Loop
from openbell.infra.net.tls import TlsLayer

MAX_UNSENT_BYTES = 64 << 20
GREETING_NS = 30 * SECOND
MAX_GREETING_BYTES = 32 << 10
GREETING_READ_BYTES = 4 << 10
ASK_AGAIN_NS = 10 * MILLISECOND
ACCEPTS_A_TURN = 16

log = structlog.get_logger()


class TcpSession(Protocol):
    def on_data(self, data: bytes) -> None: ...

    def on_close(self) -> None: ...


class NotYet(Exception):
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


def listen(what: str, host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), backlog=512)
    except OSError as error:
        raise cannot_listen(what, host, port, error.errno) from None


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
        self._pool = server.loop.pool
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

    def greeted(self, account: Account | None = None) -> str:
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

    def wait_for(self, wait: NotYet) -> None:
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
        except NotYet as wait:
            self.wait_for(wait)
        if self.greet_by:
            self._pool.grow(len(data))


class Server:
    """Holds its port from the start, but takes nothing in until `hold(False)`.

    `farewell` puts a cause in the protocol's words, for a client that gives its place to another.
    """

    def __init__(
        self,
        loop: Loop,
        what: str,
        host: str,
        port: int,
        greet: Callable[[Connection], TcpSession],
        tls: ssl.SSLContext | None = None,
        farewell: Callable[[str], bytes] = lambda cause: b"",
    ) -> None:
        self.loop = loop
        self.name = what
        self.held = True
        self.connections: set[Connection] = set()
        self.unflushed: set[Connection] = set()
        self.waiting: dict[Connection, NotYet] = {}
        self.lingering = Lingering(loop)
        self.tls = tls
        self.greeting_bytes = MAX_GREETING_BYTES
        self.quota_before_login = ReadQuota()
        self._strangers: dict[Connection, None] = {}  # Yet to log in, oldest first.
        self._admission = admission.Admission()
        self._greet = greet
        self._farewell = farewell
        self._listener = listen(what, host, port)
        self._listener.setblocking(False)
        self._swept_at = self._asked_at = 0
        loop.pool.sources += [self._backlogs, self.lingering.backlogs]

    def hold(self, held: bool) -> None:
        if held != self.held:
            self.held = held
            self.loop.watch(self._listener.fileno(), None if held else self._accept)
            for connection in self.connections:
                connection.rewatch()

    def turn(self, now: int) -> None:
        if self.lingering.deadlines:
            self.lingering.turn(now)
        if self.waiting and now - self._asked_at > ASK_AGAIN_NS:
            self._asked_at = now
            for connection, wait in list(self.waiting.items()):
                if connection in self.waiting and wait.is_done(now) and not self.held:
                    del self.waiting[connection]
                    connection.start_over(self._greet(connection))
        while self.unflushed:
            self.unflushed.pop().flush()
        if not self.held and now - self._swept_at > SECOND:
            self._swept_at = now
            for connection in list(self.connections):
                if connection.greet_by and connection.greet_by < now:
                    self.dismiss(connection, f"it had {GREETING_NS // SECOND} s")
                else:
                    connection.close_if_lost()

    def admit(self, connection: Connection, account: Account | None) -> str:
        """Returns why not."""
        owner, pool = connection.user or connection.host, self.loop.pool
        no_room = self._admission.check(owner, account)
        if no_room is None and account is not None and (cause := pool.objection(account.user)):
            no_room = admission.NoRoom(CutOff.ACCOUNT_FULL, cause, None)
        if no_room is not None:
            reason, cause, displaced = no_room
            pool.cut_offs[reason.name] += 1
            loser = displaced or connection
            log.warning(
                "refused a connection" if displaced is None else "closed a connection to make room",
                port=self.name,
                user=loser.user,
                peer=loser.peer,
                cause=cause,
            )
            if displaced is None:
                return cause
            displaced.hang_up(self._farewell(f"closed to make room: {cause}"))
        if connection.closed:
            return "it was closed meanwhile"
        del self._strangers[connection]
        self._admission.add(owner, account, connection)
        return ""

    def dismiss(self, stranger: Connection, cause: str) -> None:
        if not stranger.closed:
            self.loop.pool.cut_offs[CutOff.NO_LOGIN.name] += 1
            log.warning(
                "closed a connection that said nothing",
                port=self.name,
                peer=stranger.peer,
                cause=f"no login or request: {cause}",
            )
            stranger.close()

    def forget(self, connection: Connection) -> None:
        self.connections.discard(connection)
        self.unflushed.discard(connection)
        self.waiting.pop(connection, None)
        if connection.greet_by:
            del self._strangers[connection]
        else:
            self._admission.remove(connection.user or connection.host, connection)

    def _backlogs(self) -> Iterator[Backlog]:
        return (connection.backlog() for connection in list(self.connections))

    def _make_room(self, cause: str) -> None:
        if self._strangers:
            self.dismiss(admission.first_to_go(self._strangers), cause)

    def _accept(self) -> None:
        # While some wait to be read, more would only push them out.
        for _ in range(1 if self.quota_before_login.waiting else ACCEPTS_A_TURN):
            try:
                sock, address = self._listener.accept()
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):
                    self._make_room("the process has too many open files")
                return
            if len(self._strangers) >= admission.MAX_BEFORE_LOGIN:
                self._make_room(f"{len(self._strangers)} connections were yet to log in")
            socket_options.prepare(sock)
            connection = Connection(self, sock, *address[:2])
            connection.session = self._greet(connection)
            self.connections.add(connection)
            self._strangers[connection] = None
            connection.rewatch()
