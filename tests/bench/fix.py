"""FIX request in to report out, against OUCH and against a QuickFIX acceptor.

FIX and OUCH each have an exchange of their own, and send it the flow of `pipeline`. The one FIX
client drives both our gateway and QuickFIX, which flushes nothing and only acknowledges.
"""

import re
import secrets
import socket
import statistics
import tempfile
import time
from collections import deque
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from openbell.domain.prices import format_price
from tests.bench import pipeline
from tests.bench.flow import Step, mixed_flow
from tests.bench.quickfix_acceptor import EXEC_TYPES, running_acceptor
from tests.bench.relay import BATCH
from tests.bench.report import compared, micros, rate, span
from tests.support import ouch
from tests.support.fix import Fix, framed
from tests.support.running import Up

VERSIONS = ("FIX.4.2", "FIX.4.4")
REQUESTS = 300 * BATCH
QUICKFIX_REQUESTS = 100 * BATCH
ROUNDS = 5
TRIPS = 200

_REPORT = re.compile(rb"\x0135=(.)\x01.*?\x0111=(\w+)\x01.*?\x01(?:150|434)=(.)\x01", re.S)


class Request(NamedTuple):
    kind: str
    id: str
    fields: str


class Translator:
    """Turns steps into requests. Each has a new ClOrdID, and names its order by the latest."""

    def __init__(self):
        self._orders = {}  # By the flow's id: the latest ClOrdID, OrderQty and Price.

    def requests(self, steps):
        return [request for step in steps for request in self._requests(step)]

    def _requests(self, step):
        if step.kind not in ("cancel", "reduce", "replace"):
            return [self._order("D", step, step.size)]
        named, size, price = self._orders.pop(step.old if step.kind == "replace" else step.id)
        if step.kind == "reduce":
            return [self._order("G", step, size - step.size, f"41={named}|")]
        cancel = Request("F", secrets.token_hex(7), f"41={named}|{_symbol_and_side(step)}")
        if step.kind == "cancel":
            return [cancel]
        if step.price == price and step.size <= size:  # In FIX alone, this would keep its place.
            return [cancel, self._order("D", step, step.size)]
        return [self._order("G", step, step.size, f"41={named}|")]

    def _order(self, kind, step, size, named=""):
        id = secrets.token_hex(7)
        self._orders[step.id] = id, size, step.price
        price = f"40=2|44={format_price(step.price)}|" if step.price else "40=1|"
        tif = 3 if step.kind in ("ioc", "market") else 0
        return Request(kind, id, f"{named}21=1|{_symbol_and_side(step)}38={size}|{price}59={tif}|")


def _symbol_and_side(step):
    return f"55={pipeline.NAMES[step.symbol]}|54={1 if step.buy else 2}|"


class FixTrader:
    """Like the OUCH trader, it sends messages made beforehand, only searches what comes back for an
    id from each batch, and checks every answer afterwards.
    """

    def __init__(self, client):
        self.latencies = []  # From sending each batch of the last call to its answer.
        self._client, self._socket = client, client.socket
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._sent, self._received = [], []

    def seconds(self, requests, settle=lambda: None):
        unsent = deque(
            (b"".join(map(self._encode, batch)), f"\x0111={batch[-1].id}\x01".encode())
            for batch in (requests[at : at + BATCH] for at in range(0, len(requests), BATCH))
        )
        self._sent += requests
        self.latencies = []
        in_flight, tail, began = deque(), b"", time.perf_counter()
        while unsent or in_flight:
            while unsent and len(in_flight) < pipeline.IN_FLIGHT // BATCH:
                in_flight.append((unsent[0][1], time.perf_counter()))
                self._socket.sendall(unsent.popleft()[0])
            self._received.append(self._socket.recv(1 << 20))
            assert self._received[-1], "the acceptor hung up"
            data, at = tail + self._received[-1], 0
            while in_flight and (at := data.find(in_flight[0][0], at)) >= 0:
                self.latencies.append(time.perf_counter() - in_flight.popleft()[1])
            tail = data[-20:]
        settle()
        return time.perf_counter() - began

    def round_trip(self):
        step = Step("limit", 0, True, 100, 10_000, symbol=1)
        return self.seconds(Translator().requests([step]))

    def log_out_and_check(self):
        """The first report about each request is the one that carries it out, and in order."""
        self._client.send("5")
        while data := self._socket.recv(1 << 20):
            self._received.append(data)
        unanswered, answers = {request.id for request in self._sent}, []
        for message in b"".join(self._received).split(b"\x0110="):
            if (found := _REPORT.search(message)) and (id := found[2].decode()) in unanswered:
                unanswered.remove(id)
                answers.append((id, (found[1] + found[3]).decode()))
        for request, answer in zip(self._sent, answers, strict=True):
            assert answer == (request.id, "8" + EXEC_TYPES[request.kind]), (request, answer)

    def _encode(self, request):
        client, now = self._client, time.strftime("%Y%m%d-%H:%M:%S.000", time.gmtime())
        header = f"35={request.kind}|34={client.seq}|49=DEMO1|52={now}|56=OPENBELL|"
        client.seq += 1
        return framed(f"{header}11={request.id}|{request.fields}60={now}|", client.version)


