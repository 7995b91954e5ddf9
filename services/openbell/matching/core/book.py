"""Orders in price-time priority. Only finding a price is a search; the rest is constant time.

Orders and slots are kept from the garbage collector, which would otherwise walk every one of
them again and again. They do point at each other, so whoever drops one must unlink it first.
"""

from __future__ import annotations

from typing import Any, final

from mypy_extensions import i64, mypyc_attr

from openbell.domain.commands import NewOrder
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.terms import Side, Tif


def _dict_that_keeps_hashes() -> dict[object, Any]:
    """Until it has had a key that is no str, a dict visits each colliding key to get its hash."""
    empty: dict[object, Any] = {None: None}
    del empty[None]
    return empty


@final
class Blotter:
    """An account's open orders, and every id that it has used."""

    def __init__(self, account: str) -> None:
        self.account = account
        self.orders: dict[object, Order] = _dict_that_keeps_hashes()
        self.used_ids: set[str] = set()


@final
@mypyc_attr(acyclic=True)
class Order:
    def __init__(self, entry: NewOrder, blotter: Blotter, locate: int, ref: int) -> None:
        self.blotter = blotter
        self.id = entry.id
        self.locate = locate
        self.ref = ref  # Refs rise with time, so they are also the order's time priority.
        self.side = entry.side
        self.price = entry.price
        self.size = entry.size
        self.open = entry.size
        self.tif = entry.tif
        self.collar = NO_PRICE
        self.lit: Slot | None = None

    def may_rest(self) -> bool:
        return self.price != NO_PRICE and self.tif is not Tif.IOC


@final
@mypyc_attr(acyclic=True)
class Slot:
    """Shares of one order at one place in a queue."""

    def __init__(self, order: Order, level: Level, ref: int, size: int) -> None:
        self.order = order
        self.level = level
        self.ref = ref
        self.size = size
        self.ahead: Slot | None = None
        self.behind: Slot | None = None


@final
class Level:
    """The queue at one price."""

    def __init__(self, price: int) -> None:
        self.price = price
        self.shown = 0
        self.first: Slot | None = None
        self.last: Slot | None = None

    def append(self, slot: Slot) -> None:
        last = self.last
        slot.ahead = last
        if last is None:
            self.first = slot
        else:
            last.behind = slot
        self.last = slot

    def unlink(self, slot: Slot) -> None:
        ahead, behind = slot.ahead, slot.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        slot.ahead = None
        slot.behind = None


@final
class Ladder:
    """One side of a book. The best level is last in the list, where changes are cheapest."""

    def __init__(self, side: Side) -> None:
        self.side = side
        self.levels: list[Level] = []

    def __del__(self) -> None:
        for slot in self.slots():
            self.take(slot, slot.size)

    def better(self, price: int, than: int) -> bool:
        return price > than if self.side is Side.BUY else price < than

    def front(self) -> Slot | None:
        return self.levels[-1].first if self.levels else None

    def best_price(self) -> int:
        return self.levels[-1].price if self.levels else NO_PRICE

    def quote(self) -> int:
        """The best price that shows a round lot by itself."""
        for level in reversed(self.levels):
            if level.shown >= ROUND_LOT:
                return level.price
        return NO_PRICE

    def slots(self) -> list[Slot]:
        """Every slot, in priority order."""
        slots: list[Slot] = []
        for level in reversed(self.levels):
            slot = level.first
            while slot is not None:
                slots.append(slot)
                slot = slot.behind
        return slots

    def add(self, order: Order, ref: int, size: int) -> None:
        index = self._index(order.price)
        if index == len(self.levels) or self.levels[index].price != order.price:
            self.levels.insert(index, Level(order.price))
        level = self.levels[index]
        slot = Slot(order, level, ref, size)
        level.append(slot)
        level.shown += size
        order.lit = slot

    def take(self, slot: Slot, size: int) -> None:
        """Remove shares from a slot, which keeps its place while it has any."""
        level = slot.level
        slot.size -= size
        level.shown -= size
        if slot.size == 0:
            level.unlink(slot)
            slot.order.lit = None
            if level.first is None:
                self.levels.pop(self._index(level.price))

    def _index(self, price: int) -> int:
        # By hand, because `bisect` would call back into Python for each key.
        levels, rising = self.levels, self.side is Side.BUY
        low: i64 = 0
        high: i64 = len(levels)
        while low < high:
            middle = (low + high) >> 1
            there = levels[middle].price
            if there != price and (there < price) == rising:
                low = middle + 1
            else:
                high = middle
        return low
