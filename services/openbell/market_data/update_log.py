"""The protobuf feed's latest updates, numbered, for subscribers that resume.

They are packed in blocks, and encoded only if someone asks. Like the ITCH streams this is a cache,
which a new process fills again as it replays the day.
"""

from collections import deque

from openbell.domain.events import EngineEvent
from openbell.market_data.core.packed_updates import PackedUpdates

KEPT_UPDATES = 250_000
BLOCK_UPDATES = 1024  # So many are packed, and later dropped, at a time.

Change = tuple[str, int, EngineEvent]
"""An update that is not yet encoded: its symbol, its number for that symbol, and what happened."""

Symbols = frozenset[str] | None
"""What a subscriber wants. None is every symbol."""


class UpdateLog:
    def __init__(self) -> None:
        self.begin(0, 0)

    def begin(self, stream: int, seq: int) -> None:
        """Empty it. The next update is the one after `seq`."""
        self.stream = stream
        self.seq = seq  # Of the latest update.
        self._began_after = seq
        self._dropped_to = seq  # The number of the update before the first block.
        self._blocks: deque[PackedUpdates] = deque()
        self._latest: list[Change] = []  # Too few to make a block.
        self._last_dropped: dict[str, int] = {}  # By symbol.

    def append(self, updates: list[Change]) -> None:
        latest = self._latest
        latest += updates
        self.seq += len(updates)
        if (whole := len(latest) // BLOCK_UPDATES * BLOCK_UPDATES) > 0:
            for start in range(0, whole, BLOCK_UPDATES):
                self._blocks.append(PackedUpdates(latest[start : start + BLOCK_UPDATES]))
            del latest[:whole]
            while self.seq - self._dropped_to - BLOCK_UPDATES >= KEPT_UPDATES:
                for symbol, row in self._blocks.popleft().last_rows().items():
                    self._last_dropped[symbol] = self._dropped_to + 1 + row
                self._dropped_to += BLOCK_UPDATES

    def has_all_after(self, seq: int, symbols: Symbols) -> bool:
        """A quiet symbol has lost nothing, however many updates of the others were dropped."""
        if not self._began_after <= seq <= self.seq:
            return False
        if seq >= self._dropped_to:
            return True
        return symbols is not None and all(self._last_dropped.get(s, 0) <= seq for s in symbols)

    def read_after(self, seq: int, most: int, symbols: Symbols) -> tuple[list[Change], int]:
        """Looks at up to `most` more updates. Returns these symbols', and the last one's number."""
        seq = max(seq, self._dropped_to)
        block, start = divmod(seq - self._dropped_to, BLOCK_UPDATES)
        if block < len(self._blocks):
            end = min(start + most, BLOCK_UPDATES)
            return self._blocks[block].read(start, end, symbols), seq + end - start
        updates = self._latest[start : start + most]
        wanted = [each for each in updates if symbols is None or each[0] in symbols]
        return wanted, seq + len(updates)
