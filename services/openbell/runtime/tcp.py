"""Client connections over TCP. Nothing blocks, so one slow client never slows another."""

import socket
import time
from collections.abc import Callable
from typing import Protocol

import structlog

from openbell.domain.times import SECOND
from openbell.runtime.loop import Loop
from openbell.runtime.sockets import cannot_listen

MAX_CONNECTIONS = 512
MAX_UNSENT_BYTES = 64 << 20
GREETING_NS = 30 * SECOND
READ_BYTES = 64 << 10

log = structlog.get_logger()


class Session(Protocol):
    def on_data(self, data: bytes) -> None: ...

    def on_close(self) -> None: ...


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

    def greeted(self) -> None:
        """The client has said who it is, so it may now be silent."""
        self.greet_by = None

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
        return self._held or self._throttled or self._server.held

    def write(self, data: bytes) -> None:
        """Sent at the end of the turn."""
        if self.closed:
            return
        if len(self.unsent) > MAX_UNSENT_BYTES:
            log.warning("cut off a client that is not reading", peer=self.peer)
            self.close()
            return
        self.unsent += data
        self._server.unflushed.add(self)

    def flush(self) -> None:
        try:
            del self.unsent[: self._socket.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()
        self.rewatch()

    def hang_up(self, last_words: bytes) -> None:
        self.write(last_words)
        self.flush()
        self.close()

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        self._server.loop.watch(self._socket.fileno(), None)
        self._server.connections.discard(self)
        self._socket.close()
        self.session.on_close()

    def rewatch(self) -> None:
        if not self.closed:
            reading = not self.is_held()
            self._server.loop.watch(
                self._socket.fileno(),
                self._read if reading else None,
                self.flush if self.unsent else None,
            )

    def _read(self) -> None:
        try:
            data = self._socket.recv(READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self.session.on_data(data)
        else:
            self.close()


class Server:
    """Holds its port from the start, but takes nothing in until `hold(False)`."""

    def __init__(
        self, loop: Loop, what: str, host: str, port: int, greet: Callable[[Connection], Session]
    ) -> None:
        self.loop = loop
        self.held = True
        self.connections: set[Connection] = set()
        self.unflushed: set[Connection] = set()
        self._greet = greet
        self._listener = listen(what, host, port)
        self._listener.setblocking(False)
        self._swept_at = 0

    def hold(self, held: bool) -> None:
        if held != self.held:
            self.held = held
            self.loop.watch(self._listener.fileno(), None if held else self._accept)
            for connection in self.connections:
                connection.rewatch()

    def turn(self, now: int) -> None:
        while self.unflushed:
            self.unflushed.pop().flush()
        if not self.held and now - self._swept_at > SECOND:
            self._swept_at = now
            for silent in [c for c in self.connections if c.greet_by and c.greet_by < now]:
                log.info("closed a connection that said nothing", peer=silent.peer)
                silent.close()

    def _accept(self) -> None:
        try:
            sock, address = self._listener.accept()
        except OSError:
            return
        if len(self.connections) >= MAX_CONNECTIONS:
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
