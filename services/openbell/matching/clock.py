"""The exchange clock: it runs at a set speed from a set time, and never goes back."""

from collections.abc import Callable

from openbell.domain.times import REAL_SPEED


class Clock:
    """`now` is the machine's monotonic time. With `wall`, real speed follows that clock instead."""

    def __init__(self, time: int, now: int, wall: Callable[[], int] | None = None) -> None:
        self._wall = wall
        self._speed = 0
        self._time = time
        self._set_at = now
        self._ahead_of_wall = 0

    def read(self, now: int) -> int:
        if self._wall is not None and self._speed == REAL_SPEED:
            # It stands still through the hour that the autumn repeats.
            self._time, self._set_at = max(self._time, self._wall() + self._ahead_of_wall), now
        return self._time + (now - self._set_at) * self._speed // REAL_SPEED

    def follow(self, time: int, speed: int, now: int) -> None:
        """Run on from `time` at `speed`, if an operator has changed either."""
        reading = self.read(now)
        if time > reading or speed != self._speed:
            self._time, self._set_at, self._speed = max(time, reading), now, speed
            if self._wall is not None:
                self._ahead_of_wall = max(self._time - self._wall(), 0)

    def real_ns_until(self, time: int, now: int) -> int | None:
        if not self._speed:
            return None
        return max(time - self.read(now), 0) * REAL_SPEED // self._speed
