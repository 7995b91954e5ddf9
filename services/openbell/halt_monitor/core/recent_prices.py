"""The highest and lowest of a symbol's recent prices.

It is there to check matching, so on purpose it uses neither matching's price window nor its method.
"""

import heapq
from collections import deque
from typing import final

from mypy_extensions import i64


@final
class RecentPrices:
    def __init__(self) -> None:
        self._highest = _PriceHeap(-1)
        self._lowest = _PriceHeap(1)

    def add(self, time: int, price: int) -> None:
        self._highest.add(time, price)
        self._lowest.add(time, price)

    def extremes(self, since: int) -> tuple[int, int]:
        """The highest and lowest price at or after a time. There must be one."""
        return self._highest.since(since), self._lowest.since(since)


@final
class _Instant:
    def __init__(self, time: int) -> None:
        self.time = time
        self.trades: dict[int, int] = {}  # How many there were at each price.


@final
class RecentTrades:
    """Recent prices from which a broken trade can be taken out.

    Trades are only counted, so that a clock that stands still does not make them pile up.
    """

    def __init__(self) -> None:
        self.prices = RecentPrices()
        self._latest = _Instant(-1)
        self._instants: deque[_Instant] = deque()
        self._first_match = 0

    def add(self, match: int, time: int, price: int, forget_before: int) -> None:
        if time != self._latest.time:
            self._first_match = self._first_match or match
            self._latest = _Instant(time)
            self._instants.append(self._latest)
            while self._instants[0].time < forget_before:
                self._instants.popleft()
        trades = self._latest.trades
        trades[price] = trades.get(price, 0) + 1
        self.prices.add(time, price)

    def remove(self, match: int, time: int, price: int) -> None:
        if match < self._first_match:
            return
        self.prices = RecentPrices()
        for instant in self._instants:
            if instant.time == time and price in instant.trades:
                instant.trades[price] -= 1
            for each, count in instant.trades.items():
                if count > 0:
                    self.prices.add(instant.time, each)


@final
class _PriceHeap:
    """A heap of distinct prices, with the lowest on top, or the highest if `sign` is -1.

    A price that is too old is dropped only when it comes to the top.
    """

    def __init__(self, sign: i64) -> None:
        self._sign = sign
        self._heap: list[int] = []
        self._last_seen: dict[int, int] = {}

    def add(self, time: int, price: i64) -> None:
        key = price * self._sign
        if key not in self._last_seen:
            heapq.heappush(self._heap, key)
        self._last_seen[key] = time

    def since(self, time: int) -> int:
        while self._last_seen[self._heap[0]] < time:
            del self._last_seen[heapq.heappop(self._heap)]
        return i64(self._heap[0]) * self._sign
