"""Messages that came ahead of their turn, while those before them are asked for again."""

from openbell.domain.times import SECOND
from openbell.protocols.fix.codec import FixMessage

MAX_BYTES = 256 << 10
PATIENCE_NS = 10 * SECOND
_PARSED = 20  # About how many times larger a message is once parsed.


class SequenceGap:
    def __init__(self) -> None:
        self.early: dict[int, FixMessage] = {}
        self._bytes = 0
        self._ends_at = 0
        self._last_progress = (0, 0)  # The number that was expected, and since when.

    def add(self, seq: int, message: FixMessage, expected: int, now: int) -> bool:
        """Returns whether to ask. That is for all from `expected`, so not all need be kept."""
        if seq not in self.early and self._bytes + message.size <= MAX_BYTES:
            self.early[seq] = message
            self._bytes += message.size
        stuck = self._last_progress[0] == expected and now - self._last_progress[1] > PATIENCE_NS
        ask = expected >= self._ends_at or stuck
        if ask:
            self._ends_at = seq
        if ask or self._last_progress[0] != expected:
            self._last_progress = (expected, now)
        return ask

    def memory(self) -> int:
        return _PARSED * self._bytes

    def take(self, seq: int) -> FixMessage | None:
        message = self.early.pop(seq, None)
        if message is not None:
            self._bytes -= message.size
        return message

    def skip_to(self, following: int) -> None:
        for seq in [seq for seq in self.early if seq < following]:
            self.take(seq)
