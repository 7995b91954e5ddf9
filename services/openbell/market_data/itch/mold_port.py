"""The MoldUDP64 port: the re-request server, and the source of the pushed packets.

Anyone can forge a datagram's sender, so a request is never answered with more than one packet. A
request for messages that are yet to come waits for them, so a client can follow the live feed by
asking again and again.
"""

import socket
import time
from collections import Counter
from typing import NamedTuple

import structlog

from openbell.domain.times import SECOND
from openbell.infra.config.model import Config
from openbell.infra.net.soup_session import SoupStream
from openbell.infra.service.service import Service
from openbell.market_data.itch.mold_publisher import MoldPublisher
from openbell.market_data.itch.streams import ItchStreams
from openbell.protocols.itch.framing import as_blocks
from openbell.protocols.mold import packets as mold
from openbell.protocols.native.frames import BadFrame

MAX_WAITING = 256
WAIT_NS = SECOND
REQUESTS_PER_POLL = 32
_HEADER_BYTES = 20

Address = tuple[str, int]

log = structlog.get_logger()


class _PendingRequest(NamedTuple):
    stream: SoupStream
    request: mold.RetransmitRequest
    until: int


class MoldPort:
    def __init__(self, service: Service, config: Config, streams: ItchStreams) -> None:
        self._service = service
        self._streams = streams
        self._destinations = list(dict.fromkeys(config.mold.destinations))
        self._failing: set[Address] = set()  # Each is logged only once.
        self._waiting: dict[Address, _PendingRequest] = {}
        self._publisher: MoldPublisher | None = None
        self._serving = False
        self._socket = sock = service.loop.bind_udp("mold", config.listen, config.ports.mold)
        own = socket.inet_aton(sock.getsockname()[0])
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, own)
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, config.mold.multicast_ttl)
        self._requests = service.metrics.counter("mold_requests_total", "MoldUDP64 requests.")
        self._packets: Counter[str] = Counter()
        service.metrics.labelled_counters(
            "mold_packets_total", "MoldUDP64 packets.", "result", self._packets
        )

    def poll(self, now: int, caught_up: bool) -> None:
        """Nothing is sent during a replay, when the streams are behind what clients have seen."""
        if not caught_up:
            return
        if not self._serving:
            self._serving = True
            self._service.loop.watch(self._socket.fileno(), self._read)
            self._publisher = MoldPublisher(self._streams) if self._destinations else None
        for peer, (stream, request, until) in list(self._waiting.items()):
            if request.seq <= stream.messages.count or now >= until:
                del self._waiting[peer]
                self._reply(stream, request, peer)
        if self._publisher is not None:
            for packet in self._publisher.packets(now):
                if self._is_lost(packet):
                    continue
                for destination in self._destinations:
                    self._push_to(destination, packet)

    def has_clients(self) -> bool:
        return bool(self._destinations or self._waiting)

    def is_behind(self) -> bool:
        return self._publisher is not None and self._publisher.is_behind()

    def close(self) -> None:
        self._socket.close()

    def _read(self) -> None:
        for _ in range(REQUESTS_PER_POLL):
            try:
                data, peer = self._socket.recvfrom(1 << 16)
                self._on_request(mold.read_request(data), peer)
            except BadFrame as error:
                self._service.drop(error)
            except OSError:
                return

    def _on_request(self, request: mold.RetransmitRequest, peer: Address) -> None:
        if request.wanted == 0:
            return  # A heartbeat looks like this, and two servers must not answer each other.
        self._requests.inc()
        self._streams.store()
        stream, previous = self._streams.standard, self._streams.previous
        if request.session and request.session == previous.name:
            stream = previous
        if request.session not in ("", stream.name):
            self._send(_heartbeat(stream, stream.name), peer)
        elif request.seq <= stream.messages.count:
            self._reply(stream, request, peer)
        elif peer in self._waiting or len(self._waiting) < MAX_WAITING:
            earlier = self._waiting.get(peer)  # Asking again must not put the heartbeat off.
            until = earlier.until if earlier else time.monotonic_ns() + WAIT_NS
            self._waiting[peer] = _PendingRequest(stream, request, until)

    def _reply(self, stream: SoupStream, request: mold.RetransmitRequest, peer: Address) -> None:
        packet = _answer(stream, request)
        # Where packets are pushed, a test loses those, and the requests that fill the gap work.
        if self._destinations or not self._is_lost(packet):
            self._send(packet, peer)

    def _is_lost(self, packet: bytes) -> bool:
        return len(packet) > _HEADER_BYTES and self._service.loop.loses_packet()

    def _push_to(self, destination: Address, packet: bytes) -> None:
        failure = self._send(packet, destination)
        if failure and destination not in self._failing:
            self._failing.add(destination)
            host, port = destination
            log.warning("cannot send MoldUDP64", to=f"{host}:{port}", cause=failure)

    def _send(self, packet: bytes, to: Address) -> str:
        """Returns why it failed, if it did. The receiver will see the gap and ask."""
        try:
            self._socket.sendto(packet, to)
        except OSError as error:
            self._packets["failed"] += 1
            return error.strerror or str(error)
        self._packets["sent"] += 1
        return ""


def _answer(stream: SoupStream, request: mold.RetransmitRequest) -> bytes:
    # SoupBinTCP pads the name on the left, and a client may compare all ten bytes.
    name = request.padded_session if request.session else stream.name
    if not 0 < request.seq <= stream.messages.count:
        return _heartbeat(stream, name)
    # The first page may end before a packet is full.
    data, next_seq = stream.messages.read(request.seq)
    if len(data) < 2 * mold.BLOCK_BYTES and next_seq <= stream.messages.count:
        data += stream.messages.read(next_seq)[0]
    blocks, count, _ = as_blocks(data, 0, request.wanted, mold.BLOCK_BYTES)
    return mold.packet(name, request.seq, count, blocks)


def _heartbeat(stream: SoupStream, name: str) -> bytes:
    """It names the next sequence number, and says so if the session has ended."""
    count = mold.END_OF_SESSION if stream.ended else mold.HEARTBEAT
    return mold.packet(name, stream.messages.count + 1, count)
