"""The highest and lowest price of the recent past, in constant time per trade."""

from collections import deque
from typing import final

from openbell.domain.prices import NO_PRICE


@final
class _Extreme:
    def __init__(self, time: int, price: int) -> None:
        self.time = time
        self.price = price


@final
class PriceWindow:
    """A print (a trade) that a later one equals or exceeds can never be the highest again, so it is
    dropped from `_highs`. That leaves the highest at the front. `_lows` is the mirror image.
    """

    def __init__(self) -> None:
        self._highs: deque[_Extreme] = deque()
        self._lows: deque[_Extreme] = deque()

    def add(self, time: int, price: int) -> None:
        latest = _Extreme(time, price)
        while self._highs and self._highs[-1].price <= price:
            self._highs.pop()
        while self._lows and self._lows[-1].price >= price:
            self._lows.pop()
        self._highs.append(latest)
        self._lows.append(latest)

    def forget_before(self, time: int) -> None:
        while self._highs and self._highs[0].time < time:
            self._highs.popleft()
        while self._lows and self._lows[0].time < time:
            self._lows.popleft()

    def high(self) -> int:
        return self._highs[0].price if self._highs else NO_PRICE

    def low(self) -> int:
        return self._lows[0].price if self._lows else NO_PRICE

    def prints(self) -> list[list[int]]:
        """The highs and then the lows, each as time and price by turns."""
        return [
            [n for each in side for n in (each.time, each.price)]
            for side in (self._highs, self._lows)
        ]

    def restore(self, prints: list[list[int]]) -> None:
        for side, numbers in zip((self._highs, self._lows), prints, strict=True):
            side.extend(
                [_Extreme(numbers[at], numbers[at + 1]) for at in range(0, len(numbers), 2)]
            )

    def clear(self) -> None:
        self._highs.clear()
        self._lows.clear()
