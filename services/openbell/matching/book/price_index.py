"""Orders filed under a number, so that those at or above one are found without a search."""

from bisect import bisect_left, insort
from typing import final

from openbell.matching.book.order import BookOrder


@final
class PriceIndex:
    """The high end is the cheap one to change. Negate the keys to work at the low end."""

    def __init__(self) -> None:
        self._keys: list[int] = []
        self._orders: dict[int, dict[BookOrder, None]] = {}
        self._key_of: dict[BookOrder, int] = {}

    def is_empty(self) -> bool:
        return not self._keys

    def reaches(self, key: int) -> bool:
        """Whether any order is at or above it."""
        return len(self._keys) > 0 and self._keys[-1] >= key

    def at_or_above(self, key: int) -> list[BookOrder]:
        """Sort them before use: after a restart they would come in another order."""
        found: list[BookOrder] = []
        for each in reversed(self._keys):
            if each < key:
                break
            found.extend(self._orders[each])
        return found

    def put(self, order: BookOrder, key: int) -> None:
        if self._key_of.get(order) == key:
            return
        self.discard(order)
        self._key_of[order] = key
        if key not in self._orders:
            self._orders[key] = {}
            insort(self._keys, key)
        self._orders[key][order] = None

    def discard(self, order: BookOrder) -> None:
        key = self._key_of.pop(order, None)
        if key is not None:
            del self._orders[key][order]
            if not self._orders[key]:
                del self._orders[key], self._keys[bisect_left(self._keys, key)]
