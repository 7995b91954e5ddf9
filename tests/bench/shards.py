"""Processor time for a request as shards and gateways are added, and the cores that follow from it.

Each gateway has CLIENTS OUCH clients, which trade symbols on every shard with all the others. The
clients send a burst each and wait for the answers. So at every size a gateway, a risk and a shard
each have the same load, as they would with a core each. There are two loads, since a gateway's
requests are split among the shards: with few in flight, its batches shrink as shards are added.

Processes that share cores slow each other, whatever they do, and the machine's speed drifts. So the
baseline for N shards and gateways is N separate exchanges with one of each, under the same load.
Both run at once, and take turns at being loaded. At size 1 they are alike, which shows the noise.
"""

import math
import random
import socket
import statistics
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from itertools import islice, product
from pathlib import Path
from string import ascii_uppercase

import psutil

from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.shards import place_of
from openbell.infra.bus.outbox import WINDOW_COMMANDS
from tests.bench.pipeline import log_in_operator, settle
from tests.bench.report import compared, micros
from tests.support import ouch
from tests.support.running import STILL_CLOCK, Up

SIZES = (1, 2, 4, 8)
CLIENTS = 4
BURSTS = (8192, 1024)  # A client's requests in each, for each load.
PASS_REQUESTS = 8192  # From one client.
PASSES = 5  # Of each load.
SYMBOLS_A_SHARD = 4
MID = 100 * DOLLAR
TARGET = 1_000_000
BUSY = 0.7  # Of a core, for each process.
SPREAD = ("gateway", "risk", "matching")  # The services that have a process for each of N.
SINGLE = ("market-data", "halt-monitor")


def names_on(place, places, count):
    names = map("".join, product(ascii_uppercase, repeat=4))
    return list(islice((name for name in names if place_of(name, places) == place), count))


