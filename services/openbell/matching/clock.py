"""The exchange clock: it runs at a set speed from a set time, and never goes back."""

from fractions import Fraction


class Clock:
    def __init__(self, time: int, speed: Fraction, now: int) -> None:
        self._speed = speed
        self._time = time
        self._set_at = now

    def read(self, now: int) -> int:
        elapsed = now - self._set_at
        return self._time + elapsed * self._speed.numerator // self._speed.denominator

    def catch_up(self, time: int, now: int) -> None:
        """Run on from `time`, if an operator has moved the exchange there."""
        if time > self.read(now):
            self._time = time
            self._set_at = now

    def real_ns_until(self, time: int, now: int) -> int | None:
        if not self._speed:
            return None
        return max(time - self.read(now), 0) * self._speed.denominator // self._speed.numerator
