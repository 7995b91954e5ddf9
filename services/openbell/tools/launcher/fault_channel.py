"""The launcher's end of the socket pair over which a test asks one process for faults."""

import json
import socket
from collections.abc import Iterator
from contextlib import suppress

from openbell.errors import OpenbellError

ANSWER_SECONDS = 60


class FaultChannel:
    """`infra/net/faults.py` is the other end."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._socket, self.far_end = socket.socketpair()
        self._socket.settimeout(ANSWER_SECONDS)
        self._unread = b""
        self._sent = 0

    def send(self, action: str, *arguments: object) -> None:
        """Before the process starts too: it then obeys before it accepts any client."""
        self._sent += 1
        with suppress(ConnectionError):
            self._socket.sendall(json.dumps([self._sent, action, *arguments]).encode() + b"\n")

    def ask(self, action: str, *arguments: object) -> int:
        """Returns once it is done, with the number of connections dropped. 0 if it has ended."""
        try:
            self.send(action, *arguments)
            return next((count for number, count in self._answers() if number == self._sent), 0)
        except ConnectionError:
            return 0
        except TimeoutError:
            raise OpenbellError(f"{self._name} did not answer in {ANSWER_SECONDS} s") from None

    def close(self) -> None:
        self._socket.close()
        self.far_end.close()

    def _answers(self) -> Iterator[tuple[int, int]]:
        while data := self._socket.recv(1 << 16):
            *lines, self._unread = (self._unread + data).split(b"\n")
            yield from map(json.loads, lines)
