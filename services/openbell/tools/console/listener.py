"""Accepts the console's connections, and limits those that are not an open page's."""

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
LIFE_SECONDS = 60
SWEEP_SECONDS = 1

Address = tuple[str, int]

log = structlog.get_logger()


class _OpenConnection(NamedTuple):
    sock: socket.socket
    since: float


class ConnectionLimiter:
    """aiohttp would keep any number of connections, and a half-sent request for an hour."""

    def __init__(self) -> None:
        self._plain: dict[Address, _OpenConnection] = {}  # Oldest first.
        self._tasks: set[asyncio.Task[None]] = set()

    def take_over(self, peer: Address) -> socket.socket | None:
        """The connection has become a page's, whose handler must `cut` it in the end."""
        found = self._plain.pop(peer, None)
        return found.sock if found else None

    def note_request(self, peer: Address) -> None:
        if found := self._plain.pop(peer, None):
            self._plain[peer] = _OpenConnection(found.sock, time.monotonic())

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
            self._plain[peer] = _OpenConnection(sock, time.monotonic())
            self._tasks.add(task := loop.create_task(start(sock)))
            task.add_done_callback(self._tasks.discard)
            await asyncio.sleep(0)  # With a queue of callers, accepting alone never yields.

    def _make_room(self) -> None:
        self._plain = {peer: each for peer, each in self._plain.items() if each.sock.fileno() >= 0}
        if len(self._plain) >= MAX_CONNECTIONS:
            crowd = Counter(host for host, _ in self._plain)
            host, port = peer = max(self._plain, key=lambda each: crowd[each[0]])
            cause = f"{MAX_CONNECTIONS} connections were open, besides the pages"
            log.warning(
                "closed a connection to make room",
                port="console",
                user="",
                peer=f"{host}:{port}",
                cause=cause,
            )
            cut(self._plain.pop(peer).sock)

    def _sweep(self) -> None:
        oldest = time.monotonic() - LIFE_SECONDS
        for peer in [peer for peer, each in self._plain.items() if each.since < oldest]:
            cut(self._plain.pop(peer).sock)
        asyncio.get_running_loop().call_later(SWEEP_SECONDS, self._sweep)


def cut(sock: socket.socket | None) -> None:
    """asyncio then finds it broken and lets go. Its own close waits for the client to read."""
    if sock is not None:
        with suppress(OSError):
            sock.shutdown(socket.SHUT_RDWR)
