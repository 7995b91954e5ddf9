"""The highest and lowest price of the recent past, in constant time per trade."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from openbell.domain.prices import NO_PRICE

_SPARE: Final = 64  # Forgotten numbers that are not worth moving the rest for.


@final
class _Extremes:
    """The prints (trades) that may yet be the highest, or with a `sign` of -1 the lowest.

    One that a later print equals or exceeds never will be, and is dropped. That leaves the highest
    at the front.
    """

    def __init__(self, sign: i64) -> None:
        self._sign = sign
        self._prints = vec[i64]()  # Time and price by turns, from `_front` up to `_end`.
        self._front: i64 = 0
        self._end: i64 = 0

    def add(self, time: i64, price: i64) -> None:
        prints, end = self._prints, self._end
        while end > self._front and self._sign * (price - prints[end - 1]) >= 0:
            end -= 2
        if end == len(prints):
            prints = self._prints = append(append(prints, 0), 0)
        prints[end], prints[end + 1], self._end = time, price, end + 2

    def forget_before(self, time: i64) -> None:
        while self._front < self._end and self._prints[self._front] < time:
            self._front += 2
        if self._front > _SPARE and self._front > self._end // 2:
            self._prints = self._prints[self._front : self._end]
            self._front, self._end = 0, len(self._prints)

    def price(self) -> int:
        return int(self._prints[self._front + 1]) if self._front < self._end else NO_PRICE

    def numbers(self) -> list[int]:
        return [int(each) for each in self._prints[self._front : self._end]]


@final
class PriceWindow:
    def __init__(self) -> None:
        self._highs = _Extremes(1)
        self._lows = _Extremes(-1)

    def add(self, time: int, price: int) -> None:
        self._highs.add(time, price)
        self._lows.add(time, price)

    def forget_before(self, time: int) -> None:
        self._highs.forget_before(time)
        self._lows.forget_before(time)

    def high(self) -> int:
        return self._highs.price()

    def low(self) -> int:
        return self._lows.price()

    def prints(self) -> list[list[int]]:
        """The highs and then the lows, each as time and price by turns."""
        return [self._highs.numbers(), self._lows.numbers()]

    def restore(self, prints: list[list[int]]) -> None:
        for side, numbers in zip((self._highs, self._lows), prints, strict=True):
            for at in range(0, len(numbers), 2):
                side.add(numbers[at], numbers[at + 1])

    def clear(self) -> None:
        self._highs, self._lows = _Extremes(1), _Extremes(-1)
