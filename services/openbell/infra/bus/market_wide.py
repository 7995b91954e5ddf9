"""Every shard reports the events that concern the whole market. This passes on one of each."""

from collections import Counter
from typing import Any, Final, final

from openbell.domain.events import (
    BreakerLevelsSet,
    BreakerTripped,
    EngineEvent,
    IndexChanged,
    MassCancelled,
    RequestRejected,
    SessionChanged,
    Settled,
)
from openbell.domain.shards import ONE_SHARD
from openbell.domain.terms import Action, RejectReason, Session
from openbell.domain.times import DAY

MAX_UNFINISHED = 100_000
"""How many mass cancels may wait for another shard's answer. It is more than an outbox holds, so
only those that a crashed gateway sent to some of the shards are ever forgotten."""

_DUPLICATE: Final = -1  # In place of a count.


@final
class MassCancelMerger:
    """Makes one answer of the shards' answers to a mass cancel that names no symbol.

    The first answers of all the shards go together, then the second ones, and so on. So if a crash
    let a request reach only one shard, a second copy finishes it, and the count covers both.
    """

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self._counts: dict[tuple[str, str], list[list[int]]] = {}  # By account and id, by shard.

    def add(self, answer: MassCancelled | RequestRejected, shard: int) -> EngineEvent | None:
        """Returns the whole answer, once the last shard has given its part."""
        key = (answer.account, answer.id)
        queues = self._queues(key)
        if isinstance(answer, MassCancelled):
            queues[shard] = [answer.count]  # The id was free, so any other is of an earlier day.
        else:
            queues[shard].append(_DUPLICATE)
        if not all(queues):
            return None
        counts = [queue.pop(0) for queue in queues]
        if not any(queues):
            del self._counts[key]
        time, context = answer.time, answer.gateway_context
        # A shard on which another request had taken the id has cancelled nothing. The client must
        # not hear that its orders are gone, even if those on the other shards are.
        if _DUPLICATE in counts:
            reason = RejectReason.DUPLICATE_ID
            return RequestRejected(time, "", *key, Action.CANCEL, reason, gateway_context=context)
        assert isinstance(answer, MassCancelled)
        return MassCancelled(time, "", *key, sum(counts), answer.side, context)

    def begin_day(self) -> None:
        """Ids are free again, so what second copies have left must not count for a new request."""
        for key, queues in list(self._counts.items()):
            if all(count == _DUPLICATE for queue in queues for count in queue):
                del self._counts[key]

    def save(self) -> list[list[str]]:
        return [
            [*key, str(shard), str(count)]
            for key, queues in self._counts.items()
            for shard, queue in enumerate(queues)
            for count in queue
        ]

    def load(self, saved: list[list[str]]) -> None:
        for account, id, shard, count in saved:
            self._queues((account, id))[int(shard)].append(int(count))

    def _queues(self, key: tuple[str, str]) -> list[list[int]]:
        if key not in self._counts:
            if len(self._counts) >= MAX_UNFINISHED:
                del self._counts[next(iter(self._counts))]
            self._counts[key] = [[] for _ in range(self._shards)]
        return self._counts[key]


@final
class MarketWideDeduplicator:
    """A session change, an index level or a breaker is passed on when the first shard reports it.

    The change to CLOSED waits for the last shard, so that none of the day's events comes after it.
    So does the answer to a barrier, a command that every shard answers once its clock has moved,
    and the answer to a mass cancel in every symbol.
    """

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self._last_session = (0, 0)  # The end time and the kind of the last one passed on.
        self._answers: Counter[tuple[str, ...]] = Counter()
        self._mass_cancels = MassCancelMerger(shards)
        self._closes: Counter[tuple[int, int]] = Counter()
        self._breaker_levels: tuple[int, ...] = ()  # The day and the levels last passed on.
        self._tripped = (0, 0)  # The day and the level of the last breaker passed on.
        # For each index level, how many more times each shard has reported it than the slowest.
        self._index_levels: dict[int, Counter[int]] = {}

    def save(self) -> list[list[str]]:
        """A row for each answer that only some shards have given. A barrier's has two fields."""
        return [[*key] for key in self._answers.elements()] + self._mass_cancels.save()

    def load(self, saved: list[list[str]]) -> None:
        self._answers.update(tuple(row) for row in saved if len(row) == 2)
        self._mass_cancels.load([row for row in saved if len(row) > 2])

    def filter(self, events: list[EngineEvent], shard: int = 0) -> list[EngineEvent]:
        """`shard` is the one that reported the events."""
        if self._shards == 1 or not _any_may_be_repeated(events):
            return events
        passed: list[EngineEvent] = []
        for event in events:
            if not _may_be_repeated(event):
                passed.append(event)
            elif isinstance(event, (MassCancelled, RequestRejected)) and _is_one_part(event):
                if (whole := self._mass_cancels.add(event, shard)) is not None:
                    passed.append(whole)
            elif isinstance(event, MassCancelled) or self._passes(event, shard):
                passed.append(event)
        return passed

    def _passes(self, event: EngineEvent, shard: int) -> bool:
        if isinstance(event, Settled) and event.id.startswith(ONE_SHARD):
            return True
        if isinstance(event, RequestRejected) and not _ends_a_barrier(event):
            return True
        if isinstance(event, (RequestRejected, Settled)):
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
            self._mass_cancels.begin_day()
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


def _any_may_be_repeated(events: list[Any]) -> bool:
    return any(_may_be_repeated(event) for event in events)


def _may_be_repeated(event: object) -> bool:
    if isinstance(event, (Settled, RequestRejected, MassCancelled)):
        return True
    return isinstance(event, (SessionChanged, IndexChanged, BreakerLevelsSet, BreakerTripped))


def _is_one_part(event: MassCancelled | RequestRejected) -> bool:
    """Whether it is a shard's answer to a mass cancel that went to every shard.

    A rejection by the gateway or risk comes from one shard only, and has a `detail`.
    """
    if isinstance(event, MassCancelled):
        return not event.symbol
    is_duplicate = event.action is Action.CANCEL and event.reason is RejectReason.DUPLICATE_ID
    return is_duplicate and not event.symbol and not event.detail


def _ends_a_barrier(event: RequestRejected) -> bool:
    """Whether it is a shard's answer to a barrier whose move of the clock was interrupted.

    Another shard may have finished the move and answered `Settled`, so both count as answers.
    """
    ended = event.action is Action.ADMIN and event.reason is RejectReason.UNAVAILABLE
    return ended and bool(event.id)
