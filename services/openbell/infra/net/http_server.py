"""Answers plain GET requests on one thread, within the same limits as any other port."""

import time
import traceback
from collections.abc import Callable
from http import HTTPStatus

from openbell.domain.times import MILLISECOND
from openbell.infra.net.connection import Connection
from openbell.infra.net.loop import Loop
from openbell.infra.net.server import Server

BUFFER_BYTES = 8 << 20
IDLE_WAIT_MS = 1000
REST = 4
"""An answer is not computed again for this many times as long as it took, since computing it takes
the interpreter from the service's own thread. All who ask meanwhile share the next answer."""


class HttpServer:
    def __init__(
        self, what: str, host: str, port: int, answer: Callable[[str], tuple[int, bytes]]
    ) -> None:
        self.loop = Loop()
        self.loop.budget.buffer_bytes = BUFFER_BYTES
        self.requests: dict[Connection, str] = {}
        self._answer = answer
        self._resting: dict[str, int] = {}  # By path, until when.
        self._server = Server(self.loop, what, host, port, lambda c: _HttpSession(c, self))

    def run(self) -> None:
        self._server.hold(False)
        while True:
            self.loop.run_once(1 if self.requests else IDLE_WAIT_MS)
            now = time.monotonic_ns()
            self._resting = {path: until for path, until in self._resting.items() if until > now}
            for path in set(self.requests.values()) - set(self._resting):
                response = self._compute(path)
                for connection in [c for c, asked in self.requests.items() if asked == path]:
                    connection.hang_up(response)
            self._server.poll(now)

    def _compute(self, path: str) -> bytes:
        began = time.thread_time_ns()
        try:
            status, body = self._answer(path)
        except Exception:  # One bad metric must not take the health checks with it.
            traceback.print_exc()
            status, body = 500, b"see the service's log\n"
        if (took := time.thread_time_ns() - began) > MILLISECOND // 4:
            self._resting[path] = time.monotonic_ns() + REST * took
        return _response(status, body)


class _HttpSession:
    def __init__(self, connection: Connection, server: HttpServer) -> None:
        self._connection = connection
        self._server = server
        self._head = b""

    def on_data(self, data: bytes) -> None:
        self._head += data
        if b"\n\r\n" not in self._head and b"\n\n" not in self._head:
            return
        match self._head.lstrip().partition(b"\n")[0].decode("latin-1").split():
            case ["GET", target, _]:
                self._server.requests[self._connection] = target.partition("?")[0]
                self._connection.hold(True)
            case [_, _, _]:
                self._connection.hang_up(_response(501, b"only GET is supported\n"))
            case _:
                self._connection.hang_up(_response(400, b"that is not an HTTP request\n"))

    def on_close(self) -> None:
        self._server.requests.pop(self._connection, None)


def _response(status: int, body: bytes) -> bytes:
    head = (
        f"HTTP/1.0 {status} {HTTPStatus(status).phrase}\r\n"
        "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
        f"Content-Length: {len(body)}\r\n\r\n"
    )
    return head.encode() + body
