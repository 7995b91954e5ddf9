"""What a process has counted since it last reported."""

from typing import Final, final

_EXACT_MICROSECONDS: Final = 2048  # An HDR histogram of three digits has coarser buckets above.
MOST_FAULTS: Final = 5


@final
class LoadCounters:
    def __init__(self) -> None:
        self.counts = Counts()
        self.latency: dict[int, int] = {}  # Requests by microseconds from due to answered.
        self.lateness: dict[int, int] = {}  # And by how late we sent them, through our own fault.
        self.rejections: dict[str, int] = {}
        self.faults: list[str] = []

    def fault(self, what: str) -> None:
        self.counts.faults += 1
        if len(self.faults) < MOST_FAULTS:
            self.faults.append(what)


@final
class Counts:
    def __init__(self) -> None:
        self.sent = 0
        self.answered = 0
        self.silent = 0  # Rightly unanswered.
        self.faults = 0
        self.entered = 0  # From here on they are shares.
        self.bought = 0
        self.sold = 0
        self.away = 0
        self.cancelled = 0

    def by_name(self) -> dict[str, int]:
        return {
            "sent": self.sent,
            "answered": self.answered,
            "silent": self.silent,
            "faults": self.faults,
            "entered": self.entered,
            "bought": self.bought,
            "sold": self.sold,
            "away": self.away,
            "cancelled": self.cancelled,
        }


def note(times: dict[int, int], nanoseconds: int, count: int) -> None:
    """Rounds as the histogram will, so that it has few values to take in."""
    value, shift = max(nanoseconds, 0) // 1000, 0
    while value >= _EXACT_MICROSECONDS:
        value >>= 1
        shift += 1
    value <<= shift
    times[value] = times.get(value, 0) + count
