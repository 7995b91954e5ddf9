"""One symbol's orders as the file has them, which can differ from ours once the fills do.

Nasdaq's book rests crossed in a halt and on its way into a cross. Ours would trade those orders at
once, so an order that locks or crosses the recorded book is held back until it no longer does.
"""

from bisect import bisect_left, insort
from dataclasses import dataclass
from enum import Enum

from openbell.domain.terms import Side


class ReplayStatus(Enum):
    SENT = 1  # To our exchange.
    HELD = 2  # Not sent yet, as it locks or crosses the recorded book.
    REJECTED = 3  # Our exchange does not take its price or size.


@dataclass(slots=True)
class RecordedOrder:
    id: int
    symbol: str
    side: Side
    price: int
    size: int  # Counting shares already traded, as a replace does.
    open: int
    status: ReplayStatus = ReplayStatus.REJECTED

    def rank(self) -> int:
        """Higher is more aggressive, so a buy and a sell meet if their ranks sum to 0 or more."""
        return self.price if self.side is Side.BUY else -self.price


class _RecordedLevels:
    """One side's orders by price. `ranks` rises, so the best price is last."""

    def __init__(self) -> None:
        self.ranks: list[int] = []
        self.levels: dict[int, dict[int, RecordedOrder]] = {}

    def add(self, order: RecordedOrder) -> None:
        rank = order.rank()
        if rank not in self.levels:
            self.levels[rank] = {}
            insort(self.ranks, rank)
        self.levels[rank][order.id] = order

    def remove(self, order: RecordedOrder) -> None:
        rank = order.rank()
        del self.levels[rank][order.id]
        if not self.levels[rank]:
            del self.levels[rank], self.ranks[bisect_left(self.ranks, rank)]


class RecordedBook:
    def __init__(self) -> None:
        self._sent = {Side.BUY: _RecordedLevels(), Side.SELL: _RecordedLevels()}
        self._held = {Side.BUY: _RecordedLevels(), Side.SELL: _RecordedLevels()}

    def add(self, order: RecordedOrder) -> None:
        held = self._crosses(order.side, order.rank())
        order.status = ReplayStatus.HELD if held else ReplayStatus.SENT
        (self._held if held else self._sent)[order.side].add(order)

    def remove(self, order: RecordedOrder) -> None:
        if order.status is not ReplayStatus.REJECTED:
            sides = self._held if order.status is ReplayStatus.HELD else self._sent
            sides[order.side].remove(order)

    def release(self, *, even_crossed: bool = False) -> list[RecordedOrder]:
        """The held orders that can be sent now. Those at one price keep their order."""
        released: list[RecordedOrder] = []
        for side, held in self._held.items():
            while held.ranks and (even_crossed or not self._crosses(side, held.ranks[0])):
                for order in held.levels.pop(held.ranks.pop(0)).values():
                    order.status = ReplayStatus.SENT
                    self._sent[side].add(order)
                    released.append(order)
        return released

    def _crosses(self, side: Side, rank: int) -> bool:
        contra = self._sent[Side.SELL if side is Side.BUY else Side.BUY].ranks
        return bool(contra) and rank + contra[-1] >= 0
