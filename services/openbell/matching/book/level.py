"""The queue at one price: displayed slots, oldest first, and then the non-displayed (dark) ones."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING, Any, Final, final

from mypy_extensions import i32, i64, mypyc_attr

if TYPE_CHECKING:
    from openbell.matching.book.order import Slot

_PLACES_A_SLOT: Final = 4
_SPARE_GAPS: Final = 16


class Visibility(Enum):
    QUOTED = 1  # Displayed, and part of our quote.
    FLASHED = 2  # Displayed, and no part of our quote.
    DARK = 3
    PEGGED = 4  # Part of our quote, but not of the one that pegs follow.


@mypyc_attr(acyclic=True)
class _SlotQueue:
    """A slot that leaves makes a gap, and gaps are closed once they far outnumber the slots.

    Links from slot to slot would have each cancel fetch two other orders from memory.
    """

    def __init__(self) -> None:
        self._places: list[Slot | None] = []
        self._count: i32 = 0
        self._front: i32 = 0  # Only gaps come before it.

    def head(self) -> Slot | None:
        slot = self.at_or_behind(self._front)
        self._front = len(self._places) if slot is None else slot.place
        return slot

    def at_or_behind(self, place: i32) -> Slot | None:
        for at in range(i64(place), i64(len(self._places))):
            slot = self._places[at]
            if slot is not None:
                return slot
        return None

    def peek(self, place: i64) -> i64:
        """Reads a place, or with -1 the last, for `prefetch.py`."""
        places: list[Any] = self._places
        return i64(len(places) > max(place, 0) and places[place] is None)

    def in_order(self) -> list[Slot]:
        return [slot for slot in self._places if slot is not None]

    def append(self, slot: Slot) -> None:
        slot.place = len(self._places)
        self._places.append(slot)
        self._count += 1

    def insert_by_time(self, slot: Slot) -> None:
        self.append(slot)
        for at in range(i64(slot.place) - 1, i64(self._front) - 1, -1):
            ahead = self._places[at]
            if ahead is not None:
                if ahead.ref <= slot.ref:
                    return
                self._places[at], self._places[i64(slot.place)] = slot, ahead
                slot.place, ahead.place = ahead.place, slot.place

    def remove(self, slot: Slot) -> None:
        self._places[i64(slot.place)] = None
        self._count -= 1
        if len(self._places) > _PLACES_A_SLOT * i64(self._count) + _SPARE_GAPS:
            self._close_gaps()

    def _close_gaps(self) -> None:
        self._places = [slot for slot in self._places if slot is not None]
        self._front = 0
        for place in range(self._count):
            slot = self._places[i64(place)]
            assert slot is not None
            slot.place = place


@final
@mypyc_attr(acyclic=True)
class PriceLevel(_SlotQueue):
    """It is its own queue of displayed slots, which saves a fetch from memory."""

    def __init__(self, price: int) -> None:
        super().__init__()
        self.price = price
        self.shares = 0
        self.quoted = 0
        self.pegged = 0  # Of the quoted shares.
        self._dark: _SlotQueue | None = None

    def first(self) -> Slot | None:
        return self.head() or self._first_dark()

    def behind(self, slot: Slot) -> Slot | None:
        following = self._queue_of(slot).at_or_behind(slot.place + 1)
        return following if slot.display is Visibility.DARK else following or self._first_dark()

    def slots(self) -> list[Slot]:
        return self.in_order() + ([] if self._dark is None else self._dark.in_order())

    def join(self, slot: Slot) -> None:
        if slot.display is Visibility.DARK:
            # Shares that go dark after a flash keep their time, so they may not be the newest.
            self._queue_of(slot).insert_by_time(slot)
        else:
            self.append(slot)
        slot.level = self

    def leave(self, slot: Slot) -> None:
        self._queue_of(slot).remove(slot)
        slot.level = None

    def _first_dark(self) -> Slot | None:
        return None if self._dark is None else self._dark.head()

    def _queue_of(self, slot: Slot) -> _SlotQueue:
        if slot.display is not Visibility.DARK:
            return self
        if self._dark is None:
            self._dark = _SlotQueue()
        return self._dark
