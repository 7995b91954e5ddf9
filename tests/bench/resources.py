"""What each service needs of a machine: cores under load, disk, and memory through a night."""

import stat
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil

from openbell import Client
from openbell.domain.terms import Tif
from openbell.infra.config.network import SERVICES
from openbell.tools.launcher.launcher import scratch_exchange
from openbell.tools.load.plan import LoadPlan
from openbell.tools.load.run import run_load
from tests.bench.recovery import RESTING, order, send
from tests.bench.report import span
from tests.bench.shards import processor_seconds
from tests.support.running import STILL_CLOCK, Up, wait_for

PLAN = LoadPlan(rate=5000, seconds=20, connections=2)
PATIENCE_SECONDS = 300
SAMPLE_SECONDS = 0.05


def open_file_bytes(pid):
    """Its caches are files with no name, so they cannot be found in the data folder."""
    total = 0
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            status = link.stat()
            total += status.st_size if stat.S_ISREG(status.st_mode) else 0
    return total


def under_load():
    """By service: its share of a core, and the bytes on disk that a request adds."""
    with scratch_exchange(PLAN.settings(), "error") as launcher:
        endpoints = launcher.endpoints()
        pids = {name: endpoints["pids"][name] for name in SERVICES}
        stored = {name: open_file_bytes(pid) for name, pid in pids.items()}
        before = processor_seconds(pids)
        result = run_load(PLAN, endpoints, alone=True)
        assert result.problems == []
        return {
            name: (
                (seconds - before[name]) / PLAN.seconds,
                (open_file_bytes(pids[name]) - stored[name]) / result.requests.sent,
            )
            for name, seconds in processor_seconds(pids).items()
        }


def mebibytes(process):
    """With the pages that a child, which writes a snapshot, does not share with it."""
    size = process.memory_info().rss
    for child in process.children():
        with suppress(psutil.Error):
            size += child.memory_full_info().uss
    return size / 2**20


def lasting_order(number):
    return [{"order": order(f"{number:012}", number % 1000)["order"] | {"tif": Tif.GTC}}]


def through_a_night():
    """By service: its MiB with the orders open, and at its peak. And the seconds of two steps."""
    with tempfile.TemporaryDirectory() as folder, Up(Path(folder), STILL_CLOCK) as up:
        processes = {name: psutil.Process(up.endpoints["pids"][name]) for name in SERVICES}
        send(up, RESTING, lasting_order)
        wait_for(lambda: not processes["matching"].children(), "a snapshot to end")
        resting = {name: mebibytes(each) for name, each in processes.items()}
        peaks, seconds = dict(resting), {}
        with (
            Client(up.data, user="ADMIN", timeout=PATIENCE_SECONDS) as operator,
            ThreadPoolExecutor() as pool,
        ):
            began = time.perf_counter()
            move = pool.submit(operator.advance_to, "2010-08-03 10:00")
            while not move.done() or processes["matching"].children():
                peaks = {
                    name: max(peaks[name], mebibytes(each)) for name, each in processes.items()
                }
                if not move.done():
                    seconds["The night"] = time.perf_counter() - began
                time.sleep(SAMPLE_SECONDS)
            move.result()
        began = time.perf_counter()
        up.kill("gateway")
        with Client(up.data, timeout=PATIENCE_SECONDS):
            seconds["The gateway's restart after it"] = time.perf_counter() - began
    return {name: (resting[name], peaks[name]) for name in SERVICES}, seconds


def main():
    loaded, (sizes, seconds) = under_load(), through_a_night()
    for name in SERVICES:
        (cores, disk), (resting, peak) = loaded[name], sizes[name]
        print(
            f"{name:<13}{cores:.2f} cores and {disk:.0f} B of disk a request under load; "
            f"{resting:,.0f} MiB with {RESTING:,} open orders, and {peak:,.0f} at the start of day"
        )
    for step, each in seconds.items():
        print(f"{step} took {span(each)}.")
