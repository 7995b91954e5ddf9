"""The mean price of a symbol's recent prints, kept by the second."""

from collections import deque
from typing import final

from openbell.domain.times import SECOND


@final
class _SecondTotal:
    def __init__(self, start: int, total: int, count: int) -> None:
        self.start = start
        self.total = total
        self.count = count


@final
class MeanWindow:
    """The mean is `total / count`. It is read only at whole seconds, so it is exact there."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.total = 0
        self.count = 0
        self._seconds: deque[_SecondTotal] = deque()
        self._latest = _SecondTotal(-SECOND, 0, 0)

    def add(self, time: int, price: int) -> bool:
        """Returns whether it is the first print of its second."""
        latest = self._latest
        if time - latest.start >= SECOND:
            latest = self._latest = _SecondTotal(time - time % SECOND, 0, 0)
            self._seconds.append(latest)
        latest.total += price
        latest.count += 1
        self.total += price
        self.count += 1
        return latest.count == 1

    def remove(self, time: int, price: int) -> None:
        """Take back a print that was added, unless it has been forgotten since."""
        for second in self._seconds:
            if 0 <= time - second.start < SECOND:
                second.total -= price
                second.count -= 1
                self.total -= price
                self.count -= 1

    def forget_before(self, time: int) -> None:
        while self._seconds and self._seconds[0].start < time:
            oldest = self._seconds.popleft()
            self.total -= oldest.total
            self.count -= oldest.count

    def save(self) -> list[list[int]]:
        return [[each.start, each.total, each.count] for each in self._seconds if each.count]

    def load(self, saved: list[list[int]]) -> None:
        for start, total, count in saved:
            self._latest = _SecondTotal(start, total, count)
            self._seconds.append(self._latest)
            self.total += total
            self.count += count
