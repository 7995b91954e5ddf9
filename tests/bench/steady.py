"""Steady synthetic flow through `openbell load`: the latency's tail, and memory over time."""

import os
import time
from concurrent.futures import ProcessPoolExecutor

import psutil

from openbell.tools.launcher.launcher import scratch_exchange
from openbell.tools.load.plan import LoadPlan
from openbell.tools.load.run import LoadObserver, run_load
from tests.bench.report import compared, print_row, rate, span
from tests.support.running import metric

OVERLOAD = 2_000_000
SOAK = LoadPlan(rate=5000, seconds=600)
WARM_UP_SECONDS = 120


def highest_rate(protocol="ouch", endpoints=None):
    """What the exchange answers a second, when it is offered far more."""
    plan = LoadPlan(rate=OVERLOAD, seconds=1, protocol=protocol, even=True)
    result = run_load(plan, endpoints, alone=True)
    assert result.problems == []
    if result.generator_bound:
        print(result.generator_advice)
    return result.achieved_rate


def tail():
    """Half the highest rate, and five runs' p99 and median there, in seconds. Evenly spaced."""
    half = highest_rate() / 2
    runs = [run_load(LoadPlan(rate=half, seconds=10, even=True)) for _ in range(5)]
    assert [run.problems for run in runs] == [[]] * len(runs)
    return half, [(run.latency_ms.p99 / 1000, run.latency_ms.p50 / 1000) for run in runs]


def bare_stalls():
    """What the machine itself does to a busy program: the p99 of a bare loop on every core."""
    cores = len(os.sched_getaffinity(0))
    with ProcessPoolExecutor(cores) as pool:
        waits = sorted(wait for each in pool.map(_spin, [20] * cores) for wait in each)
    return waits[len(waits) * 99 // 100]


def _spin(seconds):
    """How late it sees each millisecond go by."""
    began, waits = time.perf_counter(), []
    for tick in range(seconds * 1000):
        while (late := time.perf_counter() - began - tick / 1000) < 0:
            pass
        waits.append(late)
    return waits


class _MemoryReader(LoadObserver):
    def __init__(self, endpoints):
        self._endpoints = endpoints
        self.readings = []

    def on_interval(self, aggregator, interval):
        if interval.seconds >= WARM_UP_SECONDS and len(self.readings) < 1:
            self.read()

    def read(self):
        pids = self._endpoints["pids"]
        sizes = {name: psutil.Process(pid).memory_info().rss for name, pid in pids.items()}
        self.readings.append(
            (sizes, metric(self._endpoints["metrics"]["matching"], "orders_total"))
        )


def soak():
    """Each service's bytes after the warm-up and at the end, and the orders in between."""
    with scratch_exchange(SOAK.settings()) as launcher:
        reader = _MemoryReader(launcher.endpoints())
        assert run_load(SOAK, launcher.endpoints(), reader, alone=True).problems == []
        reader.read()
    (warm, orders_then), (last, orders_now) = reader.readings
    return warm, last, orders_now - orders_then


def print_tail():
    half, runs = tail()
    compared(f"p99 at half the highest rate, {rate(half)}", "the median there", runs, span)
    bare = bare_stalls()
    compared("p99 of a bare loop on every core", "ours", [(bare, p99) for p99, _ in runs], span)


def print_soak():
    warm, last, orders = soak()
    for name in warm:
        sizes = [f"{each[name] / 1e6:.1f} MB" for each in (last, warm)]
        print_row(
            f"Memory after 10 minutes, {name}",
            sizes[0],
            "after 2",
            sizes[1],
            [last[name] / warm[name]],
        )
    print(f"Matching grew by {(last['matching'] - warm['matching']) / orders:.0f} bytes an order.")
