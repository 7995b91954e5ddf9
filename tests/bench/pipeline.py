"""OUCH order in to answer out, through five processes, against the empty relay.

The flow is the core benchmark's, without the other markets' quotes: 20 symbols, random tokens of 14
characters, and market orders, replaces and partial cancels among the limit orders and cancels. It
comes from one account. A round ends only once every follower of matching has caught up.
"""

import secrets
import socket
import statistics
import tempfile
import time
from collections import deque
from pathlib import Path
from typing import NamedTuple

import psutil

from openbell.protocols.native.frames import framed
from openbell.sdk.client.remote import address
from openbell.wire.v1.orders_pb2 import ClientFrame
from tests.bench.flow import SYMBOLS, mixed_flow
from tests.bench.relay import BATCH, running_relay
from tests.bench.report import compared, micros, print_row, rate, span
from tests.support import ouch
from tests.support.raw import dial, native_login, read_frame
from tests.support.running import Up

REQUESTS = 1000 * BATCH
WARM_UP = 100 * BATCH
IN_FLIGHT = 2048
ROUNDS = 5

NAMES = ["WXYZ", "ABCD", *(f"SYM{chr(ord('A') + at)}" for at in range(SYMBOLS - 2))]
CONFIG = {"symbols": {name: {"prior_close": "100"} for name in NAMES}}

_TOKEN_BYTES = 14
# By a request's type: its answer's type, and where its own token and its shares start.
_ANSWERS = {b"O": (b"A", 4, 19), b"U": (b"U", 18, 32), b"X": (b"C", 4, None)}


class _Batch(NamedTuple):
    """`token` is that of its last new order."""

    data: bytes
    token: bytes


class Trader:
    """It shares the cores with the exchange, so it does little while the clock runs.

    It sends packets made beforehand, and only searches what comes back for a token from each batch.
    Afterwards it checks every answer against its request.
    """

    def __init__(self, client):
        self.latencies = []  # From sending each batch of the last round to its answer.
        self._socket = client.socket
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unchecked = b""

    def rate(self, packets, settle=lambda: None):
        """The time includes `settle`, which is called after the last answer."""
        last = ouch.enter(secrets.token_hex(7), "B", 100, 10_000, "ABCD")
        packets = [*packets, ouch.packet(b"U", last)]  # So that the last batch has a new order.
        batches = _batches(packets)
        began = time.perf_counter()
        received = self._exchange(batches)
        settle()
        seconds = time.perf_counter() - began
        self._check(packets, b"".join(received))
        return len(packets) / seconds

    def heartbeat(self):
        self._socket.sendall(ouch.packet(b"R"))

    def _exchange(self, batches):
        unsent, in_flight, received, tail = deque(batches), deque(), [], b""
        self.latencies = []
        while unsent or in_flight:
            while unsent and len(in_flight) < IN_FLIGHT // BATCH:
                in_flight.append((unsent[0].token, time.perf_counter()))
                self._socket.sendall(unsent.popleft().data)
            received.append(self._socket.recv(1 << 18))
            assert received[-1], "the gateway hung up"
            data, at = tail + received[-1], 0
            while in_flight and (at := data.find(in_flight[0][0], at)) >= 0:
                self.latencies.append(time.perf_counter() - in_flight.popleft()[1])
            tail = data[-_TOKEN_BYTES:]
        return received

    def _check(self, packets, received):
        """Each request has one answer, in order, with its token and shares. None is a rejection."""
        data, at, answers = self._unchecked + received, 0, []
        while len(answers) < len(packets):
            while at + 2 > len(data) or at + 2 + data[at + 1] > len(data):
                data += self._socket.recv(1 << 16)  # The end of the last answer.
            end = at + 2 + data[at + 1]
            kind = data[at + 2 : at + 4]
            is_rest_of_ioc = kind == b"SC" and data[end - 1 : end] == b"I"
            if kind[:1] != b"H" and kind != b"SE" and not is_rest_of_ioc:
                answers.append(data[at:end])
            at = end
        self._unchecked = data[at:]
        for packet, answer in zip(packets, answers, strict=True):
            kind, token, shares = _ANSWERS[packet[3:4]]
            assert answer[3:4] == kind and answer[12:26] == packet[token : token + 14], answer
            assert answer[27:31] == packet[shares : shares + 4] if shares else answer[-1:] == b"U"


