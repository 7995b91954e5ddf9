"""Seeded random numbers: the same on every platform, and a few instructions when compiled."""

from hashlib import sha256
from typing import Final, final

from mypy_extensions import i64

TABLE_SIZE: Final = 1024
_PRIME: Final = 2_147_483_647


@final
class RandomSource:
    """Park and Miller's generator."""

    def __init__(self, seed: int) -> None:
        # Hashed, or neighbouring seeds would give multiples of one another's draws.
        hashed = int.from_bytes(sha256(str(seed).encode()).digest())
        self._state: i64 = hashed % (_PRIME - 1) + 1

    def below(self, bound: i64) -> i64:
        """`bound` is at most 2 ** 32."""
        self._state = self._state * 48_271 % _PRIME
        return self._state * bound >> 31

    def draw(self) -> i64:
        """An index into a table of TABLE_SIZE entries."""
        self._state = self._state * 48_271 % _PRIME
        return self._state >> 21

    def between(self, low: i64, high: i64) -> i64:
        return low + self.below(high - low + 1)

    def fraction(self) -> float:
        return int(self.below(1 << 30)) / (1 << 30)
