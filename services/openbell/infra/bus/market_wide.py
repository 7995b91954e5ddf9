"""Every shard reports the events that concern the whole market. This passes on one of each."""

from collections import Counter
from typing import Any

from openbell.domain.events import (
    BreakerLevelsSet,
    BreakerTripped,
    EngineEvent,
    IndexChanged,
    RequestRejected,
    SessionChanged,
    Settled,
)
from openbell.domain.terms import Action, RejectReason, Session
from openbell.domain.times import DAY

_REPEATED = frozenset(
    {SessionChanged, Settled, RequestRejected, IndexChanged, BreakerLevelsSet, BreakerTripped}
)


class MarketWideDeduplicator:
    """A session change, an index level or a breaker is passed on when the first shard reports it.

    The change to CLOSED waits for the last shard, so that none of the day's events comes after it.
    So does the answer to a barrier, a command that every shard answers once its clock has moved.
    """

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self._last_session = (0, 0)  # The end time and the kind of the last one passed on.
        self._answers: Counter[tuple[str, ...]] = Counter()
        self._closes: Counter[tuple[int, int]] = Counter()
        self._breaker_levels: tuple[int, ...] = ()  # The day and the levels last passed on.
        self._tripped = (0, 0)  # The day and the level of the last breaker passed on.
        # For each index level, how many more times each shard has reported it than the slowest.
        self._index_levels: dict[int, Counter[int]] = {}

    def save(self) -> list[list[str]]:
        """The barriers that only some shards have answered, once for each answer."""
        return [[*key] for key in self._answers.elements()]

    def load(self, saved: list[list[str]]) -> None:
        self._answers.update(tuple(key) for key in saved)

    def filter(self, events: list[EngineEvent], shard: int = 0) -> list[EngineEvent]:
        """`shard` is the one that reported the events. Only index levels need it."""
        if self._shards == 1:
            return events
        return [each for each in events if type(each) not in _REPEATED or self._passes(each, shard)]

    def _passes(self, event: EngineEvent, shard: int) -> bool:
        if isinstance(event, RequestRejected) and not _ends_a_barrier(event):
            return True
        if isinstance(event, RequestRejected | Settled):
            return self._is_last(self._answers, (event.account, event.id))
        if isinstance(event, IndexChanged):
            return self._is_first(event.level, shard)
        if isinstance(event, BreakerLevelsSet):
            before = self._breaker_levels
            self._breaker_levels = (event.time // DAY, event.level_1, event.level_2, event.level_3)
            return self._breaker_levels != before
        if isinstance(event, BreakerTripped):
            earlier = self._tripped
            self._tripped = max(earlier, (event.time // DAY, event.level))
            return self._tripped != earlier
        assert isinstance(event, SessionChanged)
        stage = (event.until, event.session)
        if stage <= self._last_session or (
            event.session is Session.CLOSED and not self._is_last(self._closes, stage)
        ):
            return False
        self._last_session = stage
        if event.session is Session.PRE_MARKET:
            self._index_levels.clear()  # As for a follower that starts from this day.
        return True

    def _is_first(self, level: int, shard: int) -> bool:
        """The index may come back to a level before a slow shard has reported it once."""
        heard = self._index_levels.setdefault(level, Counter())
        is_first = heard[shard] == max(heard.values(), default=0)
        heard[shard] += 1
        if len(heard) == self._shards:
            heard -= Counter(range(self._shards))
            if not heard:
                del self._index_levels[level]
        return is_first

    def _is_last(self, heard: Counter[Any], key: object) -> bool:
        heard[key] += 1
        return heard[key] == self._shards and bool(heard.pop(key))


def _ends_a_barrier(event: RequestRejected) -> bool:
    """Whether it is a shard's answer to a barrier whose move of the clock was interrupted.

    Another shard may have finished the move and answered `Settled`, so both count as answers.
    """
    ended = event.action is Action.ADMIN and event.reason is RejectReason.UNAVAILABLE
    return ended and bool(event.id)
