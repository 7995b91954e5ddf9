"""A lingering close: finish sending, and discard what the client sends, before closing its socket.

Closing a socket that has unread bytes resets it, and the client may then miss our last message.
"""

import socket
import time
from collections.abc import Iterator
from functools import partial

from openbell.domain.times import SECOND
from openbell.infra.net import socket_options
from openbell.infra.net.budget import READ_BYTES, Backlog
from openbell.infra.net.loop import Loop

LINGER_NS = 2 * SECOND
MAX_LINGERING = 128


class LingeringSockets:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self.deadlines: dict[socket.socket, int] = {}  # Oldest first.
        self._unsent: dict[socket.socket, Backlog] = {}

    def add(self, sock: socket.socket, unsent: bytearray) -> None:
        if len(self.deadlines) >= MAX_LINGERING:
            self._close(next(iter(self.deadlines)))
        self.deadlines[sock] = time.monotonic_ns() + LINGER_NS
        self._send(sock, unsent)

    def backlogs(self) -> Iterator[Backlog]:
        return iter(list(self._unsent.values()))

    def poll(self, now: int) -> None:
        while self.deadlines and next(iter(self.deadlines.values())) < now:
            self._close(next(iter(self.deadlines)))

    def _send(self, sock: socket.socket, unsent: bytearray) -> None:
        try:
            del unsent[: sock.send(unsent)]
            if not unsent:
                sock.shutdown(socket.SHUT_WR)
        except BlockingIOError:
            pass
        except OSError:
            self._close(sock)
            return
        if unsent:
            since = self.deadlines[sock] - LINGER_NS
            self._unsent[sock] = Backlog(len(unsent), since, partial(self._close, sock))
        else:
            self._unsent.pop(sock, None)
        more = partial(self._send, sock, unsent) if unsent else None
        self._loop.watch(sock.fileno(), partial(self._discard, sock, unsent), more)

    def _discard(self, sock: socket.socket, unsent: bytearray) -> None:
        try:
            if sock.recv(READ_BYTES):
                return
            if unsent:  # The client has stopped sending, but may still be reading.
                self._loop.watch(sock.fileno(), None, partial(self._send, sock, unsent))
                return
        except BlockingIOError:
            return
        except OSError:
            pass
        self._close(sock)

    def _close(self, sock: socket.socket) -> None:
        if self.deadlines.pop(sock, None) is None:
            return
        self._loop.watch(sock.fileno(), None)
        socket_options.close(sock, reset=bool(self._unsent.pop(sock, None)))
