"""A client's socket whose output arrives late, as over a slow network. Only tests make one."""

import socket
import time
from collections import deque
from contextlib import suppress
from typing import Any

from openbell.domain.times import SECOND
from openbell.infra.net import socket_options

MAX_HELD_BYTES = 64 << 20
CLOSE_NS = 2 * SECOND  # After a close, how long the client has to read the last bytes once due.


class DelayedSocket:
    """It stands in for the socket below TLS and the session, so neither behaves differently."""

    def __init__(self, sock: socket.socket, user: str) -> None:
        self.user = user
        self.closed = False  # By its connection. The real socket stays open until all is sent.
        self._socket = sock
        self._held: deque[tuple[int, bytes]] = deque()  # Each with the time that it was sent.
        self._held_bytes = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)

    def send(self, data: bytearray) -> int:
        if self._held_bytes > MAX_HELD_BYTES:
            raise ConnectionResetError
        if data:
            self._held.append((time.monotonic_ns(), bytes(data)))
            self._held_bytes += len(data)
        return len(data)

    def shutdown(self, how: int) -> None:
        self._held.append((time.monotonic_ns(), b""))

    def close(self) -> None:
        self.closed = True
        if self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_LINGER):  # A reset.
            self._held.clear()

    def reset(self) -> None:
        """Close it now, and lose what is held."""
        self.closed = True
        self._held.clear()
        socket_options.close(self._socket, reset=True)

    def is_holding(self) -> bool:
        return bool(self._held)

    def release(self, sent_by: int) -> None:
        """Pass on what was sent at or before a time."""
        while self._held and self._held[0][0] <= sent_by:
            sent_at, data = self._held.popleft()
            try:
                size = self._socket.send(data) if data else 0
            except BlockingIOError:
                size = 0
            except OSError:  # The client has gone. Its connection finds that out by reading.
                size = len(data)
            self._held_bytes -= size
            if not data:
                with suppress(OSError):
                    self._socket.shutdown(socket.SHUT_WR)
            elif size < len(data):
                self._held.appendleft((sent_at, data[size:]))
                break
        if self.closed and not self._held:
            self._socket.close()
        elif self.closed and self._held[-1][0] < sent_by - CLOSE_NS:
            self.reset()
