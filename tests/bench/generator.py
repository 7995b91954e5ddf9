"""What `openbell load` spends on a request, against the exchange's busiest process."""

import statistics

import psutil

from openbell.tools.launcher.launcher import scratch_exchange
from openbell.tools.load.plan import PORTS, LoadPlan
from openbell.tools.load.run import run_load
from tests.bench.report import compared, micros, rate, span
from tests.bench.steady import highest_rate

ROUNDS = 3
SECONDS = 2
SHARE = 0.7  # Of the highest rate, since an overloaded exchange has no latency to speak of.


def measure(protocol):
    """Each round's result, and each service's processor seconds in it."""
    with scratch_exchange(LoadPlan().settings(), "error") as launcher:
        endpoints = launcher.endpoints()
        services = {name: psutil.Process(pid) for name, pid in endpoints["pids"].items()}

        def used():
            return {name: sum(each.cpu_times()[:4]) for name, each in services.items()}

        paced = SHARE * highest_rate(protocol, endpoints)
        plan = LoadPlan(rate=paced, seconds=SECONDS, protocol=protocol, even=True)
        for _ in range(ROUNDS):
            before = used()
            result = run_load(plan, endpoints, alone=True)
            assert result.problems == []
            yield result, {name: seconds - before[name] for name, seconds in used().items()}


def main():
    for protocol in PORTS:
        results, spent = zip(*measure(protocol), strict=True)
        busiest = max(spent[0], key=lambda name: sum(each[name] for each in spent))
        costs = [
            (result.generator_seconds / result.requests.sent, each[busiest] / result.requests.sent)
            for result, each in zip(results, spent, strict=True)
        ]
        compared(f"Generator's time a request, {protocol}", busiest, costs, micros)
        reached = statistics.median(result.achieved_rate for result in results)
        median = statistics.median(result.latency_ms.p50 / 1000 for result in results)
        p99 = statistics.median(result.latency_ms.p99 / 1000 for result in results)
        late = sum(result.generator_bound for result in results)
        note = f". The generator was the limit in {late} of {ROUNDS} rounds" if late else ""
        print(f"  at {rate(reached)}: median {span(median)}, p99 {span(p99)}{note}", flush=True)
