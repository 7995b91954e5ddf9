"""Which UserRefNums a client has used.

A number must be above all those before it, or its request is a resend. So a request uses up its own
number, and all that it skipped. The journal holds both, which tells a new process where it stands.

The highest number alone would not do. With several shards, a crash can lose request 7 and keep
request 8, and the client's resend of 7 must then be taken. So the gaps in the journal are kept too.
"""

from bisect import bisect_left
from typing import Final, final

RESEND: Final = -1

MAX_GAPS: Final = 16_384
"""A failed replace leaves a gap too, and that one stays. Only the newest can be lost requests."""


@final
class _Gaps:
    """Ranges of numbers, lowest first. Each is above its floor, and goes up to its top."""

    def __init__(self, floors: list[int], tops: list[int]) -> None:
        self.floors = floors
        self.tops = tops

    def add(self, floor: int, top: int) -> None:
        self.floors.append(floor)
        self.tops.append(top)
        if len(self.tops) > 2 * MAX_GAPS:
            del self.floors[:MAX_GAPS], self.tops[:MAX_GAPS]

    def floor_of(self, number: int) -> int:
        """The floor of the gap that holds the number, or RESEND."""
        at = bisect_left(self.tops, number)
        return self.floors[at] if at < len(self.tops) and self.floors[at] < number else RESEND

    def remove(self, floor: int, top: int) -> None:
        start = end = bisect_left(self.tops, floor + 1)
        while end < len(self.tops) and self.floors[end] < top:
            end += 1
        if start < end:
            ends = [(self.floors[start], floor), (top, self.tops[end - 1])]
            self.floors[start:end] = [low for low, high in ends if low < high]
            self.tops[start:end] = [high for low, high in ends if low < high]


@final
class UserRefSeries:
    """The numbers of one account's channel, for one day."""

    def __init__(self) -> None:
        self.journaled = 0  # The highest that the journal has used up.
        self.replacing = 0  # The last replace's, while it is on its way. It may yet be left free.
        self._taken = 0  # The highest of the other requests that this process has sent on.
        self._gaps = _Gaps([], [])
        self._lost: _Gaps | None = None  # What is left of the gaps that this process began with.

    def highest(self) -> int:
        sent = max(self._taken, self.replacing)  # Compiled, `max` is fast only for two.
        return max(self.journaled, sent)

    def take(self, number: int, is_replace: bool = False) -> int:
        """Returns how many numbers the request skips, or RESEND."""
        lost = self._lost
        if lost is None:
            # No request is read until the gateway has caught up with the journal.
            lost = self._lost = _Gaps(self._gaps.floors[:], self._gaps.tops[:])
        floor = self.highest()
        if number <= floor:
            if (floor := lost.floor_of(number)) == RESEND:
                return RESEND
            lost.remove(floor, number)
        elif is_replace:
            self.replacing = number
        else:
            self._taken = number
        return number - floor - 1

    def on_replace_journaled(self, number: int) -> None:
        """If it used up its number, `spend` has been called by now."""
        if self.replacing == number:
            self.replacing = 0

    def spend(self, number: int, skipped: int) -> None:
        floor = number - skipped - 1
        if floor > self.journaled:
            self._gaps.add(self.journaled, floor)
        elif floor < self.journaled:
            self._gaps.remove(floor, number)
        self.journaled = max(self.journaled, number)

    def may_be_on_its_way(self, number: int) -> bool:
        return self.journaled < number <= self.highest() or self._gaps.floor_of(number) != RESEND
