"""Adds up the workers' reports, and judges the run."""

from collections import Counter
from dataclasses import fields

from openbell.domain.times import SECOND
from openbell.tools.load.core.counters import MAX_MISMATCH_EXAMPLES
from openbell.tools.load.generator_limit import ProcessorUse, advice, is_generator_bound
from openbell.tools.load.histogram import LatencyHistogram
from openbell.tools.load.plan import LoadPlan
from openbell.tools.load.results import (
    Interval,
    LoadResult,
    Percentiles,
    RequestCounts,
    ShareCounts,
)
from openbell.tools.load.worker_pool import WorkerReport

MAX_INTERVALS = 600


class Aggregator:
    def __init__(self, plan: LoadPlan) -> None:
        self.plan = plan
        self.offered = 0
        self.recent = Percentiles(0, 0, 0, 0)
        self.recently_generator_bound = False
        self.processor_use = ProcessorUse()
        self.timeline: list[Interval] = []
        self._counts: Counter[str] = Counter()
        self._rejections: Counter[str] = Counter()
        self._behind: dict[int, int] = {}
        self._mismatches: list[str] = []
        self._errors: list[str] = []
        self._latency, self._lateness = LatencyHistogram(), LatencyHistogram()
        self._recent_latency, self._recent_lateness = LatencyHistogram(), LatencyHistogram()
        self._answered_at = 0.0
        self._interval_start = (0.0, 0, 0)

    @property
    def achieved(self) -> int:
        return self._counts["answered"] + self._counts["silent"]

    def add(self, process: int, report: WorkerReport) -> None:
        counts = report.counts
        self._counts.update(counts.totals | (report.final_counts or {}))
        self._rejections.update(counts.rejections)
        self._mismatches = [*self._mismatches, *counts.mismatches][:MAX_MISMATCH_EXAMPLES]
        self._errors += [error for error in report.errors if error not in self._errors]
        self._answered_at = max(self._answered_at, report.answered_at / SECOND)
        self.processor_use.add(process, report)
        self._behind[process] = report.behind
        due = self._counts["sent"] + self._counts["unsent"] + sum(self._behind.values())
        self.offered = max(self.offered, due)
        for times in (self._latency, self._recent_latency):
            times.add(counts.latency)
        for times in (self._lateness, self._recent_lateness):
            times.add(counts.lateness)

    def end_interval(self, seconds: float) -> Interval:
        """Adds to the timeline what has been reported since the last call."""
        then, offered, achieved = self._interval_start
        self._interval_start = (seconds, self.offered, self.achieved)
        self.recent = self._recent_latency.percentiles()
        lateness = self._recent_lateness.percentiles()
        self.recently_generator_bound = is_generator_bound(self.recent, lateness)
        self._recent_latency, self._recent_lateness = LatencyHistogram(), LatencyHistogram()
        self.processor_use.end_interval()
        offered_rate = round((self.offered - offered) / (seconds - then))
        achieved_rate = round((self.achieved - achieved) / (seconds - then))
        interval = Interval(round(seconds, 2), offered_rate, achieved_rate, self.recent.p99)
        self.timeline.append(interval)
        if len(self.timeline) > MAX_INTERVALS:
            self.timeline = _thinned(self.timeline)
        return interval

    def result(self, stopped_at: float | None, alone: bool) -> LoadResult:
        counts, plan = self._counts, self.plan
        seconds = plan.seconds if stopped_at is None else min(max(stopped_at, 0.001), plan.seconds)
        requests = RequestCounts(*(counts[field.name] for field in fields(RequestCounts)))
        shares = ShareCounts(*(counts[field.name] for field in fields(ShareCounts)))
        latency, lateness = self._latency.percentiles(), self._lateness.percentiles()
        bound, busy = is_generator_bound(latency, lateness), self.processor_use.busy()
        return LoadResult(
            plan=plan,
            seconds=round(seconds, 3),
            offered_rate=round((requests.sent + requests.unsent) / seconds),
            achieved_rate=round(self.achieved / max(seconds, self._answered_at)),
            latency_ms=latency,
            lateness_ms=lateness,
            generator_bound=bound,
            generator_advice=advice(plan, lateness, busy) if bound else "",
            generator_busy=round(busy, 3),
            generator_seconds=round(self.processor_use.seconds(), 4),
            interrupted=stopped_at is not None and not self._errors,
            requests=requests,
            rejections=dict(self._rejections.most_common()),
            shares=shares,
            problems=self._problems(requests, shares, alone),
            notes=self._notes(requests, shares, alone),
            curve=self._latency.curve(),
            timeline=self.timeline,
            histogram=self._latency.encoded(),
        )

    def _problems(self, requests: RequestCounts, shares: ShareCounts, alone: bool) -> list[str]:
        problems = list(self._errors)
        if requests.unanswered:
            problems.append(f"requests that got no answer: {requests.unanswered:,}")
        if mismatches := self._counts["mismatch_count"]:
            problems.append(
                f"shares do not balance. Reports that do not fit: {mismatches:,}, such as: "
                + "; ".join(self._mismatches)
            )
        if alone and shares.bought != shares.sold and not problems:
            return [f"shares do not balance: {shares.bought:,} bought, {shares.sold:,} sold"]
        return problems

    def _notes(self, requests: RequestCounts, shares: ShareCounts, alone: bool) -> list[str]:
        skipped = self._counts["skipped"]
        notes = {
            f"About {requests.unsent:,} requests were due but never sent. The latency counts the "
            "time that they had waited, so it is a lower bound.": requests.unsent,
            f"Steps left out, for want of an operator's password: {skipped:,}.": skipped,
            "Most requests were rejected, so this measures little of matching.": (
                2 * self._rejections.total() > requests.sent
            ),
            "Bought and sold differ, as they will if others traded with these orders.": (
                not alone and shares.bought != shares.sold
            ),
            f"{shares.open:,} shares could not be cancelled, and may still be open.": shares.open,
        }
        return [note for note, applies in notes.items() if applies]


def _thinned(timeline: list[Interval]) -> list[Interval]:
    """Joins the two neighbours that cover the least time, and keeps the worse p99."""
    ends = [0, *(interval.seconds for interval in timeline)]
    at = min(range(len(timeline) - 1), key=lambda at: ends[at + 2] - ends[at])
    first, second = timeline[at : at + 2]
    weight = (ends[at + 1] - ends[at]) / (ends[at + 2] - ends[at])
    joined = Interval(
        second.seconds,
        round(first.offered_rate * weight + second.offered_rate * (1 - weight)),
        round(first.achieved_rate * weight + second.achieved_rate * (1 - weight)),
        max(first.p99_ms, second.p99_ms),
    )
    return [*timeline[:at], joined, *timeline[at + 2 :]]
