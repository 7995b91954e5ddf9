"""Accepts the console's connections, and limits the number and age of the plain HTTP ones."""

import asyncio
import socket
import ssl
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import structlog

from openbell.infra.net import socket_options

MAX_CONNECTIONS = 128
IDLE_SECONDS = 60
SWEEP_SECONDS = 1

Address = tuple[str, int]

log = structlog.get_logger()


class _OpenConnection(NamedTuple):
    sock: socket.socket
    since: float


class ConnectionLimiter:
    """aiohttp would keep any number of connections, and a half-sent request for an hour."""

    def __init__(self) -> None:
        self._http: dict[Address, _OpenConnection] = {}  # Oldest first.
        self._tasks: set[asyncio.Task[None]] = set()

    def take_over(self, peer: Address) -> socket.socket | None:
        """The connection has become a WebSocket, whose handler must `disconnect` it in the end."""
        found = self._http.pop(peer, None)
        return found.sock if found else None

    def note_request(self, peer: Address) -> None:
        if found := self._http.pop(peer, None):
            self._http[peer] = _OpenConnection(found.sock, time.monotonic())

    async def run(
        self,
        listening: socket.socket,
        protocol: Callable[[], asyncio.Protocol],
        tls: ssl.SSLContext | None,
    ) -> None:
        loop = asyncio.get_running_loop()
        listening.setblocking(False)

        async def start(sock: socket.socket) -> None:
            with suppress(OSError):  # A failed handshake closes its socket.
                await loop.connect_accepted_socket(protocol, sock, ssl=tls)

        self._sweep()
        while True:
            try:
                sock, peer = await loop.sock_accept(listening)
            except OSError:
                await asyncio.sleep(0.1)
                continue
            socket_options.prepare(sock)
            self._make_room()
            self._http[peer] = _OpenConnection(sock, time.monotonic())
            self._tasks.add(task := loop.create_task(start(sock)))
            task.add_done_callback(self._tasks.discard)
            await asyncio.sleep(0)  # While connections are queued, `sock_accept` never yields.

    def _make_room(self) -> None:
        """At the limit, closes the oldest connection of the host that has the most."""
        self._http = {peer: each for peer, each in self._http.items() if each.sock.fileno() >= 0}
        if len(self._http) >= MAX_CONNECTIONS:
            per_host = Counter(host for host, _ in self._http)
            host, port = max(self._http, key=lambda each: per_host[each[0]])
            cause = f"{MAX_CONNECTIONS} connections were open, besides the pages"
            who = {"port": "console", "user": "", "peer": f"{host}:{port}"}
            log.warning("closed a connection to make room", **who, cause=cause)
            disconnect(self._http.pop((host, port)).sock)

    def _sweep(self) -> None:
        oldest = time.monotonic() - IDLE_SECONDS
        for peer in [peer for peer, each in self._http.items() if each.since < oldest]:
            disconnect(self._http.pop(peer).sock)
        asyncio.get_running_loop().call_later(SWEEP_SECONDS, self._sweep)


def disconnect(sock: socket.socket | None) -> None:
    """asyncio sees the shutdown and drops the socket. Its own close would wait for the client."""
    if sock is not None:
        with suppress(OSError):
            sock.shutdown(socket.SHUT_RDWR)
