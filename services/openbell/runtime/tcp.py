"""Client connections over TCP. Nothing blocks, so one slow client never slows another."""

import socket
import ssl
import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

import structlog

from openbell.domain.times import MILLISECOND, SECOND
from openbell.runtime.linger import Lingering
from openbell.runtime.loop import Loop
from openbell.runtime.sockets import cannot_listen
from openbell.runtime.tls import Tunnel

MAX_CONNECTIONS = 512
MAX_UNSENT_BYTES = 64 << 20
GREETING_NS = 30 * SECOND
MAX_GREETING_BYTES = 2 << 20
ASK_AGAIN_NS = 10 * MILLISECOND
READ_BYTES = 64 << 10

log = structlog.get_logger()


class Session(Protocol):
    def on_data(self, data: bytes) -> None: ...

    def on_close(self) -> None: ...


class NotYet(Exception):
    """Passes through a session whose login cannot be answered at once.

    Its connection stops reading until `is_done(now)`. Then a new session gets the same bytes, so a
    session must do nothing that lasts before its login.
    """

    def __init__(self, is_done: Callable[[int], bool], abandon: Callable[[], None]) -> None:
        self.is_done = is_done
        self.abandon = abandon


def listen(what: str, host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), backlog=128)
    except OSError as error:
        raise cannot_listen(what, host, port, error.errno) from None


class Connection:
    session: Session

    def __init__(self, server: "Server", sock: socket.socket, peer: str) -> None:
        self.peer = peer
        self.greet_by: int | None = time.monotonic_ns() + GREETING_NS
        self.unsent = bytearray()
        self.closed = False
        self._server = server
        self._socket = sock
        self._held = False
        self._throttled = False
        self._watched = (False, False)
        self._tunnel = Tunnel(server.tls) if server.tls else None
        self._greeting = bytearray()
        self._abandon: Callable[[], None] | None = None

    def greeted(self) -> None:
        """The client has said who it is, so it may now be silent."""
        self.greet_by = None
        self._greeting = bytearray()

    def hold(self, held: bool) -> None:
        """Stop or start reading, which TCP passes back to the client."""
        self._held = held
        self.rewatch()

    def throttle(self, throttled: bool) -> None:
        """As `hold`, for the rate limit."""
        if throttled != self._throttled:
            self._throttled = throttled
            self.rewatch()

    def is_held(self) -> bool:
        return self._held or self._throttled or self._server.held or self in self._server.waiting

    def write(self, data: bytes) -> None:
        """Sent at the end of the turn."""
        if self.closed:
            return
        if len(self.unsent) > MAX_UNSENT_BYTES:
            log.warning("cut off a client that is not reading", peer=self.peer)
            self.close()
            return
        self.unsent += self._tunnel.encrypt(data) if self._tunnel else data
        self._server.unflushed.add(self)

    def flush(self) -> None:
        if self.closed:
            return
        try:
            del self.unsent[: self._socket.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        self.rewatch()

    def hang_up(self, last_words: bytes) -> None:
        """To the session it is closed at once. The socket lingers, to get the words across."""
        self.write(last_words)
        if not self.closed:
            self._retire()
            goodbye = self._tunnel.goodbye() if self._tunnel else b""
            self._server.lingering.add(self._socket, self.unsent + goodbye)
            self.session.on_close()

    def close(self) -> None:
        if not self.closed:
            self._retire()
            self._socket.close()
            self.session.on_close()

    def wait_for(self, wait: NotYet) -> None:
        """For a session that checks its login outside `on_data`. It gets no more calls."""
        self._server.waiting[self] = wait.with_traceback(None)
        self._abandon = wait.abandon
        self.rewatch()

    def start_over(self, session: Session) -> None:
        self.session = session
        greeting, self._greeting = bytes(self._greeting), bytearray()
        self._hand_over(greeting)
        self.rewatch()

    def rewatch(self) -> None:
        if not self.closed:
            reading = not self.is_held()
            if self._watched == (reading, bool(self.unsent)):
                return
            self._watched = (reading, bool(self.unsent))
            self._server.loop.watch(
                self._socket.fileno(),
                self._read if reading else None,
                self.flush if self.unsent else None,
            )

    def _retire(self) -> None:
        self.closed = True
        self._server.loop.watch(self._socket.fileno(), None)
        self._server.connections.discard(self)
        self._server.waiting.pop(self, None)
        if self._abandon is not None:
            self._abandon()

    def _read(self) -> None:
        try:
            data = self._socket.recv(READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
        elif self._tunnel is None:
            self._hand_over(data)
        else:
            data = self._tunnel.decrypt(data)
            self.write(b"")
            if data and not self.closed:
                self._hand_over(data)
            if self._tunnel.ended:
                self.hang_up(b"")

    def _hand_over(self, data: bytes) -> None:
        if self.greet_by:
            self._greeting += data
        try:
            self.session.on_data(data)
        except NotYet as wait:
            self.wait_for(wait)
        if len(self._greeting) > MAX_GREETING_BYTES:
            self.close()


class Server:
    """Holds its port from the start, but takes nothing in until `hold(False)`."""

    def __init__(
        self,
        loop: Loop,
        what: str,
        host: str,
        port: int,
        greet: Callable[[Connection], Session],
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self.loop = loop
        self.held = True
        self.connections: set[Connection] = set()
        self.unflushed: set[Connection] = set()
        self.waiting: dict[Connection, NotYet] = {}
        self.lingering = Lingering(loop)
        self.tls = tls
        self._greet = greet
        self._listener = listen(what, host, port)
        self._listener.setblocking(False)
        self._swept_at = self._asked_at = 0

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
                if wait.is_done(now) and not self.held and connection in self.waiting:
                    del self.waiting[connection]
                    connection.start_over(self._greet(connection))
        while self.unflushed:
            self.unflushed.pop().flush()
        if not self.held and now - self._swept_at > SECOND:
            self._swept_at = now
            for silent in [c for c in self.connections if c.greet_by and c.greet_by < now]:
                log.info("closed a connection that said nothing", peer=silent.peer)
                silent.close()

    def _make_room(self) -> bool:
        """The address with the most connections that have not logged in loses its oldest."""
        strangers = [(c, c.peer.rpartition(":")[0]) for c in self.connections if c.greet_by]
        if strangers:
            crowd = Counter(host for _, host in strangers)
            min(strangers, key=lambda each: (-crowd[each[1]], each[0].greet_by))[0].close()
        return bool(strangers)

    def _accept(self) -> None:
        try:
            sock, address = self._listener.accept()
        except OSError:
            return
        if len(self.connections) >= MAX_CONNECTIONS and not self._make_room():
            log.warning("refused a connection", limit=MAX_CONNECTIONS)
            sock.close()
            return
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        connection = Connection(self, sock, f"{address[0]}:{address[1]}")
        connection.session = self._greet(connection)
        self.connections.add(connection)
        connection.rewatch()
