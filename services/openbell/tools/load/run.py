"""Running a load, and searching for the highest that an exchange can take."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from openbell.domain.times import MILLISECOND, SECOND
from openbell.tools.launcher.launcher import scratch_exchange
from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.plan import LoadPlan, seats
from openbell.tools.load.results import Interval, LoadResult, RateSearch
from openbell.tools.load.worker_pool import WorkerPool
from openbell.tools.load.worker_report import WorkerReport

POLL_SECONDS = 0.1
LEAD_NS = 20 * MILLISECOND  # For every process to hear of the start before it comes.
MOST_TRIALS = 20
CLOSE_ENOUGH = 1.05


class LoadObserver:
    """Hears of a run as it goes, and may stop it."""

    def should_stop(self) -> bool:
        return False

    def on_report(self, board: Aggregator, news: WorkerReport) -> None:
        pass

    def on_interval(self, board: Aggregator, moment: Interval) -> None:
        """About once a second."""

    def on_result(self, figures: LoadResult) -> None:
        pass


def run_load(
    plan: LoadPlan,
    endpoints: Mapping[str, Any] | None = None,
    watcher: LoadObserver | None = None,
    *,
    alone: bool = False,
) -> LoadResult:
    """With no endpoints it starts an exchange of its own.

    `alone` says that nobody else trades there, so that what we buy must equal what we sell.
    """
    if endpoints is None:
        with scratch_exchange(plan.settings(), "error") as launcher:
            return run_load(plan, launcher.endpoints(), watcher, alone=True)
    watcher = watcher or LoadObserver()
    places, board = seats(plan, endpoints), Aggregator(plan)
    with WorkerPool() as crew:
        for number in range(plan.processes):
            crew.hire(plan, places[number :: plan.processes])
        ready = 0
        while ready < plan.processes and not watcher.should_stop():
            ready += len(crew.hear(POLL_SECONDS))
        stopped_at = _watch(crew, board, watcher) if ready == plan.processes else 0
    figures = board.figures(stopped_at, alone)
    watcher.on_result(figures)
    return figures


def find_max(
    plan: LoadPlan,
    p99_ms: float,
    endpoints: Mapping[str, Any] | None = None,
    watcher: LoadObserver | None = None,
) -> RateSearch:
    """Doubles or halves the plan's rate until it has the answer between two, then bisects."""
    search = RateSearch(p99_ms, [])
    rate: int | None = round(plan.rate)
    while rate is not None and len(search.trials) < MOST_TRIALS:
        trial = run_load(replace(plan, rate=rate), endpoints, watcher)
        search.trials.append(trial)
        rate = None if trial.problems or trial.interrupted else next_rate(search)
    return search


def next_rate(search: RateSearch) -> int | None:
    best, limit = search.best(), search.limit()
    if limit is None:
        return None if best is None else round(2 * best.plan.rate)
    high = limit.plan.rate
    if best is None:
        # Under a hundred requests have no p99.
        return int(high // 2) if high // 2 >= max(100 / limit.plan.seconds, 1) else None
    low = best.plan.rate
    return None if high <= max(low * CLOSE_ENOUGH, low + 1) else round((low + high) / 2)


def _watch(crew: WorkerPool, board: Aggregator, watcher: LoadObserver) -> float | None:
    """Returns how far into the run it was stopped, if it was."""
    start = time.monotonic_ns() + LEAD_NS
    crew.tell(start)
    stopped_at, marked_at, failed = None, 0.0, False
    while crew.working:
        for number, news in crew.hear(POLL_SECONDS):
            board.add(number, news)
            watcher.on_report(board, news)
            failed = failed or bool(news.errors)
            if news.last:
                crew.dismiss(number)
        seconds = (time.monotonic_ns() - start) / SECOND
        if stopped_at is None and (failed or watcher.should_stop()):
            stopped_at = seconds
            crew.tell("stop")
        # The news comes at whole quarters of a second, so a second has all its own just after it.
        if (whole := int(seconds - POLL_SECONDS / 2)) > marked_at:
            marked_at = whole
            watcher.on_interval(board, board.mark(whole))
    return stopped_at
