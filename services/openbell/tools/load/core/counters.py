"""What a worker has counted since its last report."""

from typing import Final, final

_EXACT_MICROSECONDS: Final = 2048  # An HDR histogram of three digits has coarser buckets above.
MAX_MISMATCH_EXAMPLES: Final = 5


@final
class LoadCounters:
    def __init__(self) -> None:
        self.latency: dict[int, int] = {}  # Requests, by microseconds from due to answered.
        self.lateness: dict[int, int] = {}  # Requests, by how late the generator itself made them.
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

    def totals(self) -> dict[str, int]:
        names = ("sent", "answered", "silent", "entered", "bought", "sold", "away", "cancelled")
        return {name: getattr(self, name) for name in (*names, "mismatch_count")}


def record_time(times: dict[int, int], nanoseconds: int, count: int) -> None:
    """Counts a time, rounded as the histogram will round it, so that a report has few entries."""
    value, shift = max(nanoseconds, 0) // 1000, 0
    while value >= _EXACT_MICROSECONDS:
        value >>= 1
        shift += 1
    value <<= shift
    times[value] = times.get(value, 0) + count
