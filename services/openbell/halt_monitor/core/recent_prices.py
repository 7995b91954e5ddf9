"""A symbol's recent prices. On purpose it shares no code, or method, with matching's window."""

import heapq
from typing import final


@final
class RecentPrices:
    def __init__(self) -> None:
        self._highest = _Extreme(-1)
        self._lowest = _Extreme(1)

    def add(self, time: int, price: int) -> None:
        self._highest.add(time, price)
        self._lowest.add(time, price)

    def extremes(self, since: int) -> list[int]:
        """The highest and lowest price at or after a time. There must be one."""
        return [self._highest.since(since), self._lowest.since(since)]


@final
class _Extreme:
    """A heap of distinct prices. A stale one is dropped when it comes to the top."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._heap: list[int] = []
        self._last_seen: dict[int, int] = {}

    def add(self, time: int, price: int) -> None:
        key = price * self._sign
        if key not in self._last_seen:
            heapq.heappush(self._heap, key)
        self._last_seen[key] = time

    def since(self, time: int) -> int:
        while self._last_seen[self._heap[0]] < time:
            del self._last_seen[heapq.heappop(self._heap)]
        return self._heap[0] * self._sign
