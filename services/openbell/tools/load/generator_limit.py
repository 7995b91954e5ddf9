"""Whether the generator was itself the limit, and why.

Its lateness says whether, since that leaves out the time in which the exchange held it up. Its
processor use says why.
"""

from openbell.domain.times import SECOND
from openbell.tools.load.plan import LoadPlan
from openbell.tools.load.results import Percentiles
from openbell.tools.load.text import duration
from openbell.tools.load.worker_pool import WorkerReport

NOTICEABLE_MS = 5  # Less lateness than this is normal for any process that sleeps.
FULLY_BUSY = 0.8  # Of a core.


class ProcessorUse:
    """The processor time that the workers have used."""

    def __init__(self) -> None:
        self.recently_busy = 0.0  # As `busy`, for the last interval.
        self._used: dict[int, int] = {}
        # By worker: its processor time and the time itself, at its last report while sending.
        self._latest: dict[int, tuple[int, int]] = {}
        self._at_interval_start: dict[int, tuple[int, int]] = {}

    def add(self, process: int, report: WorkerReport) -> None:
        self._used[process] = report.processor_ns
        if report.sending_ns:
            self._latest[process] = (report.processor_ns, report.sending_ns)

    def end_interval(self) -> None:
        self.recently_busy = self._busy_since(self._at_interval_start)
        self._at_interval_start = dict(self._latest)

    def seconds(self) -> float:
        return sum(self._used.values()) / SECOND

    def busy(self) -> float:
        """The share of a core that the busiest worker used while it sent."""
        return self._busy_since({})

    def _busy_since(self, earlier: dict[int, tuple[int, int]]) -> float:
        most = 0.0
        for process, (used, now) in self._latest.items():
            used_then, then = earlier.get(process, (0, 0))
            if now > then:
                most = max(most, (used - used_then) / (now - then))
        return min(most, 1.0)


def is_generator_bound(latency: Percentiles, lateness: Percentiles) -> bool:
    """Whether the generator's own delay is half of the p99, or of the median."""
    pairs = [(latency.p50, lateness.p50), (latency.p99, lateness.p99)]
    return any(ours >= max(NOTICEABLE_MS, whole / 2) for whole, ours in pairs)


def advice(plan: LoadPlan, lateness: Percentiles, busy: float) -> str:
    if busy >= FULLY_BUSY:
        cause = f"Its busiest process used {busy:.0%} of a core. Give it more --processes"
        cause += ", with a free core for each."
    else:
        cause = (
            f"Its busiest process used only {busy:.0%} of a core, so it was probably kept waiting "
            "for one. Give it cores of its own, or run it on another machine with --data."
        )
    return (
        f"The generator itself was the limit at {plan.rate:,.0f} a second: it sent requests "
        f"{duration(lateness.p99)} late at p99, so the exchange may do better. {cause}"
    )
