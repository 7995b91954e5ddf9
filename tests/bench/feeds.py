"""Market-data's processor time for a request with a live subscriber, against that with none."""

import socket
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path

import psutil

from openbell.protocols.native.frames import Deframer, framed
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe
from tests.bench.pipeline import CONFIG, WARM_UP, Trader, log_in_operator, mixed_packets, settle
from tests.bench.relay import BATCH
from tests.bench.report import compared, micros
from tests.support import ouch
from tests.support.itch import address, read_mold, udp_socket
from tests.support.running import Up, wait_for

REQUESTS = 500 * BATCH
ROUNDS = 5


class Venue:
    """An exchange, and the flow that it has yet to be sent."""

    def __init__(self, stack, config, packets):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.endpoints = endpoints = stack.enter_context(Up(folder, config)).endpoints
        self.trader = Trader(stack.enter_context(ouch.Ouch(endpoints, seq=0)))
        operator = stack.enter_context(log_in_operator(endpoints))
        self._settle = partial(settle, operator)
        self._process = psutil.Process(endpoints["pids"]["market-data"])
        self._packets = packets
        self.cost(WARM_UP)

    def cost(self, requests):
        packets, self._packets = self._packets[:requests], self._packets[requests:]
        before = sum(self._process.cpu_times()[:2])
        self.trader.rate(packets, self._settle)
        return (sum(self._process.cpu_times()[:2]) - before) / requests

    def next_itch_seq(self):
        with ouch.Ouch(self.endpoints, seq=0, port="itch") as client:
            return client.seq


@contextmanager
def reading(sock):
    """It only collects what comes, since it shares the cores with the exchange."""
    received = bytearray()

    def read():
        while data := sock.recv(1 << 20):
            received.extend(data)

    with ThreadPoolExecutor() as pool:
        reader = pool.submit(read)
        try:
            yield received
        finally:
            sock.shutdown(socket.SHUT_RD)
        reader.result()


@contextmanager
def itch_subscriber(venue):
    with ouch.Ouch(venue.endpoints, seq=0, port="itch") as client, reading(client.socket) as data:
        yield
        sent = venue.next_itch_seq() - client.seq
        assert sent > REQUESTS // 2
        wait_for(lambda: sequenced_packets(data) == sent, "every ITCH message")


def sequenced_packets(data):
    at = count = 0
    while at + 3 <= len(data):
        count += data[at + 2] == ord("S")
        at += 2 + data[at + 1]
    return count


@contextmanager
def feed_subscriber(venue):
    with socket.create_connection(address(venue.endpoints, "feed")) as sock, reading(sock) as data:
        sock.sendall(framed(Subscribe()))
        wait_for(lambda: any(each.HasField("cursor") for each in frames(data)), "the snapshots")
        snapshots = len(frames(data))
        yield
    last_of_snapshots, *live = frames(data)[snapshots - 1 :]
    updates = sum(len(each.updates) for each in live)
    assert REQUESTS // 2 < updates == live[-1].cursor.seq - last_of_snapshots.cursor.seq


def frames(data):
    deframer = Deframer(1 << 24)
    deframer.feed(bytes(data))
    return [FeedFrame.FromString(each) for each in iter(deframer.next, None)]


@contextmanager
def mold_receiver(sock, venue):
    """Loopback drops what is not read, which costs the sender no less. A heartbeat follows."""
    yield
    seq = venue.next_itch_seq()
    while read_mold(sock.recv(1 << 16))[1] != seq:
        pass


def measure():
    """For each round, each case's processor time for a request."""
    packets = mixed_packets(WARM_UP + 3 * ROUNDS * REQUESTS)
    with ExitStack() as stack:
        receiver = stack.enter_context(udp_socket())
        mold = {"destinations": ["{}:{}".format(*receiver.getsockname())]}
        plain = Venue(stack, CONFIG, packets)
        pushing = Venue(stack, CONFIG | {"mold": mold}, packets)
        cases = {
            "no subscriber": (plain, nullcontext),
            "an ITCH client": (plain, itch_subscriber),
            "a feed client": (plain, feed_subscriber),
            "a MoldUDP64 group": (pushing, partial(mold_receiver, receiver)),
        }
        rounds = [{} for _ in range(ROUNDS)]
        for costs in rounds:
            for name, (venue, subscriber) in cases.items():
                with subscriber(venue):
                    costs[name] = venue.cost(REQUESTS)
                plain.trader.heartbeat()
                pushing.trader.heartbeat()
    return rounds


def main():
    rounds = measure()
    baseline, *others = rounds[0]
    for name in others:
        pairs = [(costs[name], costs[baseline]) for costs in rounds]
        compared(f"Market-data's time, {name}", baseline, pairs, micros)
