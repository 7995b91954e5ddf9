"""The exchange clock: it runs at a set speed from a set time, and never goes back."""

from collections.abc import Callable

from openbell.domain.times import LAST_TIME, REAL_SPEED


class Clock:
    """`time` is always exchange time, and `now` the machine's monotonic time.

    `wall` reads the real Eastern time. If it is given, the clock follows it at real speed.
    """

    def __init__(self, time: int, now: int, wall: Callable[[], int] | None = None) -> None:
        self._wall = wall
        self.speed = 0
        self._time = time
        self._set_at = now
        self._ahead_of_wall = 0

    def follows_wall(self) -> bool:
        return self._wall is not None and self.speed == REAL_SPEED

    def read(self, now: int) -> int:
        if self._wall is not None and self.speed == REAL_SPEED:
            # It stands still through the hour that the autumn repeats.
            self._time, self._set_at = max(self._time, self._wall() + self._ahead_of_wall), now
        return min(self._time + (now - self._set_at) * self.speed // REAL_SPEED, LAST_TIME)

    def follow(self, time: int, speed: int, now: int) -> None:
        """Run on from `time` at `speed`, if an operator has changed either."""
        reading = self.read(now)
        if time > reading or speed != self.speed:
            self.set(max(time, reading), speed, now)

    def set(self, time: int, speed: int, now: int) -> None:
        """`time` may be before the last reading, if matching has yet to get there."""
        self._time, self._set_at, self.speed = time, now, speed
        if self._wall is not None:
            self._ahead_of_wall = max(time - self._wall(), 0)

    def real_ns_until(self, time: int, now: int) -> int | None:
        if not self.speed or time > LAST_TIME:
            return None
        return max(time - self.read(now), 0) * REAL_SPEED // self.speed
