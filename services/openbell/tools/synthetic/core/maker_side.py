"""The orders that one side's makers believe they have resting."""

from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.domain.terms import Side


@final
@mypyc_attr(acyclic=True)
class QuotedOrder:
    """`rank` is the tick of a bid, and minus the tick of an offer: the higher, the better."""

    def __init__(self, id: str, buys: bool, rank: i64, size: i64, entered_at: i64) -> None:
        self.id = id
        self.buys = buys
        self.rank = rank
        self.size = size
        self.open = size
        self.entered_at = entered_at
        self.expires_at: i64 = 0
        self.index: i64 = 0  # In its side's `orders`.


@final
class MakerSide:
    """Keeps track of its best order by price and time, which is the one that a taker will meet."""

    def __init__(self, side: Side, low: i64, high: i64, touch: i64) -> None:
        self.side = side
        self.buys = side is Side.BUY
        self.sign: i64 = 1 if self.buys else -1
        self.floor = low if self.buys else -high  # The ranks at which they may trade.
        self.ceiling = high if self.buys else -low
        self.touch = self.sign * touch  # The best rank, or the last that there was.
        self.away = self.floor - 1  # No other market's quote on this side ranks higher.
        self.best: QuotedOrder | None = None
        self.orders: list[QuotedOrder] = []

    def add(self, order: QuotedOrder) -> None:
        order.index = len(self.orders)
        self.orders.append(order)
        if self.best is None or order.rank > self.touch:
            self.best = order
            self.touch = order.rank

    def remove(self, order: QuotedOrder) -> None:
        last = self.orders.pop()
        if last is not order:
            self.orders[order.index] = last
            last.index = order.index
        if order is self.best:
            self._find_best()

    def _find_best(self) -> None:
        if not self.orders:
            self.best = None
            return
        best = self.orders[0]
        for each in self.orders:
            if each.rank > best.rank or (
                each.rank == best.rank and each.entered_at < best.entered_at
            ):
                best = each
        self.best = best
        self.touch = best.rank
