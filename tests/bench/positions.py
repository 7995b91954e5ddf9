"""What positions cost end to end: four exchanges take turns at the same OUCH flow."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil

from tests.bench.pipeline import CONFIG, Trader, mixed_packets
from tests.bench.relay import BATCH
from tests.bench.report import compared, micros, rate
from tests.support import ouch
from tests.support.running import Up, wait_for

REQUESTS = 200 * BATCH
ROUNDS = 16

WITHOUT = "without positions"
FEES = {"fees": {"maker": "-0.002", "taker": "0.00295"}}
# They are checked for each order, and too high to refuse one.
LIMITS = {"cash": "900,000,000,000", "max_position": 2_000_000_000}
CASES = {
    WITHOUT: ({"rules": {"positions": {"enabled": False}}}, {}),
    "positions and fees": (FEES, {}),
    "and cash and max_position": (FEES, LIMITS),
    "and max_exposure": (FEES | {"firms": {"AAAA": {"max_exposure": LIMITS["cash"]}}}, {}),
}


def processor_seconds(processes):
    return sum(sum(each.cpu_times()[:4]) for each in processes)


def measure():
    """For each round, each case's requests a second, and its processor time for a request."""
    packets = mixed_packets(REQUESTS * (ROUNDS + 1))
    rates, costs, traders, processes = [], [], {}, {}
    with ExitStack() as stack:
        exchanges = {}
        for name, (config, limits) in CASES.items():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            account = {"firm": "AAAA", "requests_per_second": 10_000_000, **limits}
            up = Up(folder, {**CONFIG, **config, "accounts": {"DEMO1": account}})
            exchanges[name] = stack.enter_context(up)
        for name, up in exchanges.items():
            traders[name] = Trader(stack.enter_context(ouch.Ouch(up.endpoints, seq=0)))
            processes[name] = [psutil.Process(pid) for pid in up.endpoints["pids"].values()]
        names = list(CASES)
        for start in range(0, len(packets), REQUESTS):
            rates.append({})
            costs.append({})
            names.append(names.pop(0))  # Each goes first in turn.
            for name in names:
                before = processor_seconds(processes[name])
                rates[-1][name] = traders[name].rate(packets[start : start + REQUESTS])
                settle(processes[name])
                costs[-1][name] = (processor_seconds(processes[name]) - before) / REQUESTS
                for trader in traders.values():
                    trader.heartbeat()
    return rates[1:], costs[1:]  # The first round warms them up.


def settle(processes):
    """Wait for any snapshot, which would otherwise slow the next case."""
    wait_for(lambda: not any(each.children() for each in processes), "a snapshot to end")


def main():
    rates, costs = measure()
    for name in list(CASES)[1:]:
        against = WITHOUT
        compared(f"OUCH rate, {name}", against, [(r[name], r[against]) for r in rates], rate)
        rounds = [(each[name], each[against]) for each in costs]
        compared("  Processor time a request", against, rounds, micros)
