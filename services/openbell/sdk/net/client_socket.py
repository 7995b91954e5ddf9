"""The socket of `Client` and the tools. It never blocks, and a heartbeat thread may write to it."""

import socket
import ssl
import threading
from contextlib import suppress

READ_BYTES = 1 << 16  # More than a TLS record, so that none is left half read.
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class ClientSocket:
    def __init__(self, sock: socket.socket) -> None:
        sock.setblocking(False)
        self.fileno = sock.fileno()
        self.unsent = bytearray()
        self.write_error = ""
        self._socket = sock
        self._in_use = threading.Lock()  # Two threads may not use one TLS socket at once.

    def write(self, data: bytes) -> None:
        """An error is left for `read` to find, after whatever the server said before it."""
        with self._in_use:
            self.unsent += data
            try:
                while self.unsent:
                    del self.unsent[: self._socket.send(self.unsent)]
            except _WOULD_BLOCK:
                pass
            except (OSError, ValueError) as error:
                self.unsent = bytearray()
                self.write_error = str(getattr(error, "strerror", None) or error)
                with suppress(OSError):  # So that nothing is sent after the bytes that were lost.
                    socket.socket.shutdown(self._socket, socket.SHUT_WR)

    def beat(self, heartbeat: bytes) -> None:
        """Bytes that are still unsent will count as a heartbeat when they are read."""
        self.write(b"" if self.unsent else heartbeat)

    def read(self) -> bytes | None:
        """None if nothing has come, and no bytes if the server has closed the connection."""
        with self._in_use:
            try:
                return self._socket.recv(READ_BYTES)
            except _WOULD_BLOCK:
                return None

    def close(self) -> None:
        with self._in_use:
            self._socket.close()
