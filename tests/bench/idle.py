"""2,000 symbols go through 30 idle days, while a trader keeps asking and is answered."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from openbell import Client
from openbell.domain.times import DAY
from openbell.infra.config.network import SERVICES
from openbell.sdk.client import operator
from openbell.sdk.client.remote import watch
from tests.bench.report import print_row, span
from tests.support.running import STILL_CLOCK, Up

SYMBOLS = 2000
DAYS = 30
ASK_EVERY_SECONDS = 0.02


class Result(NamedTuple):
    seconds: float
    processor_seconds: dict[str, float]  # By service, with its snapshots and trims.
    peak_bytes: dict[str, int]  # Resident.
    answers: list[float]  # How long each of the trader's requests took.


def measure(request, days=DAYS):
    """`request` is "move_clock" or "barrier"."""
    symbols = {f"S{n}": {"prior_close": "10.00"} for n in range(SYMBOLS)}
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(Path(folder), {**STILL_CLOCK, "symbols": symbols}) as up,
        closing(watch(up.endpoints)) as transport,
        Client(up.data) as trader,
        ThreadPoolExecutor(1) as mover,
    ):
        services = {name: psutil.Process(up.endpoints["pids"][name]) for name in SERVICES}
        target = operator.settle(transport, []) + days * DAY
        move = [{"move_clock": {"time_ns": target}}] if request == "move_clock" else []
        before = {name: _processor_seconds(each) for name, each in services.items()}
        began, answers = time.perf_counter(), []
        moving = mover.submit(operator.settle, transport, [], move, 0 if move else target)
        while not moving.done():
            asked = time.perf_counter()
            assert trader.cancel("none")[-1].reason == "unknown_order"
            answers.append(time.perf_counter() - asked)
            with suppress(TimeoutError):
                moving.result(ASK_EVERY_SECONDS)
        assert moving.result() == target
        seconds = time.perf_counter() - began
        used = {name: _processor_seconds(each) - before[name] for name, each in services.items()}
        peaks = {name: _peak_bytes(each) for name, each in services.items()}
        return Result(seconds, used, peaks, answers)


def _processor_seconds(process):
    return sum(process.cpu_times()[:4])


def _peak_bytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) << 10


def main():
    for request in ("move_clock", "barrier"):
        seconds, processor, peaks, answers = measure(request)
        name = f"{SYMBOLS:,} symbols, {DAYS} days by {request}"
        print_row(name, span(seconds), "the budget", span(10), [seconds / 10])
        used, most = sum(processor.values()), max(peaks.values()) / (1 << 20)
        print_row("  Processor time of the five", span(used), "the budget", span(10), [used / 10])
        print_row(
            "  Peak memory of the largest", f"{most:.0f} MiB", "the budget", "300 MiB", [most / 300]
        )
        slowest, median = max(answers), statistics.median(answers)
        name = f"  Slowest of a trader's {len(answers)} answers"
        print_row(name, span(slowest), "their median", span(median), [slowest / median])
