"""Processor time for a request as shards and gateways are added, and the cores that follow from it.

Each gateway has CLIENTS OUCH clients, which trade symbols on every shard with all the others. The
clients send a burst each and wait for the answers. So at every size a gateway, a risk and a shard
each handle ROUND requests in a round, as they would with a core each and the same load on it. A
gateway's round is split among the shards, so its batches get smaller as shards are added.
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
from tests.bench.report import print_row
from tests.support import ouch
from tests.support.running import STILL_CLOCK, Up

SIZES = (1, 2, 4, 8)
CLIENTS = 4
BURST = 1024
ROUND = CLIENTS * BURST
BURSTS = 10  # In one pass.
PASSES = 3  # After one to warm up.
SYMBOLS_A_SHARD = 4
MID = 100 * DOLLAR
IDLE_SECONDS = 1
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

    def prepare(self):
        self._bursts = [self._burst() for _ in range(BURSTS)]
        self._socket.sendall(ouch.packet(b"R"))  # A heartbeat, while the others prepare.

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

    def _burst(self):
        """Its bytes, and how many orders. The last is one, as a late cancel gets no answer."""
        requests = [self._request(may_cancel=left > 1) for left in range(BURST, 0, -1)]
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


def measure(size):
    """By service: each pass's seconds a request in its dearest process, and the share of a core
    that a process uses when idle. Also the requests in a journal record.
    """
    symbols = [name for shard in range(size) for name in names_on(shard, size, SYMBOLS_A_SHARD)]
    firms = [name for gateway in range(size) for name in names_on(gateway, size, CLIENTS)]
    accounts = {f"T{n}": {"firm": firm} for n, firm in enumerate(firms)}
    config = STILL_CLOCK | {"shards": size, "gateways": size, "accounts": accounts}
    config["symbols"] = {symbol: {"prior_close": "100.00"} for symbol in symbols}
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        up = stack.enter_context(Up(Path(folder), config))
        clients = [stack.enter_context(ouch.Ouch(up.endpoints, user, seq=0)) for user in accounts]
        traders = [Trader(client, symbols, seed) for seed, client in enumerate(clients)]
        pids = {name: pid for name, pid in up.endpoints["pids"].items() if name != "redis"}
        run_pass(traders, pids)
        idle = idle_shares(pids)
        before = [up.metric("matching", name) for name in ("commands_total", "records_total")]
        passes = [run_pass(traders, pids) for _ in range(PASSES)]
        commands = up.metric("matching", "commands_total") - before[0]
        record_size = commands / (up.metric("matching", "records_total") - before[1])
    check_trades(traders)
    costs, idles = {}, {}
    for service in SPREAD + SINGLE:
        names = [name for name in pids if name.rstrip("-0123456789") == service]
        handled = ROUND * BURSTS * size / len(names)
        each_process = [
            [(spent[name] - idle[name] * wall) / handled for spent, wall in passes]
            for name in names
        ]
        costs[service] = max(each_process, key=statistics.median)
        idles[service] = max(idle[name] for name in names)
    return costs, idles, record_size


def run_pass(traders, pids):
    """Each process's processor time, and the time that passed."""
    for trader in traders:
        trader.prepare()
    before, began = processor_seconds(pids), time.monotonic()
    for _ in range(BURSTS):
        for trader in traders:
            trader.send_burst()
        for trader in traders:
            trader.wait_for_answers()
    time.sleep(0.2)  # For the followers to finish.
    spent = {name: after - before[name] for name, after in processor_seconds(pids).items()}
    return spent, time.monotonic() - began


def idle_shares(pids):
    before, began = processor_seconds(pids), time.monotonic()
    time.sleep(IDLE_SECONDS)
    after, wall = processor_seconds(pids), time.monotonic() - began
    return {name: (after[name] - before[name]) / wall for name in pids}


def check_trades(traders):
    """Both sides heard of each trade, but for those of the last burst, whose resting side may not
    have been read. With several gateways, many were between two of them.
    """
    sides = Counter(match for trader in traders for match in trader.executions)
    whole = [match for match, count in sides.items() if count == 2]
    assert max(sides.values()) == 2 and len(whole) > 0.95 * len(sides), "a fill went missing"
    pairs = {(at // CLIENTS, match) for at, each in enumerate(traders) for match in each.executions}
    assert len(traders) == CLIENTS or len(pairs) - len(sides) > len(whole) / 3


def print_cores(costs, idles):
    """From the figures at the largest size. A gateway and its risk come in pairs."""
    load = {service: TARGET * statistics.median(costs[service]) for service in costs}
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
    alone = results[sizes[0]][0]
    for service in SPREAD + SINGLE:
        base = statistics.median(alone[service])
        for size, (costs, idles, _) in results.items():
            print_row(
                f"{service} a request, {size} of each",
                f"{statistics.median(costs[service]) * 1e6:.2f} us",
                f"with {sizes[0]}; idle {idles[service]:.1%} left out",
                f"{base * 1e6:.2f} us",
                [cost / base for cost in costs[service]],
            )
    for size, (_, _, record_size) in results.items():
        label, batch = f"Requests in a record, {size} of each", ROUND // size
        ours, theirs = f"{record_size:,.0f}", f"{batch:,}"
        print_row(label, ours, "a round, on one link", theirs, [record_size / batch])
    print_cores(*results[sizes[-1]][:2])
