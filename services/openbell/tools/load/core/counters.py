"""What a worker has counted since its last report."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

MAX_MISMATCH_EXAMPLES: Final = 5
LONGEST_MICROSECONDS: Final = 3_600_000_000

# An HDR histogram of three digits counts each of the first 2,048 values apart. From there on, each
# doubling of the value is divided into 1,024 buckets.
_EXACT: Final = 2048
_PER_DOUBLING: Final = 1024
_BUCKETS: Final = _EXACT + 21 * _PER_DOUBLING


@final
class TimeCounts:
    """Counts times in the buckets of an HDR histogram of microseconds."""

    def __init__(self) -> None:
        self._counts = vec[i64]([0] * _BUCKETS)
        self._highest: i64 = 0  # No later bucket has a count.

    def record(self, nanoseconds: i64, count: i64) -> None:
        value: i64 = min(nanoseconds // 1000, LONGEST_MICROSECONDS) if nanoseconds > 0 else 0
        bucket: i64 = 0
        while value >= _EXACT:
            value >>= 1
            bucket += _PER_DOUBLING
        bucket += value
        self._counts[bucket] += count
        self._highest = max(self._highest, bucket)

    def take(self) -> dict[int, int]:
        """The counts since the last call, by the lowest microseconds of their buckets."""
        taken: dict[int, int] = {}
        for bucket in range(self._highest + 1):
            if count := self._counts[bucket]:
                doublings: i64 = max(bucket // _PER_DOUBLING - 1, 0)
                taken[(bucket - doublings * _PER_DOUBLING) << doublings] = count
                self._counts[bucket] = 0
        self._highest = 0
        return taken


def bucket_end(microseconds: int) -> int:
    """The highest value of its bucket, which is what an HDR histogram gives for a percentile."""
    return microseconds | ((1 << (microseconds // _EXACT).bit_length()) - 1)


@final
class LoadCounts:
    """What `LoadCounters` had counted when a report was made."""

    def __init__(self) -> None:
        self.totals: dict[str, int] = {}
        self.latency: dict[int, int] = {}
        self.lateness: dict[int, int] = {}
        self.rejections: dict[str, int] = {}
        self.mismatches: list[str] = []


@final
class LoadCounters:
    def __init__(self) -> None:
        self.latency = TimeCounts()  # From due to answered.
        self.lateness = TimeCounts()  # How late the generator itself made each request.
        self.rejections: dict[str, int] = {}
        self.mismatches: list[str] = []  # The first few reports that contradict our own count.
        self.mismatch_count = 0
        # Requests. A silent one is an OUCH request that, by the protocol, gets no answer.
        self.sent = self.answered = self.silent = 0
        # Shares. `away` were filled at another market.
        self.entered = self.bought = self.sold = self.away = self.cancelled = 0

    def mismatch(self, what: str) -> None:
        self.mismatch_count += 1
        if len(self.mismatches) < MAX_MISMATCH_EXAMPLES:
            self.mismatches.append(what)

    def rejection(self, why: str) -> None:
        self.rejections[why] = self.rejections.get(why, 0) + 1

    def take(self) -> LoadCounts:
        """Starts again from nothing."""
        counts = LoadCounts()
        counts.latency, counts.lateness = self.latency.take(), self.lateness.take()
        counts.rejections, self.rejections = self.rejections, {}
        counts.mismatches, self.mismatches = self.mismatches, []
        shares = ("entered", "bought", "sold", "away", "cancelled")
        for name in ("sent", "answered", "silent", "mismatch_count", *shares):
            counts.totals[name] = getattr(self, name)
            setattr(self, name, 0)
        return counts
