"""ZeroMQ sockets that never block. What they cannot send they drop, and the links resend it."""

import errno
import os
from collections.abc import Iterator, Mapping

import zmq

from openbell.errors import OpenbellError

MAX_INBOUND_BYTES = 16 << 20
MAX_RECORD_BYTES = 1 << 30
QUEUE_FRAMES = 2048
DRAIN_FRAMES = 256
DEAD_PEER_MS = 5000
CONNECT_MS = 2000

Curve = Mapping[zmq.SocketOption, int | bytes]

_NOW = int(zmq.DONTWAIT)
_MORE_NOW = int(zmq.DONTWAIT | zmq.SNDMORE)
_READABLE = int(zmq.POLLIN)


def cannot_listen(what: str, host: str, port: int, code: int | None) -> OpenbellError:
    if code == errno.EADDRINUSE:
        return OpenbellError(f"port {port} ({what}) is already in use on {host}")
    cause = os.strerror(code) if code and code > 0 else "no such address"
    return OpenbellError(f"cannot listen on {host}:{port} ({what}): {cause}")


def _socket(kind: int, max_bytes: int, curve: Curve | None) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.maxmsgsize = max_bytes
    socket.sndhwm = socket.rcvhwm = QUEUE_FRAMES
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 2  # Seconds.
    for option, value in (curve or {}).items():
        socket.set(option, value)
    return socket


def _has_more(socket: zmq.Socket[bytes]) -> bool:
    """Several times cheaper than trying to read, and catching `Again`."""
    return bool(zmq.zmq_poll([(socket, _READABLE)], 0))


class Dialer:
    """The connecting end of a link."""

    def __init__(self, host: str, port: int, curve: Curve | None = None) -> None:
        self.socket = _socket(zmq.DEALER, MAX_RECORD_BYTES, curve)
        self.socket.immediate = 1  # Or stale frames pile up for a peer that is down.
        self.socket.reconnect_ivl = 50
        # A lost machine closes nothing, and TCP alone would go on calling its address for a
        # quarter of an hour. Each new attempt looks the name up again.
        self.socket.tcp_maxrt = DEAD_PEER_MS
        self.socket.connect_timeout = CONNECT_MS
        self.socket.connect(f"tcp://{host}:{port}")

    def send(self, frame: bytes) -> None:
        try:
            self.socket.send(frame, _NOW)
        except zmq.Again:
            return

    def drain(self) -> Iterator[bytes]:
        for _ in range(DRAIN_FRAMES):
            try:
                yield self.socket.recv(_NOW)
            except zmq.Again:
                return
            if not _has_more(self.socket):
                return


class Switchboard:
    """The listening end of any number of links."""

    def __init__(self, what: str, host: str, port: int, curve: Curve | None = None) -> None:
        self.socket = _socket(zmq.ROUTER, MAX_INBOUND_BYTES, curve)
        try:
            self.socket.bind(f"tcp://{host}:{port}")
        except zmq.ZMQError as error:
            raise cannot_listen(what, host, port, error.errno) from None

    def send(self, peer: bytes, frame: bytes) -> None:
        self.socket.send(peer, _MORE_NOW)
        self.socket.send(frame, _NOW)

    def drain(self) -> Iterator[tuple[bytes, bytes]]:
        socket = self.socket
        for _ in range(DRAIN_FRAMES):
            try:
                peer, frame = socket.recv(_NOW), socket.recv(_NOW)
            except zmq.Again:
                return
            if socket.get(zmq.RCVMORE):
                frame += b"".join(socket.recv_multipart(_NOW))
            yield peer, frame
            if not _has_more(socket):
                return
