"""A symbol's displayed book, as anyone can see it."""

import bisect
from typing import final

from openbell.domain.events import OrderAdded
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.terms import Side


@final
class Depth:
    """One side's quoted shares by price."""

    def __init__(self, side: Side) -> None:
        self._best = -1 if side is Side.BUY else 0
        self._shares: dict[int, int] = {}
        self._quotable: list[int] = []  # Prices that show a round lot, lowest first.

    def change(self, price: int, by: int) -> None:
        before = self._shares.get(price, 0)
        after = before + by
        if after:
            self._shares[price] = after
        else:
            del self._shares[price]
        if before < ROUND_LOT <= after:
            bisect.insort(self._quotable, price)
        elif after < ROUND_LOT <= before:
            self._quotable.pop(bisect.bisect_left(self._quotable, price))

    def quote(self) -> tuple[int, int]:
        if not self._quotable:
            return NO_PRICE, 0
        price = self._quotable[self._best]
        return price, self._shares[price]


@final
class DisplayedBook:
    def __init__(self) -> None:
        # Oldest first. One that changes is replaced, so a list of them is a snapshot.
        self.orders: dict[int, OrderAdded] = {}
        self.bids = Depth(Side.BUY)
        self.asks = Depth(Side.SELL)

    def add(self, shown: OrderAdded) -> None:
        self.orders[shown.ref] = shown
        if not shown.flash:
            self._depth(shown).change(shown.price, shown.size)

    def end_flash(self, ref: int) -> None:
        order = self.orders[ref]
        self._amend(order, order.size, False)
        self._depth(order).change(order.price, order.size)

    def reduce(self, ref: int, size: int) -> None:
        order = self.orders[ref]
        if not order.flash:
            self._depth(order).change(order.price, -size)
        if order.size == size:
            del self.orders[ref]
        else:
            self._amend(order, order.size - size, order.flash)

    def _amend(self, order: OrderAdded, size: int, flash: bool) -> None:
        self.orders[order.ref] = OrderAdded(
            order.time, order.symbol, order.ref, order.side, order.price, size, flash, order.firm
        )

    def _depth(self, order: OrderAdded) -> Depth:
        return self.bids if order.side is Side.BUY else self.asks
