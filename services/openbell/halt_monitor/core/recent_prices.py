"""The highest and lowest of a symbol's recent prices.

It is there to check matching, so on purpose it uses neither matching's price window nor its method.
"""

import heapq
from typing import final


@final
class RecentPrices:
    def __init__(self) -> None:
        self._highest = _PriceHeap(-1)
        self._lowest = _PriceHeap(1)

    def add(self, time: int, price: int) -> None:
        self._highest.add(time, price)
        self._lowest.add(time, price)

    def extremes(self, since: int) -> list[int]:
        """The highest and lowest price at or after a time. There must be one."""
        return [self._highest.since(since), self._lowest.since(since)]


@final
class _PriceHeap:
    """A heap of distinct prices, with the lowest on top, or the highest if `sign` is -1.

    A price that is too old is dropped only when it comes to the top.
    """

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