def _batches(packets):
    batches = []
    for start in range(0, len(packets), BATCH):
        batch = packets[start : start + BATCH]
        order = next(each for each in reversed(batch) if each[3:4] == b"O")
        batches.append(_Batch(b"".join(batch), order[4 : 4 + _TOKEN_BYTES]))
    return batches


def as_packet(step):
    """An id that is a number becomes 14 hex digits."""
    token = step.id if isinstance(step.id, str) else f"{step.id:014x}"
    if step.kind in ("cancel", "reduce"):
        message = ouch.cancel(token, step.left)
    elif step.kind == "replace":
        message = ouch.replace(f"{step.old:014x}", token, step.size, step.price)
    else:
        side, tif = "B" if step.buy else "S", 99_998 if step.kind == "limit" else 0
        price = step.price or ouch.MARKET
        message = ouch.enter(token, side, step.size, price, NAMES[step.symbol], tif)
    return ouch.packet(b"U", message)


def mixed_packets(count):
    steps = [step for step in mixed_flow(count * 21 // 20) if step.kind != "quote"]
    return [as_packet(step) for step in steps[:count]]


def log_in_operator(endpoints):
    operator = dial(address(endpoints, "orders", "ADMIN"))
    operator.sendall(native_login(endpoints, "ADMIN"))
    return operator


def settle(operator):
    """Returns once every service has dealt with all that matching has journaled."""
    id = secrets.token_hex(8)
    operator.sendall(framed(ClientFrame(requests=[{"barrier": {"id": id}}])))
    while not any(each.settled.id == id for each in read_frame(operator).reports):
        pass


class _ProcessorMeter:
    """Each service's time from `start` to `stop`, so that its idling meanwhile does not count.

    A child's counts whenever it ran, since a snapshot may outlast the round that caused it.
    """

    def __init__(self, pids):
        self._services = {name: psutil.Process(pid) for name, pid in pids.items()}
        self._seconds = {name: -sum(each.cpu_times()[2:4]) for name, each in self._services.items()}

    def start(self):
        for name, each in self._services.items():
            self._seconds[name] -= sum(each.cpu_times()[:2])

    def stop(self):
        for name, each in self._services.items():
            self._seconds[name] += sum(each.cpu_times()[:2])

    def seconds(self):
        return {
            name: self._seconds[name] + sum(each.cpu_times()[2:4])
            for name, each in self._services.items()
        }


def measure(packets, rounds):
    """Each round's rates, ours first. Then our latencies, and each service's cost."""
    rates, latencies, size = [], [], (len(packets) - WARM_UP) // rounds
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(Path(folder), CONFIG) as up,
        running_relay() as relay,
        ouch.Ouch(up.endpoints, seq=0) as client,
        log_in_operator(up.endpoints) as operator,
    ):
        trader = Trader(client)
        trader.rate(packets[:WARM_UP], lambda: settle(operator))
        relay.rate(WARM_UP, IN_FLIGHT)
        meter = _ProcessorMeter(up.endpoints["pids"])

        def end_round():
            settle(operator)
            meter.stop()

        for start in range(WARM_UP, len(packets), size):
            meter.start()
            ours = trader.rate(packets[start : start + size], end_round)
            rates.append((ours, relay.rate(size, IN_FLIGHT)))
            latencies.append(trader.latencies)
            trader.heartbeat()
        costs = {name: each / (size * rounds) for name, each in meter.seconds().items()}
    return rates, latencies, costs


def print_rows(rates, latencies, costs):
    compared("OUCH in to answer out, 2,048 in flight", "the empty relay", rates, rate)
    # The relay always has the same number in flight, so its rate gives its mean latency.
    means = [
        (statistics.fmean(ours), IN_FLIGHT / theirs)
        for ours, (_, theirs) in zip(latencies, rates, strict=True)
    ]
    compared("Mean latency at that rate", "the empty relay", means, span)
    total = sum(costs.values())
    for name, cost in costs.items():
        label = f"Processor time a request, {name}"
        print_row(label, micros(cost), "all of them", micros(total), [cost / total])
    cuts = statistics.quantiles([each for one in latencies for each in one], n=100)
    print(f"At that rate our median latency was {span(cuts[49])}, and our p99 {span(cuts[98])}.")


def main():
    print_rows(*measure(mixed_packets(WARM_UP + REQUESTS * ROUNDS), ROUNDS))
