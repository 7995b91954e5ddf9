"""Puts several shards' events in one order, and lets a restarted follower repeat that order.

Within a day, batches are given out as they arrive, and the shard of each is noted in a log. A
follower that restarts follows the log until it runs out.

A day begins for all shards together: one that reaches its StartOfDay waits there for the others.
So a follower can begin at any start of day, and see exactly what one that ran through it saw.

The shards' starts of day are matched by date and not by time, because a change of hours can open
the day for each shard at the moment that it restarts. A shard may also lack a start of day
altogether, if it was created later or has another calendar. The others stop waiting for it once it
shows this, by a first record or a start of day that is later.
"""

from collections import deque
from typing import NamedTuple, Protocol, final

from openbell.domain.events import EngineEvent, StartOfDay
from openbell.domain.times import DAY
from openbell.wire.v1.link_pb2 import Record


@final
class EventBatch:
    """The events of a record or a run of records, or those on one side of a StartOfDay. Only the
    last side has the record.
    """

    def __init__(
        self, shard: int, time: int, events: list[EngineEvent], record: Record | None
    ) -> None:
        self.shard = shard
        self.time = time  # Of the record.
        self.events = events
        self.record = record
        self.is_as_selected = True  # Or it came before the follower last changed its selection.


class MergedStartOfDay(NamedTuple):
    """Each shard's StartOfDay, and the record that held it. `first` if the reading begins here."""

    day_starts: list[StartOfDay]
    records: list[int]
    first: bool


class MergeLog(Protocol):
    """Which shard each of a day's batches came from."""

    def begin(self, start_of_day: int) -> bytes:
        """Begin a day's log. Returns the shards that an earlier process noted for that day."""

    def note(self, shard: int) -> None: ...


@final
class _WaitingStart:
    def __init__(self, start_of_day: StartOfDay, record: int) -> None:
        self.start_of_day = start_of_day
        self.record = record
        self.day = start_of_day.time // DAY


def _record_number(step: EventBatch | _WaitingStart) -> int:
    if isinstance(step, _WaitingStart):
        return step.record
    return 0 if step.record is None else step.record.number


@final
class Merger:
    def __init__(self, shards: int, log: MergeLog | None) -> None:
        self.queues: list[deque[EventBatch | _WaitingStart]] = [deque() for _ in range(shards)]
        self._log = log
        self._from: int | None = None  # The start of day to begin at, or 0 for the first record.
        self._begun = False
        self._noted: deque[int] = deque()  # What is left of the order in the log.
        self._last_created = 0  # The time of the newest shard's first record.

    def start_from(self, start_of_day: int) -> None:
        self._from = start_of_day
        if start_of_day == 0:
            self._begin(0)

    def add(self, shard: int, record: Record, events: list[EngineEvent]) -> None:
        queue, start, time = self.queues[shard], 0, record.time
        if record.number == 1:
            self._last_created = max(self._last_created, time)
        if record.start_of_day:
            for at, event in enumerate(events):
                if isinstance(event, StartOfDay):
                    queue.append(EventBatch(shard, time, events[start:at], None))
                    queue.append(_WaitingStart(event, record.number))
                    start = at + 1
        queue.append(EventBatch(shard, time, events[start:] if start else events, record))

    def on_new_selection(self) -> None:
        for queue in self.queues:
            for step in queue:
                if isinstance(step, EventBatch):
                    step.is_as_selected = False

    def is_drained(self) -> bool:
        return self._begun and not self._noted and not any(self.queues)

    def has_delivered(self, records: list[int]) -> bool:
        """Whether each shard's records up to a number, already added, have all been taken."""
        heads = [next(filter(None, map(_record_number, queue)), 0) for queue in self.queues]
        later = all(not 0 < head <= last for head, last in zip(heads, records, strict=True))
        return later and self._begun and not self._noted

    def backlog(self, shard: int) -> tuple[int, int]:
        """How many starts of day and events are waiting for the other shards."""
        batches = [each for each in self.queues[shard] if isinstance(each, EventBatch)]
        return len(self.queues[shard]) - len(batches), sum(len(each.events) for each in batches)

    def awaited_start_of_day(self) -> int:
        """The time of a start of day at which a shard is waiting for the others, or 0."""
        return min((wait.start_of_day.time for wait in self._waits().values()), default=0)

    def take(self) -> list[EventBatch | MergedStartOfDay]:
        steps: list[EventBatch | MergedStartOfDay] = []
        while self._from is not None:
            if not self._begun:
                self._skip_to(self._from)
            if (batch := self._next_batch()) is not None:
                steps.append(batch)
            elif not any(queue for queue in self.queues):
                break
            elif not self._skip_unmatched_starts():
                if self._noted or len(self._waits()) < len(self.queues):
                    break
                steps.append(self._merge_starts())
        return steps

    def _skip_to(self, start_of_day: int) -> None:
        for queue in self.queues:
            while queue:
                head = queue[0]
                if isinstance(head, _WaitingStart):
                    if head.day >= start_of_day // DAY:
                        break
                elif _record_number(head) == 1 and head.time > start_of_day:
                    # The shard was created after that start of day, so it has nothing to restate.
                    queue.appendleft(_WaitingStart(StartOfDay(start_of_day, b""), 1))
                    break
                queue.popleft()

    def _next_batch(self) -> EventBatch | None:
        if self._noted:
            batch = self._pop(self._noted[0])
            if batch is not None:
                self._noted.popleft()
            return batch
        for shard in range(len(self.queues)):
            if (batch := self._pop(shard)) is not None:
                if self._log is not None:
                    # After a restart, the records of a run come singly.
                    for _ in range(1 if batch.record is None else 1 + batch.record.earlier):
                        self._log.note(shard)
                return batch
        return None

    def _waits(self) -> dict[int, _WaitingStart]:
        heads = {shard: queue[0] for shard, queue in enumerate(self.queues) if queue}
        return {shard: head for shard, head in heads.items() if isinstance(head, _WaitingStart)}

    def _skip_unmatched_starts(self) -> bool:
        """Drop each start of day that another shard will never have. Returns whether any went."""
        waits = self._waits()
        times = [wait.start_of_day.time for wait in waits.values()]
        latest = max(times) if len(waits) == len(self.queues) else 0
        created = self._last_created if self._begun else 0
        unmatched = [
            s for s, w in waits.items() if w.day < latest // DAY or w.start_of_day.time < created
        ]
        if unmatched and not self._begun:
            self._from = latest
        for shard in unmatched:
            self.queues[shard].popleft()
        return bool(unmatched)

    def _merge_starts(self) -> MergedStartOfDay:
        waits = self._waits().values()
        for queue in self.queues:
            queue.popleft()
        starts, first = [wait.start_of_day for wait in waits], not self._begun
        self._begin(starts[0].time)
        return MergedStartOfDay(starts, [wait.record for wait in waits], first)

    def _pop(self, shard: int) -> EventBatch | None:
        queue = self.queues[shard]
        if queue and isinstance(batch := queue[0], EventBatch):
            queue.popleft()
            return batch
        return None

    def _begin(self, start_of_day: int) -> None:
        self._begun = True
        if self._log is not None:
            self._noted = deque(self._log.begin(start_of_day))
