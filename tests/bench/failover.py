"""How long a shard's symbols stop when its primary is lost, and what a standby costs."""

import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count, pairwise
from pathlib import Path
from threading import Event

import psutil

from openbell.tools.launcher.child_process import STEADY_SECONDS
from tests.bench import pipeline, recovery
from tests.bench.report import compared, print_row, rate, span
from tests.support import fix, nats, ouch
from tests.support.running import STILL_CLOCK, Up, fetch, openbell, wait_for

BURST = 50  # Orders, and as many cancels.
PAUSE_SECONDS = 0.01
FAULTS = 3  # Of each kind.
ROUNDS = 7


class Load:
    """An OUCH and a FIX client, each of which enters and cancels orders, and checks each answer."""

    def __init__(self, endpoints):
        self.answered_at = [[], []]
        self._stop, self._pool = Event(), ThreadPoolExecutor(2)
        self._runs = [self._pool.submit(run, endpoints) for run in (self._by_ouch, self._by_fix)]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._stop.set()
        for run in self._runs:
            run.result()

    def longest_stop(self, fault):
        """Returns it, and what `fault` returned."""
        self._wait_for_bursts(20)
        starts, result = [len(each) - 1 for each in self.answered_at], fault()
        self._wait_for_bursts(50)
        times = [each[start:] for each, start in zip(self.answered_at, starts, strict=True)]
        return max(later - earlier for each in times for earlier, later in pairwise(each)), result

    def _wait_for_bursts(self, more):
        for times, run in zip(self.answered_at, self._runs, strict=True):
            goal = len(times) + more
            wait_for(lambda t=times, r=run, g=goal: r.done() or len(t) >= g, "answers")
            assert not run.done(), run.result()

    def _bursts(self, times):
        for number in count():
            yield [f"{number}-{n}" for n in range(BURST)]
            times.append(time.perf_counter())
            if self._stop.wait(PAUSE_SECONDS):
                return

    def _by_ouch(self, endpoints):
        with ouch.Ouch(endpoints, "DEMO1", seq=0) as client:
            for ids in self._bursts(self.answered_at[0]):
                client.send(*[ouch.enter(id, "B", 100, 800_000) for id in ids])
                client.send(*map(ouch.cancel, ids))
                answers = [(each["type"], each["token"]) for each in client.read(2 * BURST)]
                assert answers == [(kind, id) for kind in "AC" for id in ids]

    def _by_fix(self, endpoints):
        with fix.Fix(endpoints, "DEMO2") as client:
            numbers = count(2)
            for ids in self._bursts(self.answered_at[1]):
                client.send_all([fix.order(id, 1, 100, "80.00") for id in ids])
                client.send_all([fix.cancel(f"x{id}", id, 1) for id in ids])
                for kind, id in [*(("0", id) for id in ids), *(("4", f"x{id}") for id in ids)]:
                    got = client.read()
                    assert (got[34], got[150], got[11]) == (str(next(numbers)), kind, id), got


def stops():
    """Seconds, for each kill of the primary and for each loss of its node."""
    kills, nodes = [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(Path(folder), STILL_CLOCK, "--standby") as up,
    ):
        recovery.send(up, recovery.RESTING, lambda n: [recovery.order(str(n), n % 1000)])
        nats.wait_for_standby(up)
        followers = [up.endpoints["pids"][name] for name in ("gateway", "market-data")]
        with Load(up.endpoints) as load:
            for _ in range(FAULTS):
                time.sleep(STEADY_SECONDS / 2)  # Or `up` delays each restart more than the last.
                primary = psutil.Process(up.endpoints["pids"]["matching"])
                kills.append(load.longest_stop(primary.kill)[0])
                nats.wait_for_standby(up, [primary.pid])
            for _ in range(FAULTS):
                seconds, replace_node = load.longest_stop(lambda: nats.freeze_node(up))
                nodes.append(seconds)
                replace_node()
        assert followers == [up.endpoints["pids"][name] for name in ("gateway", "market-data")]
        assert openbell("journal", "verify", "--data", up.data).returncode == 0
    return kills, nodes


def records_of(url):
    """Without parsing the page, which would take a tenth of a round."""
    return float(re.search(r"^openbell_records_total (.*)", fetch(url)[1], re.MULTILINE)[1])


def rates():
    """Each round's, with a standby and without. A round ends when the standby has caught up."""
    packets = pipeline.mixed_packets(pipeline.WARM_UP + ROUNDS * pipeline.REQUESTS)
    starts = range(pipeline.WARM_UP, len(packets), pipeline.REQUESTS)
    rounds = [packets[: pipeline.WARM_UP], *(packets[at : at + pipeline.REQUESTS] for at in starts)]
    with ExitStack() as stack:
        ups = [
            stack.enter_context(
                Up(
                    Path(stack.enter_context(tempfile.TemporaryDirectory())),
                    pipeline.CONFIG,
                    *flags,
                )
            )
            for flags in (["--standby"], [])
        ]
        traders = [
            pipeline.Trader(stack.enter_context(ouch.Ouch(up.endpoints, seq=0))) for up in ups
        ]
        operators = [stack.enter_context(pipeline.log_in_operator(up.endpoints)) for up in ups]

        urls = [ups[0].endpoints["metrics"][name] for name in ("matching", "matching-standby")]

        def settle_both():
            pipeline.settle(operators[0])
            made = records_of(urls[0])
            wait_for(lambda: records_of(urls[1]) >= made, "the standby", every=0.005)

        settles = [settle_both, lambda: pipeline.settle(operators[1])]
        return [
            [trader.rate(each, settle) for trader, settle in zip(traders, settles, strict=True)]
            for each in rounds
        ][1:]


def main():
    if not nats.NATS_SERVER:
        print("nats-server is not installed, so the standby is not measured.")
        return
    compared("OUCH with a standby", "without", rates(), rate)
    labels = [("Stop when the primary is killed", 1), ("Stop when its node is lost", 12)]
    for (label, budget), seconds in zip(labels, stops(), strict=True):
        longest, ratios = span(max(seconds)), [each / budget for each in seconds]
        print_row(f"{label}, at most", longest, "the budget", span(budget), ratios)
