"""The queue at one price: displayed slots, oldest first, and then the non-displayed (dark) ones."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64, mypyc_attr

if TYPE_CHECKING:
    from openbell.matching.book.order import Slot

_PLACES_A_SLOT: Final = 4
_SPARE_GAPS: Final = 16


class Visibility(Enum):
    QUOTED = 1  # Displayed, and part of our quote.
    FLASHED = 2  # Displayed, and no part of our quote.
    DARK = 3
    PEGGED = 4  # Part of our quote, but not of the one that pegs follow.


@final
@mypyc_attr(acyclic=True)
class _SlotQueue:
    """A slot that leaves makes a gap, and gaps are closed once they far outnumber the slots.

    Links from slot to slot would have each cancel fetch two other orders from memory.
    """

    def __init__(self) -> None:
        self.count: i64 = 0
        self._places: list[Slot | None] = []
        self._front: i64 = 0  # Only gaps come before it.

    def first(self) -> Slot | None:
        slot = self.at_or_behind(self._front)
        if slot is not None:
            self._front = slot.place
        return slot

    def at(self, place: i64) -> Slot | None:
        return self._places[place]

    def at_or_behind(self, place: i64) -> Slot | None:
        for at in range(place, i64(len(self._places))):
            slot = self._places[at]
            if slot is not None:
                return slot
        return None

    def slots(self) -> list[Slot]:
        return [slot for slot in self._places if slot is not None]

    def join(self, slot: Slot) -> None:
        slot.place = len(self._places)
        self._places.append(slot)
        self.count += 1

    def join_by_time(self, slot: Slot) -> None:
        self.join(slot)
        for at in range(slot.place - 1, self._front - 1, -1):
            ahead = self._places[at]
            if ahead is not None:
                if ahead.ref <= slot.ref:
                    return
                self._places[at], self._places[slot.place] = slot, ahead
                slot.place, ahead.place = at, slot.place

    def leave(self, slot: Slot) -> None:
        places = self._places
        places[slot.place] = None
        self.count -= 1
        if slot.place == len(places) - 1:
            while places and places[-1] is None:
                places.pop()
            self._front = min(self._front, i64(len(places)))
        if len(places) > _PLACES_A_SLOT * self.count + _SPARE_GAPS:
            self._close_gaps()

    def _close_gaps(self) -> None:
        self._places = [slot for slot in self._places if slot is not None]
        self._front = 0
        for place in range(self.count):
            slot = self._places[place]
            assert slot is not None
            slot.place = place


@final
@mypyc_attr(acyclic=True)
class PriceLevel:
    def __init__(self, price: int) -> None:
        self.price = price
        self.shares = 0
        self.quoted = 0
        self.pegged = 0  # Of the quoted shares.
        self._lit = _SlotQueue()
        self._dark: _SlotQueue | None = None

    def first(self) -> Slot | None:
        return self._lit.first() or self._first_dark()

    def holds(self, slot: Slot) -> bool:
        return self._queue_of(slot).at(slot.place) is slot

    def behind(self, slot: Slot) -> Slot | None:
        following = self._queue_of(slot).at_or_behind(slot.place + 1)
        return following if slot.display is Visibility.DARK else following or self._first_dark()

    def slots(self) -> list[Slot]:
        return self._lit.slots() + ([] if self._dark is None else self._dark.slots())

    def join(self, slot: Slot) -> None:
        if slot.display is Visibility.DARK:
            # Shares that go dark after a flash keep their time, so they may not be the newest.
            self._queue_of(slot).join_by_time(slot)
        else:
            self._lit.join(slot)
        slot.level = self

    def leave(self, slot: Slot) -> None:
        self._queue_of(slot).leave(slot)
        slot.level = None

    def _first_dark(self) -> Slot | None:
        return None if self._dark is None else self._dark.first()

    def _queue_of(self, slot: Slot) -> _SlotQueue:
        if slot.display is not Visibility.DARK:
            return self._lit
        if self._dark is None:
            self._dark = _SlotQueue()
        return self._dark
