"""The order ids that an account has used today."""

from typing import final


def comes_before(one: str, other: str) -> bool:
    """Shorter first, so that a counter rises whether or not it is padded."""
    return len(one) < len(other) or (len(one) == len(other) and one < other)


@final
class IdCount:
    """How many ids a user has spent, on all protocols."""

    def __init__(self) -> None:
        self.spent = 0


@final
class SpentIds:
    """Most clients count upwards. An id above all the others is new, and needs no hash table."""

    def __init__(self) -> None:
        self._rising: list[str] = []
        self._others: set[str] = set()
        self._highest = ""
        # The last id found to be above it. That one is added next, and need not be compared again.
        self._above: str | None = None

    def has(self, id: str) -> bool:
        if comes_before(self._highest, id):
            self._above = id
            return False
        if id in self._others:
            return True
        rising, low, high = self._rising, 0, len(self._rising)
        while low < high:
            middle = (low + high) // 2
            if comes_before(rising[middle], id):
                low = middle + 1
            else:
                high = middle
        return low < len(rising) and rising[low] == id

    def add(self, id: str) -> None:
        """The id must be new."""
        if id is self._above or comes_before(self._highest, id):
            self._rising.append(id)
            self._highest, self._above = id, None
        else:
            self._others.add(id)

    def restore(self, in_order: list[str]) -> None:
        self._rising, self._others, self._above = in_order, set(), None
        self._highest = in_order[-1] if in_order else ""

    def count(self) -> int:
        return len(self._rising) + len(self._others)

    def in_order(self) -> list[str]:
        ids = self._rising + sorted(self._others)
        if self._others:
            ids.sort()
            ids.sort(key=len)
        return ids
