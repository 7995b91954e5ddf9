"""Decides when the next slice of a long command runs, and how large it is.

Matching makes events faster than the followers use them. If it ran ahead, an answer in another
symbol would only queue behind them in the gateway. So a slice waits until the followers have the
one before the last.
"""

from collections import deque

from openbell.domain.commands import NextSlice
from openbell.domain.times import MILLISECOND, SECOND
from openbell.matching.schedule.long_work import ALL_STEPS
from openbell.matching.shard import MatchingShard

SLICES_AHEAD = 2
PATIENCE_NS = 100 * MILLISECOND
"""The longest that a slice waits for the followers."""
SLICES_BEHIND = 8
"""A follower that is further behind than this is catching up or stuck, and is not waited for."""

# Past either of these, all that is left is done in one record.
MAX_WAITING_COMMANDS = 100_000
MAX_BUSY_NS = 30 * SECOND


class SlicePacer:
    def __init__(self, shard: MatchingShard) -> None:
        self._shard = shard
        self._records: deque[int] = deque(maxlen=SLICES_BEHIND)  # Those of the latest slices.
        self._first_at = self._last_at = 0

    def reset(self) -> None:
        """No long command is under way."""
        self._records.clear()

    def ns_until_due(self, now: int) -> int:
        records = self._records
        if len(records) < SLICES_AHEAD or self._is_over_a_limit(now):
            return 0
        oldest = records[0] if len(records) == SLICES_BEHIND else 0
        positions = self._shard.publisher.positions(now - SECOND).values()
        if any(oldest <= position < records[-SLICES_AHEAD] for position in positions):
            return max(self._last_at + PATIENCE_NS - now, 0)
        return 0

    def next_slice(self, now: int) -> NextSlice:
        """For the next record."""
        sequencer = self._shard.sequencer
        if not self._records:
            self._first_at = now
        self._records.append(sequencer.head + 1)
        self._last_at = now
        if self._is_over_a_limit(now):
            return NextSlice(ALL_STEPS)
        return NextSlice(sequencer.engine.state.work.slice_size())

    def _is_over_a_limit(self, now: int) -> bool:
        waiting = len(self._shard.sequencer.engine.slices.waiting.queue)
        return waiting > MAX_WAITING_COMMANDS or now - self._first_at > MAX_BUSY_NS
