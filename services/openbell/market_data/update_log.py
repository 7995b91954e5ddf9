"""The protobuf feed's latest updates, numbered, for subscribers that resume.

They are kept as the objects that the feed builder made, and encoded only if someone asks. Like the
ITCH streams this is a cache, which a new process fills again as it replays the day.
"""

from itertools import count
from operator import itemgetter

from openbell.domain.events import EngineEvent

KEPT_UPDATES = 250_000
TRIM_UPDATES = 4096  # So many are dropped at a time.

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
        self._kept: list[Change] = []
        self._last_dropped: dict[str, int] = {}  # By symbol.

    def append(self, updates: list[Change]) -> None:
        kept = self._kept
        kept += updates
        self.seq += len(updates)
        if (excess := len(kept) - KEPT_UPDATES) >= TRIM_UPDATES:
            symbols, numbers = map(itemgetter(0), kept[:excess]), count(self.seq - len(kept) + 1)
            self._last_dropped.update(zip(symbols, numbers, strict=False))
            del kept[:excess]

    def has_all_after(self, seq: int, symbols: Symbols) -> bool:
        """A quiet symbol has lost nothing, however many updates of the others were dropped."""
        if not self._began_after <= seq <= self.seq:
            return False
        if seq >= self.seq - len(self._kept):
            return True
        return symbols is not None and all(self._last_dropped.get(s, 0) <= seq for s in symbols)

    def read_after(self, seq: int, most: int) -> tuple[list[Change], int]:
        """The next updates that are kept, and the number of the last of them."""
        before = self.seq - len(self._kept)
        start = max(seq - before, 0)
        updates = self._kept[start : start + most]
        return updates, before + start + len(updates)
