"""One side of a book (Rule 4757): best price, then displayed before non-displayed, then oldest."""

from typing import final

from mypy_extensions import i64

from openbell.domain.prices import CENT, NO_PRICE, ROUND_LOT
from openbell.domain.terms import Side
from openbell.matching.book.level import PriceLevel, Visibility
from openbell.matching.book.order import BookOrder, Reserve, Slot


def within(side: Side, price: int, limit: int) -> bool:
    """Whether an order on this side, with this limit, would accept the price."""
    return price <= limit if side is Side.BUY else price >= limit


@final
class BookSide:
    """The best level is last in the list, where changes are cheapest."""

    def __init__(self, side: Side) -> None:
        self.side = side
        self.levels: list[PriceLevel] = []
        self._round_lot = ROUND_LOT
        # Finding this may pass many levels of hidden pegs, so it is kept until it could change.
        self._unpegged_quote = NO_PRICE
        self._quote_is_known = False

    def __del__(self) -> None:
        for slot in self.slots():
            self.take(slot, slot.queued)

    def set_round_lot(self, lot: int) -> None:
        self._round_lot, self._quote_is_known = lot, False

    def best(self) -> PriceLevel | None:
        return self.levels[-1] if self.levels else None

    def best_price(self) -> int:
        return self.levels[-1].price if self.levels else NO_PRICE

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
        index = self._index(slot.level.price)
        return self.levels[index - 1].first() if index else None

    def price_for(self, size: int) -> int:
        """The best price of the orders that would trade with one of this size."""
        slot = self.first()
        while slot is not None and size < slot.owner().minimum():
            slot = self.behind(slot)
        return NO_PRICE if slot is None else slot.price_now()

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
        index = self._index(price)
        if index == len(self.levels) or self.levels[index].price != price:
            self.levels.insert(index, PriceLevel(price))
        level = self.levels[index]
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
                self.levels.pop(self._index(level.price))

    def _index(self, price: int) -> int:
        # By hand, because `bisect` would call back into Python for each key.
        levels, rising = self.levels, self.side is Side.BUY
        low: i64 = 0
        high: i64 = len(levels)
        if levels:
            # Near the best price most cents have a level, so the distance often gives the index.
            guess: i64 = high - 1 - i64(abs(price - levels[-1].price)) // CENT
            if guess >= 0 and levels[guess].price == price:
                return guess
        while low < high:
            middle = (low + high) >> 1
            there = levels[middle].price
            if there != price and (there < price) == rising:
                low = middle + 1
            else:
                high = middle
        return low