@contextmanager
def fix_trader(endpoints, version=VERSIONS[0]):
    with Fix(endpoints, version=version, heartbeat=600) as client:
        trader = FixTrader(client)
        yield trader
        trader.log_out_and_check()


class Exchange:
    def __init__(self, stack):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.endpoints = stack.enter_context(Up(folder, pipeline.CONFIG)).endpoints
        self._operator = stack.enter_context(pipeline.log_in_operator(self.endpoints))
        self._gateway = psutil.Process(self.endpoints["pids"]["gateway"])

    def settle(self):
        pipeline.settle(self._operator)

    def gateway_seconds(self):
        return sum(self._gateway.cpu_times()[:2])


def measure(requests, rounds):
    """For each round, by who answered: the rate, the median latency at that rate, the median round
    trip and the gateway's cost.
    """
    count = requests * rounds * len(VERSIONS)
    steps = iter([step for step in mixed_flow(count * 21 // 20) if step.kind != "quote"])
    translator, results = Translator(), []
    with ExitStack() as stack:
        ours, by_ouch = Exchange(stack), Exchange(stack)
        address = stack.enter_context(
            running_acceptor(stack.enter_context(tempfile.TemporaryDirectory()))
        )
        for _ in range(rounds):
            results.append(result := {})
            for version in VERSIONS:
                flow = [next(steps) for _ in range(requests)]
                sent = translator.requests(flow)
                with fix_trader(ours.endpoints, version) as trader:
                    trip, before = _median(trader.round_trip), ours.gateway_seconds()
                    speed = requests / trader.seconds(sent, ours.settle)
                    cost = (ours.gateway_seconds() - before) / requests
                    result[version] = speed, statistics.median(trader.latencies), trip, cost
                result["OUCH", version] = _measure_ouch(by_ouch, flow)
            with fix_trader(ours.endpoints | {"fix": address}) as trader:
                trip, sent = _median(trader.round_trip), sent[:QUICKFIX_REQUESTS]
                speed = len(sent) / trader.seconds(sent)
                result["QuickFIX"] = speed, statistics.median(trader.latencies), trip
    return results


def _measure_ouch(exchange, flow):
    packets = [pipeline.as_packet(step) for step in flow]
    with ouch.Ouch(exchange.endpoints, seq=0) as client:
        trader = pipeline.Trader(client)
        trip, before = _median(lambda: 1 / trader.rate([])), exchange.gateway_seconds()
        speed = trader.rate(packets, exchange.settle)
        cost = (exchange.gateway_seconds() - before) / len(flow)
        return speed, statistics.median(trader.latencies), trip, cost


def _median(round_trip):
    return statistics.median(round_trip() for _ in range(TRIPS))


def print_rows(results):
    def row(measure, ours, against, theirs, figure, unit):
        rounds = [(each[ours][figure], each[theirs][figure]) for each in results]
        compared(measure, against, rounds, unit)

    quickfix, first = "a QuickFIX acceptor", VERSIONS[0]
    for each in VERSIONS:
        row(f"{each} in to report out", each, "OUCH", ("OUCH", each), 0, rate)
        row("Median latency at that rate", each, "OUCH", ("OUCH", each), 1, span)
    row(f"{first} in to report out", first, quickfix, "QuickFIX", 0, rate)
    row("Median latency at that rate", first, quickfix, "QuickFIX", 1, span)
    row(f"{first}, median round trip", first, "OUCH", ("OUCH", first), 2, span)
    row(f"{first}, median round trip", first, quickfix, "QuickFIX", 2, span)
    for each in VERSIONS:
        row(f"{each}, gateway time a request", each, "OUCH", ("OUCH", each), 3, micros)


def main():
    print_rows(measure(REQUESTS, ROUNDS))
