"""One side of a book (Rule 4757): best price, then displayed before non-displayed, then oldest."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.domain.prices import CENT, NO_PRICE, ROUND_LOT
from openbell.domain.terms import Side
from openbell.matching.book.level import PriceLevel, Visibility
from openbell.matching.book.order import BookOrder, Reserve, Slot

_CACHED_LEVELS: Final = 128
_SPARE_LEVELS: Final = 16


def within(side: Side, price: int, limit: int) -> bool:
    """Whether an order on this side, with this limit, would accept the price."""
    return price <= limit if side is Side.BUY else price >= limit


@final
class BookSide:
    """The best level is last in the list, where changes are cheapest.

    Orders often come back to a price, so a level behind the best stays in the list when it is
    emptied, until such levels outnumber the others. The best is never empty.
    """

    def __init__(self, side: Side) -> None:
        self.side = side
        self.levels: list[PriceLevel] = []
        # Levels by the low bits of their price in cents. Most orders find theirs with no search.
        self._cache = vec[PriceLevel | None]()
        self._empty_levels: i64 = 0
        self._best_price = NO_PRICE
        self._round_lot = ROUND_LOT
        # Finding this may pass many levels of hidden pegs, so it is kept until it could change.
        self._unpegged_quote = NO_PRICE
        self._quote_is_known = False

    def __del__(self) -> None:
        for slot in self.slots():
            self.take(slot, slot.queued)

    def set_round_lot(self, lot: int) -> None:
        self._round_lot, self._quote_is_known = lot, False

    def shares_by_price(self) -> dict[int, int]:
        return {level.price: level.shares for level in self.levels if level.shares}

    def best_price(self) -> int:
        return self._best_price

    def quote(self) -> int:
        """The best price whose own displayed, non-flash shares add up to a round lot."""
        for level in reversed(self.levels):
            if level.quoted >= self._round_lot:
                return level.price
        return NO_PRICE

    def unpegged_quote(self) -> int:
        """The quote as it would be without pegged orders."""
        if not self._quote_is_known:
            self._unpegged_quote, self._quote_is_known = self.unpegged_quote_from(NO_PRICE), True
        return self._unpegged_quote

    def unpegged_quote_from(self, no_better_than: int) -> int:
        for level in reversed(self.levels):
            if level.quoted - level.pegged >= self._round_lot and (
                no_better_than == NO_PRICE or within(self.side, level.price, no_better_than)
            ):
                return level.price
        return NO_PRICE

    def first(self) -> Slot | None:
        return self.levels[-1].first() if self.levels else None

    def behind(self, slot: Slot) -> Slot | None:
        """The next in priority, at this price or a worse one."""
        assert slot.level is not None
        following = slot.level.behind(slot)
        if following is not None:
            return following
        for index in range(self._index(slot.level.price) - 1, -1, -1):
            if self.levels[index].shares:
                return self.levels[index].first()
        return None

    def price_for(self, size: int) -> int:
        """The best price of the orders that would trade with one of this size."""
        slot = self.first()
        while slot is not None and size < slot.owner().minimum():
            slot = self.behind(slot)
        return NO_PRICE if slot is None else slot.price_now()

    def reaches(self, price: int) -> bool:
        """Whether it has any order at this price or a better one."""
        return self._best_price != NO_PRICE and within(self.side, price, self._best_price)

    def orders(self, as_far_as: int = NO_PRICE) -> list[BookOrder]:
        """Like `slots`, with each order once."""
        return [slot for slot in self.slots(as_far_as) if isinstance(slot, BookOrder)]

    def slots(self, as_far_as: int = NO_PRICE) -> list[Slot]:
        """In priority order: all of them, or those at a price or better."""
        slots: list[Slot] = []
        for level in reversed(self.levels):
            if as_far_as != NO_PRICE and not within(self.side, as_far_as, level.price):
                break
            slots += level.slots()
        return slots

    def add(self, slot: Slot, price: int, size: int, display: Visibility) -> None:
        assert slot.level is None and size > 0
        level = self._level_at(price)
        slot.queued = size
        slot.display = display
        level.join(slot)
        level.shares += size
        if display is Visibility.QUOTED:
            level.quoted += size
            self._quote_is_known = False
        elif display is Visibility.PEGGED:
            level.quoted += size
            level.pegged += size

    def add_to_quote(self, slot: Slot) -> None:
        """Count displayed shares that were outside our quote in it. They keep their place."""
        assert slot.level is not None and slot.display is Visibility.FLASHED
        slot.display = Visibility.QUOTED
        slot.level.quoted += slot.queued
        self._quote_is_known = False

    def take(self, slot: Slot, size: int) -> None:
        """Remove shares from a slot, which keeps its place while it has any."""
        level = slot.level
        assert level is not None and size <= slot.queued
        slot.queued -= size
        level.shares -= size
        if slot.display is Visibility.QUOTED:
            level.quoted -= size
            self._quote_is_known = False
        elif slot.display is Visibility.PEGGED:
            level.quoted -= size
            level.pegged -= size
        if slot.queued == 0:
            level.leave(slot)
            if isinstance(slot, Reserve):
                slot.order.reserve = None
            if level.shares == 0:
                self._note_empty(level)

    def cached_level(self, price: i64) -> PriceLevel | None:
        """It may be another price's."""
        return self._cache[_cache_place(price)] if len(self._cache) else None

    def _level_at(self, price: int) -> PriceLevel:
        """For shares that are about to join it."""
        level = self.cached_level(price)
        if level is None or level.price != price:
            level = self._find_or_add(price)
        if level.shares == 0:
            self._empty_levels -= 1
        return level

    def _find_or_add(self, price: int) -> PriceLevel:
        index = self._index(price)
        if index == len(self.levels) or self.levels[index].price != price:
            self.levels.insert(index, PriceLevel(price))
            self._empty_levels += 1
            self._best_price = self.levels[-1].price
        if len(self._cache) == 0:
            self._cache = vec[PriceLevel | None]([None] * _CACHED_LEVELS)
        level = self._cache[_cache_place(price)] = self.levels[index]
        return level

    def _note_empty(self, emptied: PriceLevel) -> None:
        self._empty_levels += 1
        if emptied.price == self._best_price:
            while self.levels and self.levels[-1].shares == 0:
                self._forget(self.levels.pop())
            self._best_price = self.levels[-1].price if self.levels else NO_PRICE
        if 2 * self._empty_levels > i64(len(self.levels)) + _SPARE_LEVELS:
            for level in self.levels:
                if level.shares == 0:
                    self._forget(level)
            self.levels = [level for level in self.levels if level.shares]

    def _forget(self, level: PriceLevel) -> None:
        self._empty_levels -= 1
        self._cache[_cache_place(level.price)] = None

    def _index(self, price: int) -> i64:
        """Where its level is, or would go. Most are near the best, so the search starts there.

        It is by hand because `bisect` would call back into Python for each key.
        """
        high: i64 = len(self.levels)
        step: i64 = 2
        while step <= high and not self._is_behind(high - step, price):
            high -= step
            step *= 2
        low = max(high - step + 1, 0)
        while low < high:
            middle = (low + high) >> 1
            if self._is_behind(middle, price):
                low = middle + 1
            else:
                high = middle
        return low

    def _is_behind(self, index: i64, price: int) -> bool:
        there = self.levels[index].price
        return there < price if self.side is Side.BUY else there > price


def _cache_place(price: i64) -> i64:
    return price // CENT & _CACHED_LEVELS - 1
