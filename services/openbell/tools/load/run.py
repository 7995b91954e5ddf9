"""Running a load, and searching for the highest that an exchange can take."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from openbell.domain.times import MILLISECOND, SECOND
from openbell.tools.launcher.launcher import scratch_exchange
from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.plan import LoadPlan, connection_plans
from openbell.tools.load.results import Interval, LoadResult, RateSearch
from openbell.tools.load.worker_pool import WorkerPool, WorkerReport

POLL_SECONDS = 0.1
LEAD_NS = 20 * MILLISECOND  # So that every worker learns the start time before it comes.
MAX_TRIALS = 20
CLOSE_ENOUGH = 1.05


class LoadObserver:
    """Is told of a run's progress, and may stop it. This base class does nothing."""

    def should_stop(self) -> bool:
        return False

    def on_report(self, aggregator: Aggregator, report: WorkerReport) -> None:
        pass

    def on_interval(self, aggregator: Aggregator, interval: Interval) -> None:
        """About once a second."""

    def on_result(self, result: LoadResult) -> None:
        pass


def run_load(
    plan: LoadPlan,
    endpoints: Mapping[str, Any] | None = None,
    observer: LoadObserver | None = None,
    *,
    alone: bool = False,
) -> LoadResult:
    """With no endpoints it starts an exchange of its own.

    `alone` says that nobody else trades there, so that what we buy must equal what we sell.
    """
    if endpoints is None:
        with scratch_exchange(plan.settings(), "error") as launcher:
            return run_load(plan, launcher.endpoints(), observer, alone=True)
    observer = observer or LoadObserver()
    plans, aggregator = connection_plans(plan, endpoints), Aggregator(plan)
    with WorkerPool() as workers:
        for number in range(plan.processes):
            workers.start(plan, plans[number :: plan.processes])
        ready = 0
        while ready < plan.processes and not observer.should_stop():
            ready += len(workers.receive(POLL_SECONDS))
        stopped_at = _follow(workers, aggregator, observer) if ready == plan.processes else 0
    result = aggregator.result(stopped_at, alone)
    observer.on_result(result)
    return result


def find_max(
    plan: LoadPlan,
    p99_ms: float,
    endpoints: Mapping[str, Any] | None = None,
    observer: LoadObserver | None = None,
) -> RateSearch:
    """Doubles or halves the plan's rate until it has the answer between two, then bisects."""
    search = RateSearch(p99_ms, [])
    rate: int | None = round(plan.rate)
    while rate is not None and len(search.trials) < MAX_TRIALS:
        trial = run_load(replace(plan, rate=rate), endpoints, observer)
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


def _follow(workers: WorkerPool, aggregator: Aggregator, observer: LoadObserver) -> float | None:
    """Returns how far into the run it was stopped, if it was."""
    start = time.monotonic_ns() + LEAD_NS
    workers.broadcast(start)
    stopped_at, intervals_ended, failed = None, 0.0, False
    while workers.working:
        for number, report in workers.receive(POLL_SECONDS):
            aggregator.add(number, report)
            observer.on_report(aggregator, report)
            failed = failed or bool(report.errors)
            if report.final_counts is not None:
                workers.release(number)
        seconds = (time.monotonic_ns() - start) / SECOND
        if stopped_at is None and (failed or observer.should_stop()):
            stopped_at = seconds
            workers.broadcast("stop")
        # Workers report at whole quarters of a second. End an interval a little after the second,
        # so that its last reports are in.
        if (whole := int(seconds - POLL_SECONDS / 2)) > intervals_ended:
            intervals_ended = whole
            observer.on_interval(aggregator, aggregator.end_interval(whole))
    return stopped_at
