"""Puts several shards' records in one order, which a restart repeats.

A day begins for all shards together: one that reaches its StartOfDay waits there for the others.
So a follower can start from any dawn and see exactly what one that ran through it saw.

They are matched by their date, since new hours can open the day for each shard as it restarts.
One that some shard never had is passed once that shard shows it: by a later first record if it is
new, or by its next dawn if it is on another calendar.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from openbell.domain.events import Event, StartOfDay
from openbell.domain.times import DAY
from openbell.wire.v1.link_pb2 import Record


class EventBatch(NamedTuple):
    """A record's events, or those on one side of a StartOfDay. The last piece has the record."""

    shard: int
    time: int  # Of the record.
    events: list[Event]
    record: Record | None


class MergedStartOfDay(NamedTuple):
    """Every shard's StartOfDay, and the record that held it. With `first`, none came before."""

    day_starts: list[StartOfDay]
    records: list[int]
    first: bool


class MergeLog(Protocol):
    """Which shard each of a day's pieces came from."""

    def begin(self, start_of_day: int) -> bytes:
        """Turn to a day. Returns what an earlier process noted of it."""

    def note(self, shard: int) -> None: ...


class _Wait(NamedTuple):
    start_of_day: StartOfDay
    record: int

    @property
    def day(self) -> int:
        return self.start_of_day.time // DAY


def _number(step: EventBatch | _Wait) -> int:
    if isinstance(step, _Wait):
        return step.record
    return 0 if step.record is None else step.record.number


def _is_first(piece: EventBatch) -> bool:
    return piece.record is not None and piece.record.number == 1


class Merger:
    def __init__(self, shards: int, log: MergeLog | None) -> None:
        self.queues: list[deque[EventBatch | _Wait]] = [deque() for _ in range(shards)]
        self._log = log
        self._from: int | None = None  # The dawn to start from; 0 for the first record.
        self._begun = False
        self._noted: deque[int] = deque()
        self._last_birth = 0  # The time of the latest first record.

    def start_from(self, start_of_day: int) -> None:
        self._from = start_of_day
        if start_of_day == 0:
            self._begin(0)

    def add(self, shard: int, record: Record, events: list[Event]) -> None:
        queue, start = self.queues[shard], 0
        if record.number == 1:
            self._last_birth = max(self._last_birth, record.time)
        for at, event in enumerate(events if record.start_of_day else ()):
            if isinstance(event, StartOfDay):
                queue += (
                    EventBatch(shard, record.time, events[start:at], None),
                    _Wait(event, record.number),
                )
                start = at + 1
        queue.append(EventBatch(shard, record.time, events[start:] if start else events, record))

    def is_drained(self) -> bool:
        return self._begun and not self._noted and not any(self.queues)

    def has_given(self, records: list[int]) -> bool:
        """Whether each shard's records up to a number, already added, have all been taken."""
        heads = [next(filter(None, map(_number, queue)), 0) for queue in self.queues]
        later = all(not 0 < head <= last for head, last in zip(heads, records, strict=True))
        return later and self._begun and not self._noted

    def backlog(self, shard: int) -> tuple[int, int]:
        """How many dawns and events wait there for the other shards."""
        pieces = [each for each in self.queues[shard] if isinstance(each, EventBatch)]
        return len(self.queues[shard]) - len(pieces), sum(len(each.events) for each in pieces)

    def awaited_start_of_day(self) -> int:
        """The time of a dawn at which a shard is waiting for the others, or 0."""
        return min((wait.start_of_day.time for wait in self._waits().values()), default=0)

    def take(self) -> Iterator[EventBatch | MergedStartOfDay]:
        while self._from is not None:
            if not self._begun:
                self._skip_to(self._from)
            if (piece := self._next_piece()) is not None:
                yield piece
            elif not any(self.queues):
                return
            elif not self._pass_lone_day_starts():
                if self._noted or len(self._waits()) < len(self.queues):
                    return
                yield self._morning()

    def _skip_to(self, start_of_day: int) -> None:
        for queue in self.queues:
            while queue and not (
                isinstance(queue[0], _Wait) and queue[0].day >= start_of_day // DAY
            ):
                head = queue[0]
                if isinstance(head, EventBatch) and _is_first(head) and head.time > start_of_day:
                    queue.appendleft(
                        _Wait(StartOfDay(start_of_day, b""), 1)
                    )  # It had nothing to restate.
                else:
                    queue.popleft()

    def _next_piece(self) -> EventBatch | None:
        if self._noted:
            piece = self._pop(self._noted[0])
            if piece is not None:
                self._noted.popleft()
            return piece
        for shard in range(len(self.queues)):
            if (piece := self._pop(shard)) is not None:
                if self._log is not None:
                    self._log.note(shard)
                return piece
        return None

    def _waits(self) -> dict[int, _Wait]:
        heads = {shard: queue[0] for shard, queue in enumerate(self.queues) if queue}
        return {shard: head for shard, head in heads.items() if isinstance(head, _Wait)}

    def _pass_lone_day_starts(self) -> bool:
        """Returns whether there were any."""
        waits = self._waits()
        latest = (
            max(w.start_of_day.time for w in waits.values())
            if len(waits) == len(self.queues)
            else 0
        )
        birth = self._last_birth if self._begun else 0
        lone = [s for s, w in waits.items() if w.day < latest // DAY or w.start_of_day.time < birth]
        if lone and not self._begun:
            self._from = latest
        for shard in lone:
            self.queues[shard].popleft()
        return bool(lone)

    def _morning(self) -> MergedStartOfDay:
        waits = self._waits().values()
        for queue in self.queues:
            queue.popleft()
        morning = MergedStartOfDay(
            [w.start_of_day for w in waits], [w.record for w in waits], not self._begun
        )
        self._begin(morning.day_starts[0].time)
        return morning

    def _pop(self, shard: int) -> EventBatch | None:
        queue = self.queues[shard]
        if queue and isinstance(piece := queue[0], EventBatch):
            queue.popleft()
            return piece
        return None

    def _begin(self, start_of_day: int) -> None:
        self._begun = True
        if self._log is not None:
            self._noted = deque(self._log.begin(start_of_day))
