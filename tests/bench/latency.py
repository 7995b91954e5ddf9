"""The time from an OUCH request to its answer, alone and under load, against the empty relay.

The flow is that of `pipeline`, sent in an open loop. An equal share of the requests falls due each
millisecond, and is sent then, whether or not the earlier ones have been answered. Latency runs from
the due time, so a stall counts against every request that it delays.

The relay flushes each message by itself. On a disk whose flush takes a millisecond it falls behind,
and the paced rows then say more about the disk than about the exchange.
"""

import gc
import select
import socket
import statistics
import tempfile
import time
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from tests.bench.pipeline import CONFIG, mixed_packets
from tests.bench.relay import running_relay
from tests.bench.report import compared, span
from tests.support import ouch
from tests.support.running import Up

TICKS_PER_SECOND = 1000
TRIP_ROUNDS, TRIPS = 9, 200
ROUNDS = 3
LOADS = {1000: 2, 20_000: 10}  # The seconds in a round, by requests a second.
WARM_UP = 20_000  # Requests. Matching takes extra care over a sender's first ones.
PATIENCE_SECONDS = 30


class OuchClient:
    """Sends the next requests of a flow, and counts their answers, which come in the same order."""

    def __init__(self, client, packets):
        self._socket = client.socket
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._packets = iter(packets)
        self._unread = b""

    def send(self, count):
        self._socket.sendall(b"".join(islice(self._packets, count)))

    def heartbeat(self):
        self._socket.sendall(ouch.packet(b"R"))

    def receive(self, seconds):
        """How many answers came. It returns as soon as anything does."""
        if not select.select([self._socket], [], [], seconds)[0]:
            return 0
        received = self._socket.recv(1 << 16)
        assert received, "the gateway hung up"
        data, at, answers = self._unread + received, 0, 0
        while at + 2 <= len(data) and (end := at + 2 + data[at + 1]) <= len(data):
            kind = data[at + 2 : at + 4]
            assert kind != b"SJ", "an order was rejected"
            # Accepted, Replaced, or Canceled at the user's request.
            answers += kind in (b"SA", b"SU") or (kind == b"SC" and data[end - 1] == ord("U"))
            at = end
        self._unread = data[at:]
        return answers


def round_trip(client):
    began = time.perf_counter()
    client.send(1)
    while not client.receive(PATIENCE_SECONDS):
        assert time.perf_counter() < began + PATIENCE_SECONDS, "a request got no answer"
    return time.perf_counter() - began


def paced(client, rate, seconds):
    """Each request's latency, in rising order."""
    share, ticks = rate // TICKS_PER_SECOND, int(seconds * TICKS_PER_SECOND)
    began, sent, latencies = time.perf_counter(), 0, []
    while len(latencies) < ticks * share:
        elapsed = time.perf_counter() - began
        assert elapsed < seconds + PATIENCE_SECONDS, "a request got no answer"
        if (due := min(int(elapsed * TICKS_PER_SECOND) + 1, ticks)) > sent:
            client.send((due - sent) * share)
            sent = due
        until_next = began + sent / TICKS_PER_SECOND - time.perf_counter()
        answers = client.receive(max(until_next, 0) if sent < ticks else 1)
        elapsed, first = time.perf_counter() - began, len(latencies)
        latencies += [
            elapsed - each // share / TICKS_PER_SECOND for each in range(first, first + answers)
        ]
    assert len(latencies) == ticks * share, "a request got two answers"
    return sorted(latencies)


@contextmanager
def exchange_and_relay(requests):
    """The exchange, and a client of each that is ready to send so many requests."""
    packets = mixed_packets(WARM_UP + requests)
    gc.collect()
    gc.disable()  # The client's own pauses would count against whichever it was timing.
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            Up(Path(folder), CONFIG) as up,
            running_relay() as relay,
            ouch.Ouch(up.endpoints, seq=0) as session,
        ):
            clients = OuchClient(session, packets), relay
            for client in clients:
                paced(client, WARM_UP, 1)
            yield up, clients
    finally:
        gc.enable()


def print_round_trip(clients):
    rounds = [
        [statistics.median(round_trip(client) for _ in range(TRIPS)) for client in clients]
        for _ in range(TRIP_ROUNDS)
    ]
    compared("Median round trip of one request", "the empty relay", rounds, span)


def print_paced(clients, rate, seconds):
    rounds = []
    for _ in range(ROUNDS):
        rounds.append([paced(client, rate, seconds) for client in clients])
        clients[0].heartbeat()
    for name, percent in [("Median", 50), ("p99", 99)]:
        figures = [[each[len(each) * percent // 100] for each in pair] for pair in rounds]
        compared(f"{name} at {rate:,} a second", "the empty relay", figures, span)


def main():
    requests = TRIP_ROUNDS * TRIPS + ROUNDS * sum(rate * s for rate, s in LOADS.items())
    with exchange_and_relay(requests) as (up, clients):
        print_round_trip(clients)
        for rate, seconds in LOADS.items():
            print_paced(clients, rate, seconds)
        snapshots = up.metric("matching", "snapshot_stall_seconds_count")
        stalled = up.metric("matching", "snapshot_stall_seconds_sum")
    print(f"Matching began {snapshots:.0f} snapshots meanwhile, which held it for {span(stalled)}.")
