"""A symbol's trade prices over time, in bounded space."""

from typing import NamedTuple

from openbell.domain.times import MILLISECOND

MAX_SPANS = 400


class TradePoint(NamedTuple):
    number: int  # Its position among the symbol's trades, as several may share a time.
    time: int
    price: int


class PricePath:
    """Keeps the first, lowest, highest and last trade of each span of time, so no spike is lost.

    The spans double in length whenever there are too many.
    """

    def __init__(self, time: int, price: int) -> None:
        self.first = self.last = TradePoint(0, time, price)
        self._width = MILLISECOND
        self._spans = {0: [self.first]}

    def add(self, time: int, price: int) -> None:
        self.last = TradePoint(self.last.number + 1, time, price)
        self._keep(self.last)
        while len(self._spans) > MAX_SPANS:
            kept, self._spans = self.prints(), {}
            self._width *= 2
            for each in kept:
                self._keep(each)

    def prints(self) -> list[TradePoint]:
        return [each for span in self._spans.values() for each in span]

    def furthest(self) -> int:
        """The greatest distance from the first price."""
        return max(abs(each.price - self.first.price) for each in self.prints())

    def _keep(self, trade: TradePoint) -> None:
        index = (trade.time - self.first.time) // self._width
        span = [*self._spans.get(index, []), trade]
        by_price = sorted(span, key=lambda each: each.price)
        self._spans[index] = sorted({span[0], by_price[0], by_price[-1], trade})