class Trader:
    """Half limit orders, 6% IOCs and 44% cancels, with random ids, made beforehand."""

    def __init__(self, client, symbols, seed):
        self.executions = []  # Each one's match number.
        self._socket = client.socket
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._symbols, self._random = symbols, random.Random(seed)
        self._open, self._bursts = [], []
        self._unread, self._awaited = b"", 0

    def prepare(self, burst):
        self._bursts = [self._burst(burst) for _ in range(PASS_REQUESTS // burst)]

    def heartbeat(self):
        self._socket.sendall(ouch.packet(b"R"))

    def send_burst(self):
        data, self._awaited = self._bursts.pop(0)
        self._socket.sendall(data)

    def wait_for_answers(self):
        while self._awaited:
            received = self._socket.recv(1 << 20)
            assert received, "the gateway hung up"
            data, at = self._unread + received, 0
            while at + 2 <= len(data) and (end := at + 2 + data[at + 1]) <= len(data):
                kind = data[at + 3 : min(at + 4, end)]
                assert kind != b"J", ouch.decode(data[at + 3 : end])
                self._awaited -= kind == b"A"
                if kind == b"E":
                    self.executions.append(data[end - 8 : end])
                at = end
            self._unread = data[at:]

    def _burst(self, size):
        """Its bytes, and how many orders. The last is one, as a late cancel gets no answer."""
        requests = [self._request(may_cancel=left > 1) for left in range(size, 0, -1)]
        return ouch.requests(requests), sum(each[:1] == b"O" for each in requests)

    def _request(self, may_cancel):
        rng, ids = self._random, self._open
        roll, side = rng.random(), rng.choice("BS")
        if roll < 0.44 and ids and may_cancel:
            at = rng.randrange(len(ids))
            ids[at], ids[-1] = ids[-1], ids[at]
            return ouch.cancel(ids.pop())
        id, symbol = f"{rng.getrandbits(56):014x}", rng.choice(self._symbols)
        toward = CENT if side == "B" else -CENT
        if roll < 0.50:
            return ouch.enter(id, side, 100, MID + rng.randint(1, 6) * toward, symbol, tif=0)
        ids.append(id)
        price = MID - (1 + int(rng.expovariate(1 / 20)) % 150) * toward
        return ouch.enter(id, side, 100 * rng.randint(1, 9), price, symbol)


def processor_seconds(pids):
    """Of each process's threads, to the nanosecond by Linux's clock for it, and of its children."""
    return {
        name: time.clock_gettime(~pid << 3 | 2) + sum(psutil.Process(pid).cpu_times()[2:4])
        for name, pid in pids.items()
    }


def start_exchange(stack, size):
    """The exchange, its users and its symbols."""
    symbols = [name for shard in range(size) for name in names_on(shard, size, SYMBOLS_A_SHARD)]
    firms = [name for gateway in range(size) for name in names_on(gateway, size, CLIENTS)]
    accounts = {f"T{n}": {"firm": firm} for n, firm in enumerate(firms)}
    operator = {"ADMIN": {"firm": "ANON", "operator": True}}
    config = STILL_CLOCK | {"shards": size, "gateways": size, "accounts": accounts | operator}
    config["symbols"] = {symbol: {"prior_close": "100.00"} for symbol in symbols}
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    return stack.enter_context(Up(Path(folder), config)), list(accounts), symbols


def log_in(stack, up, users, symbols):
    clients = [stack.enter_context(ouch.Ouch(up.endpoints, user, seq=0)) for user in users]
    return [Trader(client, symbols, seed) for seed, client in enumerate(clients)]


class Market:
    """Some exchanges of one size, and their traders."""

    def __init__(self, stack, started):
        self._traders_of_each = [log_in(stack, *each) for each in started]
        self._traders = [trader for traders in self._traders_of_each for trader in traders]
        self._operators = [stack.enter_context(log_in_operator(up.endpoints)) for up, *_ in started]
        self._pids = {
            (name.rstrip("-0123456789"), pid): pid
            for up, _, _ in started
            for name, pid in up.endpoints["pids"].items()
            if name != "redis"
        }
        self._passes = {burst: [] for burst in BURSTS}
        self._rests = []

    def run_pass(self, burst, resting, counts=True):
        for trader in self._traders:
            trader.prepare(burst)
            for each in self._traders + resting._traders:
                each.heartbeat()
        pids = self._pids | resting._pids
        before, began = processor_seconds(pids), time.monotonic()
        for _ in range(PASS_REQUESTS // burst):
            for trader in self._traders:
                trader.send_burst()
            for trader in self._traders:
                trader.wait_for_answers()
        for operator in self._operators:
            settle(operator)
        spent = {name: after - before[name] for name, after in processor_seconds(pids).items()}
        if counts:
            self._passes[burst].append((spent, wall := time.monotonic() - began))
            resting._rests.append((spent, wall))

    def idle_share(self, service):
        """Of a core, while the other market keeps the machine busy."""
        return max(map(self._idle_share_of, self._processes(service)))

    def costs(self, burst, service):
        """Each pass's seconds a request in the service's dearest process, less its idle share."""
        names = self._processes(service)
        handled = PASS_REQUESTS * len(self._traders) / len(names)
        by_process = [
            [(spent[name] - idle * wall) / handled for spent, wall in self._passes[burst]]
            for name, idle in zip(names, map(self._idle_share_of, names), strict=True)
        ]
        return max(by_process, key=statistics.median)

    def check(self):
        for traders in self._traders_of_each:
            check_trades(traders)

    def _processes(self, service):
        return [name for name in self._pids if name[0] == service]

    def _idle_share_of(self, name):
        return statistics.median(spent[name] / wall for spent, wall in self._rests)


def measure(size):
    """One exchange of this size, and so many of size 1, after their passes."""
    with ExitStack() as stack:
        started = [[start_exchange(stack, size)], [start_exchange(stack, 1) for _ in range(size)]]
        joined, apart = (Market(stack, each) for each in started)
        # Matching runs each gateway's first requests slowly, in case one of them had crashed it.
        warm_ups = [(BURSTS[0], False)] * (1 + size * WINDOW_COMMANDS // (CLIENTS * PASS_REQUESTS))
        for burst, counts in warm_ups + [(burst, True) for burst in BURSTS] * PASSES:
            joined.run_pass(burst, apart, counts)
            apart.run_pass(burst, joined, counts)
    joined.check()
    apart.check()
    return joined, apart


def check_trades(traders):
    """Both sides heard of each trade, but for those of the last burst, whose resting side may not
    have been read. With several gateways, many were between two of them.
    """
    sides = Counter(match for trader in traders for match in trader.executions)
    whole = [match for match, count in sides.items() if count == 2]
    assert max(sides.values()) == 2 and len(whole) > 0.95 * len(sides), "a fill went missing"
    pairs = {(at // CLIENTS, match) for at, each in enumerate(traders) for match in each.executions}
    assert len(traders) == CLIENTS or len(pairs) - len(sides) > len(whole) / 3


def print_cores(market, burst):
    """From the figures at the largest size. A gateway and its risk come in pairs."""
    idles = {service: market.idle_share(service) for service in SPREAD + SINGLE}
    load = {service: TARGET * statistics.median(market.costs(burst, service)) for service in idles}
    needed = {service: math.ceil(load[service] / (BUSY - idles[service])) for service in SPREAD}
    pairs, shards = max(needed["gateway"], needed["risk"]), needed["matching"]
    processes = {"gateway": pairs, "risk": pairs, "matching": shards} | dict.fromkeys(SINGLE, 1)
    print(f"\nFor {TARGET:,} requests a second, with no process over {BUSY:.0%} of a core:")
    total = 0
    for service, count in processes.items():
        each = load[service] / count + idles[service]
        total += count * each
        limit = (BUSY - idles[service]) / load[service] * TARGET
        note = f", but it is one process, so it stops at {limit:,.0f}/s" if each > BUSY else ""
        print(f"  {service:<13}{count:>2} at {each:.0%} of a core{note}")
    print(
        f"  {sum(processes.values())} cores with one for each process, "
        f"or {math.ceil(total / BUSY)} if they share. Calculated, not run.\n"
    )


def main(sizes=SIZES):
    results = {size: measure(size) for size in sizes}
    for burst in BURSTS:
        print(f"With {CLIENTS * burst:,} requests in flight at each gateway:")
        for service, (size, markets) in product(SPREAD + SINGLE, results.items()):
            rounds = list(zip(*(each.costs(burst, service) for each in markets), strict=True))
            label = f"{service} a request, {size} of each"
            compared(label, f"separate exchanges: {size}", rounds, micros)
        print_cores(results[sizes[-1]][0], burst)
