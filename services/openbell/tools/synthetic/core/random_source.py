"""Seeded random numbers: the same on every platform, and a few instructions when compiled."""

from hashlib import sha256
from typing import Final, final

TABLE_SIZE: Final = 1024
_PRIME: Final = 2_147_483_647


@final
class RandomSource:
    """Park and Miller's generator."""

    def __init__(self, seed: int) -> None:
        # Hashed, or neighbouring seeds would give multiples of one another's draws.
        self._state = int.from_bytes(sha256(str(seed).encode()).digest()) % (_PRIME - 1) + 1

    def below(self, bound: int) -> int:
        self._state = self._state * 48_271 % _PRIME
        return self._state * bound >> 31

    def draw(self) -> int:
        """An index into a table of TABLE_SIZE entries."""
        self._state = self._state * 48_271 % _PRIME
        return self._state >> 21

    def between(self, low: int, high: int) -> int:
        return low + self.below(high - low + 1)

    def fraction(self) -> float:
        return self.below(1 << 30) / (1 << 30)
