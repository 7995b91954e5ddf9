"""What a sending process tells the one that started it."""

from dataclasses import dataclass, field

from openbell.tools.load.core.counters import LoadCounters


@dataclass
class WorkerReport:
    """All but `behind` and `answered_at` are since the last."""

    counts: dict[str, int]
    latency: dict[int, int]
    lateness: dict[int, int]
    rejections: dict[str, int]
    faults: list[str]
    behind: int = 0  # About how many requests are due and unsent.
    answered_at: int = 0
    errors: list[str] = field(default_factory=list)
    last: bool = False


def news_of(tally: LoadCounters) -> WorkerReport:
    counts = tally.counts.by_name()
    return WorkerReport(counts, tally.latency, tally.lateness, tally.rejections, tally.faults)
