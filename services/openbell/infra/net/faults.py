"""Network faults that a test asks for: dropped connections, late reports and lost packets.

The requests come over a socket pair that the service inherits from the launcher, one line of JSON
each. It has no address, so nothing else can reach it. A service that is given none, as in every
deployment, runs a plain `Loop`.
"""

import json
import os
import socket
import time
from collections.abc import Callable
from typing import cast

from openbell.domain.times import SECOND
from openbell.infra.net.connection import Connection
from openbell.infra.net.delayed_socket import DelayedSocket
from openbell.infra.net.loop import Loop

DESCRIPTOR_VARIABLE = "OPENBELL_FAULTS_FD"
RELEASE_MS = 2  # How often to look for delayed bytes that are due.


def new_loop() -> Loop:
    descriptor = os.environ.pop(DESCRIPTOR_VARIABLE, None)
    return Loop() if descriptor is None else FaultLoop(socket.socket(fileno=int(descriptor)))


class FaultLoop(Loop):
    def __init__(self, control: socket.socket) -> None:
        super().__init__()
        self._control = control
        self._unread = b""
        self._delays: dict[str, int] = {}  # By user.
        self._delayed: dict[Connection, DelayedSocket] = {}
        self._packets_to_lose = 0
        self.watch(control.fileno(), self._read_requests)

    def run_once(self, wait_ms: int) -> int:
        now = time.monotonic_ns()
        for connection, sock in list(self._delayed.items()):
            sock.release(now - self._delays.get(sock.user, 0))
            if sock.is_holding():
                wait_ms = min(wait_ms, RELEASE_MS)
            elif sock.closed:
                del self._delayed[connection]
        return super().run_once(wait_ms)

    def on_login(self, connection: Connection) -> None:
        if self._delays.get(connection.user) and connection not in self._delayed:
            sock = self._delayed[connection] = DelayedSocket(connection.socket, connection.user)
            connection.socket = cast(socket.socket, sock)

    def loses_packet(self) -> bool:
        lost = self._packets_to_lose > 0
        self._packets_to_lose -= lost
        return lost

    def _read_requests(self) -> None:
        actions: dict[str, Callable[..., int]] = {
            "disconnect": self._disconnect,
            "disconnect_all": self._disconnect_all,
            "delay": self._delay,
            "lose_packets": self._lose_packets,
        }
        try:
            data = self._control.recv(1 << 16)
            *lines, self._unread = (self._unread + data).split(b"\n")
            for number, action, *arguments in map(json.loads, lines):
                answer = [number, actions[action](*arguments)]
                self._control.sendall(json.dumps(answer).encode() + b"\n")
        except ConnectionError:
            data = b""
        if not data:  # The launcher has gone.
            self.watch(self._control.fileno(), None)

    def _connections(self) -> list[Connection]:
        return [each for server in self.servers for each in server.connections]

    def _disconnect(self, user: str) -> int:
        return self._reset([each for each in self._connections() if each.user == user])

    def _disconnect_all(self) -> int:
        return self._reset(self._connections())

    def _reset(self, connections: list[Connection]) -> int:
        for connection in connections:
            connection.close(reset=True)
            if sock := self._delayed.pop(connection, None):
                sock.reset()
        return len(connections)

    def _delay(self, seconds: dict[str, float]) -> int:
        """By user. The others have no delay."""
        self._delays = {user: round(each * SECOND) for user, each in seconds.items()}
        for connection in self._connections():
            if not connection.login_deadline:
                self.on_login(connection)
        for sock in self._delayed.values():
            sock.release(time.monotonic_ns() - self._delays.get(sock.user, 0))
        return 0

    def _lose_packets(self, count: int) -> int:
        self._packets_to_lose = count
        return 0
