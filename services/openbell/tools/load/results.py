"""What a run measured. The field names are the keys of `openbell load --json`."""

from dataclasses import dataclass
from typing import NamedTuple

from openbell.tools.load.plan import LoadPlan

PERCENTILES = [50, 99, 99.9, 100]


@dataclass(frozen=True)
class Percentiles:
    """In milliseconds."""

    p50: float
    p99: float
    p99_9: float
    max: float


@dataclass(frozen=True)
class RequestCounts:
    sent: int
    answered: int
    silent: int  # OUCH requests for an order that had just ended, which rightly get no answer.
    unanswered: int  # This includes the cancels that clean up after the run.
    unsent: int  # An estimate.


@dataclass(frozen=True)
class ShareCounts:
    entered: int
    bought: int
    sold: int
    away: int
    cancelled: int
    open: int


class Interval(NamedTuple):
    """About a second of the run. `seconds` is when it ended, counted from the start."""

    seconds: float
    offered_rate: float
    achieved_rate: float
    p99_ms: float


@dataclass(frozen=True)
class LoadResult:
    plan: LoadPlan
    seconds: float
    offered_rate: float
    achieved_rate: float
    latency_ms: Percentiles
    lateness_ms: Percentiles  # The part of the latency that the generator caused.
    generator_bound: bool
    generator_advice: str  # If it was the limit: the evidence, and what to do. Otherwise empty.
    generator_busy: float  # The share of a core that the busiest worker used while it sent.
    generator_seconds: float  # The processor time of all the workers.
    interrupted: bool
    requests: RequestCounts
    rejections: dict[str, int]
    shares: ShareCounts
    problems: list[str]  # The checks that failed.
    notes: list[str]
    curve: list[tuple[float, float]]  # Percentiles, and their milliseconds.
    timeline: list[Interval]
    histogram: str  # Of microseconds, in HdrHistogram's compressed V2 encoding.

    def keeps(self, p99_ms: float) -> bool:
        """Whether the run was complete, passed its checks and kept its p99 within this goal."""
        whole = self.requests.answered and not (self.requests.unsent or self.interrupted)
        return bool(whole) and not self.problems and self.latency_ms.p99 <= p99_ms


@dataclass(frozen=True)
class RateSearch:
    p99_ms: float
    trials: list[LoadResult]

    def best(self) -> LoadResult | None:
        kept = [trial for trial in self.trials if trial.keeps(self.p99_ms)]
        return max(kept, key=lambda trial: trial.plan.rate, default=None)

    def limit(self) -> LoadResult | None:
        """The trial with the lowest rate that ran to its end and missed the goal."""
        over = [t for t in self.trials if not t.keeps(self.p99_ms) and not t.interrupted]
        return min(over, key=lambda trial: trial.plan.rate, default=None)
