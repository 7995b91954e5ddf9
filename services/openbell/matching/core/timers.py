"""Things due later. A timer is plain data, and those due together fire in the order set."""

import heapq
from enum import Enum
from typing import Final, final

from openbell.domain.times import LAST_TIME

NEVER: Final = LAST_TIME + 1


class Alarm(Enum):
    INDICATOR = 1
    REOPEN = 2


@final
class Timer:
    def __init__(self, due: int, alarm: Alarm, symbol: str) -> None:
        self.due = due
        self.alarm = alarm
        self.symbol = symbol


@final
class Timers:
    def __init__(self) -> None:
        self.next_due = NEVER
        self._heap: list[tuple[int, int, Timer]] = []
        self._count = 0

    def set(self, timer: Timer) -> None:
        self._count += 1
        heapq.heappush(self._heap, (timer.due, self._count, timer))
        self.next_due = min(self.next_due, timer.due)

    def pop(self) -> Timer:
        timer = heapq.heappop(self._heap)[2]
        self.next_due = self._heap[0][0] if self._heap else NEVER
        return timer
