"""How soon matching trades again after SIGKILL, with a million orders resting."""

import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from openbell import Client, Order, Trade
from openbell.sdk.client.remote import watch
from openbell.tools.launcher.child_process import STEADY_SECONDS
from tests.bench.report import print_row, span
from tests.support.running import STILL_CLOCK, Up, fetch, wait_for

RESTING = 1_000_000
CHURN = 500_000  # Orders entered and cancelled between kills, to lengthen the journal.
KILLS = 4
CHUNK = 4096


def order(id, cents):
    terms = {"symbol": "WXYZ", "side": 1, "size": 100, "tif": 1}
    return {"order": {"id": id, "price": f"{90 + cents // 100}.{cents % 100:02d}", **terms}}


def send(up, count, requests_for):
    with closing(watch(up.endpoints)) as transport:
        for start in range(0, count, CHUNK):
            chunk = [
                each for n in range(start, min(start + CHUNK, count)) for each in requests_for(n)
            ]
            transport.send(chunk, ahead=CHUNK)
        transport.send([])


def snapshot_stalls(up):
    """How long snapshots held up matching: the histogram's bound on them all, and their mean."""
    text = fetch(up.endpoints["metrics"]["matching"])[1]
    [samples] = [f.samples for f in text_string_to_metric_families(text) if "stall" in f.name]
    *buckets, count, total = samples
    bound = min(float(each.labels["le"]) for each in buckets if each.value == count.value)
    return bound, total.value / max(count.value, 1)


def measure():
    """Each kill's commands so far, seconds and stalls."""
    kills = []
    with tempfile.TemporaryDirectory() as folder, Up(Path(folder), STILL_CLOCK) as up:
        for kill in range(KILLS):
            time.sleep(STEADY_SECONDS)  # `up` delays the restart of a process that is younger.
            if kill:
                send(up, CHURN, partial(churn, kill))
            else:
                send(up, RESTING, lambda n: [order(str(n), n % 1000)])
            stalls, pid = snapshot_stalls(up), up.endpoints["pids"]["matching"]
            with Client(up.data) as client:
                began = time.perf_counter()
                psutil.Process(pid).kill()
                assert isinstance(client.submit(Order("sell", 1, "WXYZ"))[-1], Trade)
                kills.append((RESTING + 2 * CHURN * kill, time.perf_counter() - began, *stalls))
            wait_for(lambda p=pid: up.endpoints["pids"]["matching"] != p, "the endpoints")
    return kills


def churn(kill, n):
    id = f"{kill}-{n:08}"
    return [order(id, 5), {"cancel": {"id": id}}]


def main():
    kills = measure()
    for commands, seconds, *_ in kills:
        print_row(
            f"Trading again, {commands:,} in the journal",
            span(seconds),
            "the budget",
            span(5),
            [seconds / 5],
        )
    bound, mean = (max(kill[column] for kill in kills) for column in (2, 3))
    print_row(
        "Every snapshot's stall is under", span(bound), "their mean", span(mean), [bound / mean]
    )
