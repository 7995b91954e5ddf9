"""OUCH order in to answer out, through five processes, against the empty relay."""

import socket
import statistics
import tempfile
import time
from itertools import count
from pathlib import Path

import psutil

from tests.bench.flow import make_flow
from tests.bench.relay import BATCH, running_relay
from tests.bench.report import compared, print_row, rate, span
from tests.support import ouch
from tests.support.running import Up

REQUESTS = 800 * BATCH
IN_FLIGHT = 2048
ROUNDS = 5
TRIPS = 400


class Trader:
    """It sends packets made beforehand, and counts each Accepted and each answer to a cancel."""

    def __init__(self, client):
        self._socket = client.socket
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unread = b""
        self._ids = count()

    def rate(self, packets):
        batches = [b"".join(packets[at : at + BATCH]) for at in range(0, len(packets), BATCH)]
        began, sent, answered = time.perf_counter(), 0, 0
        while answered < len(packets):
            while sent < len(batches) and (sent + 1) * BATCH - answered <= IN_FLIGHT:
                self._socket.sendall(batches[sent])
                sent += 1
            answered += self._answers()
        return len(packets) / (time.perf_counter() - began)

    def round_trip(self):
        packet = ouch.packet(b"U", ouch.enter(f"t{next(self._ids)}", "B", 100, 10_000, "ABCD"))
        began = time.perf_counter()
        self._socket.sendall(packet)
        while not self._answers():
            pass
        return time.perf_counter() - began

    def heartbeat(self):
        self._socket.sendall(ouch.packet(b"R"))

    def _answers(self):
        data, at, answers = self._unread + self._socket.recv(1 << 20), 0, 0
        end = len(data)
        while at + 2 <= end and (following := at + 2 + data[at + 1]) <= end:
            if following - at > 3:
                kind = data[at + 3]
                assert kind != ord("J")
                # 65 is A, for Accepted. 67 is C, for Canceled, and 85 is its reason U, for user.
                answers += kind == 65 or (kind == 67 and data[following - 1] == 85)
            at = following
        self._unread = data[at:]
        return answers


def as_packet(step):
    if step.kind == "cancel":
        return ouch.packet(b"U", ouch.cancel(str(step.id)))
    side, tif = "B" if step.buy else "S", 0 if step.kind == "ioc" else 99_998
    return ouch.packet(b"U", ouch.enter(str(step.id), side, step.size, step.price, tif=tif))


def measure():
    """Each round's rates and median round trips, ours first, and each service's cost."""
    packets = [as_packet(step) for step in make_flow(REQUESTS * ROUNDS)]
    rates, trips = [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(Path(folder), {}) as up,
        running_relay() as relay,
        ouch.Ouch(up.endpoints, seq=0) as client,
    ):
        trader = Trader(client)
        services = {name: psutil.Process(pid) for name, pid in up.endpoints["pids"].items()}
        seconds = dict.fromkeys(services, 0)
        relay.rate(20 * BATCH, IN_FLIGHT)
        for _ in range(ROUNDS):  # First, while no snapshot of the heavy flow is being written.
            trips.append(
                [statistics.median(e.round_trip() for _ in range(TRIPS)) for e in (trader, relay)]
            )
        for start in range(0, len(packets), REQUESTS):
            before = {name: sum(each.cpu_times()[:4]) for name, each in services.items()}
            ours = trader.rate(packets[start : start + REQUESTS])
            theirs = relay.rate(REQUESTS, IN_FLIGHT)
            for name, each in services.items():
                seconds[name] += sum(each.cpu_times()[:4]) - before[name]
            trader.heartbeat()
            rates.append((ours, theirs))
    return rates, trips, {name: spent / len(packets) for name, spent in seconds.items()}


def main():
    rates, trips, costs = measure()
    compared("OUCH in to answer out, 2,048 in flight", "the empty relay", rates, rate)
    compared("Median round trip of one order", "the empty relay", trips, span)
    total = sum(costs.values())
    for name, cost in costs.items():
        micros = [f"{each * 1e6:.2f} us" for each in (cost, total)]
        print_row(
            f"Processor time a request, {name}", micros[0], "all of them", micros[1], [cost / total]
        )
