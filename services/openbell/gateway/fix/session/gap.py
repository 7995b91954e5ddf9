"""Holds messages whose numbers are too high, while those before them are asked for again."""

from typing import Final, final

from openbell.domain.times import SECOND
from openbell.protocols.fix.message import FixMessage

MAX_BYTES: Final = 256 << 10
ASK_AGAIN_NS: Final = 10 * SECOND
_PARSED_GROWTH: Final = 20  # About how many times larger a message is once parsed.


@final
class SequenceGap:
    def __init__(self) -> None:
        self._early: dict[int, FixMessage] = {}
        self._bytes = 0
        self._ends_at = 0  # The number that caused the last ResendRequest.
        self._last_progress = (0, 0)  # The number that was expected, and since when.

    def add(self, seq: int, message: FixMessage, expected: int, now: int) -> bool:
        """Returns whether to send a ResendRequest: for a new gap, or one that is not being filled.

        The request is for everything from `expected` on, so a message that does not fit is dropped.
        """
        if seq not in self._early and self._bytes + message.size <= MAX_BYTES:
            self._early[seq] = message
            self._bytes += message.size
        stuck = self._last_progress[0] == expected and now - self._last_progress[1] > ASK_AGAIN_NS
        ask = expected >= self._ends_at or stuck
        if ask:
            self._ends_at = seq
        if ask or self._last_progress[0] != expected:
            self._last_progress = (expected, now)
        return ask

    def memory(self) -> int:
        return _PARSED_GROWTH * self._bytes

    def take(self, seq: int) -> FixMessage | None:
        message = self._early.pop(seq, None) if self._early else None
        if message is not None:
            self._bytes -= message.size
        return message

    def skip_to(self, following: int) -> None:
        for seq in [seq for seq in self._early if seq < following]:
            self.take(seq)
