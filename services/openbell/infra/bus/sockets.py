"""ZeroMQ sockets that never block. What they cannot send they drop, and the links resend it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from ipaddress import AddressValueError, IPv4Address

import structlog
import zmq

from openbell.domain.times import MILLISECOND, SECOND
from openbell.infra.bus.resolver import Resolver, resolver_of
from openbell.infra.net.ports import cannot_listen

MAX_INBOUND_BYTES = 16 << 20
MAX_RECORD_BYTES = 1 << 30
QUEUE_FRAMES = 2048
DRAIN_FRAMES = 256
DEAD_PEER_MS = 5000
CONNECT_MS = 2000
CHECK_NS = 50 * MILLISECOND
NEXT_ADDRESS_NS = 3 * SECOND  # For a name that has several, while its link is down.

CurveOptions = Mapping[zmq.SocketOption, int | bytes]

_NOW = int(zmq.DONTWAIT)
_MORE_NOW = int(zmq.DONTWAIT | zmq.SNDMORE)
_READABLE = int(zmq.POLLIN)
_WRITABLE = int(zmq.POLLOUT)

log = structlog.get_logger()


def _socket(kind: int, max_bytes: int, curve: CurveOptions | None) -> zmq.Socket[bytes]:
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


class DealerSocket:
    """The connecting end of a link. One to a host name needs `follow_names` to be called."""

    def __init__(self, host: str, port: int, curve: CurveOptions | None = None) -> None:
        self.socket = _socket(zmq.DEALER, MAX_RECORD_BYTES, curve)
        self.socket.immediate = 1  # Or stale frames pile up for a peer that is down.
        self.socket.reconnect_ivl = 50
        # A lost machine closes nothing, and TCP alone would go on trying its address for a
        # quarter of an hour.
        self.socket.tcp_maxrt = DEAD_PEER_MS
        self.socket.connect_timeout = CONNECT_MS
        self._host, self._port = host, port
        self._address = ""
        self._check_at = self._next_address_at = 0
        try:
            self._connect(str(IPv4Address(host)))
        except AddressValueError:
            _named.append((self, resolver_of(host)))

    def follow(self, resolver: Resolver, now: int) -> None:
        """Connect to one of the name's addresses, and try the next while the link stays down."""
        if now < self._check_at:
            return
        self._check_at = now + CHECK_NS
        if zmq.zmq_poll([(self.socket, _WRITABLE)], 0):
            self._next_address_at = now + NEXT_ADDRESS_NS
        else:
            resolver.refresh_soon()
        addresses = sorted(resolver.addresses)
        if addresses and (self._address not in addresses or now >= self._next_address_at):
            self._next_address_at = now + NEXT_ADDRESS_NS
            address = next((each for each in addresses if each > self._address), addresses[0])
            if address != self._address:
                log.info("calling a host", host=self._host, address=address)
                self._connect(address)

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

    def _connect(self, address: str) -> None:
        if self._address:
            with suppress(zmq.ZMQError):  # libzmq may have given it up, after a failed handshake.
                self.socket.disconnect(f"tcp://{self._address}:{self._port}")
        self._address = address
        self.socket.connect(f"tcp://{address}:{self._port}")


_named: list[tuple[DealerSocket, Resolver]] = []


def follow_names(now: int) -> None:
    """Point each of this process's links to a host name at the name's present address."""
    for dealer, resolver in _named:
        dealer.follow(resolver, now)


class RouterSocket:
    """The listening end of any number of links."""

    def __init__(self, what: str, host: str, port: int, curve: CurveOptions | None = None) -> None:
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
