"""Decides when matching makes a record, and what time the record gets.

The clock can get far ahead of the engine: through a long move, a high speed, or downtime with
`clock.wall`. The engine then catches up in steps. Each step is one record, and matching reads its
sockets between steps. So it does between the slices of a long command.
"""

from openbell.domain.events import EngineEvent
from openbell.domain.times import DAY
from openbell.infra.bus.shard_link import SILENCE_NS
from openbell.matching.clock import Clock
from openbell.matching.shard import MatchingShard
from openbell.matching.slice_pacer import SlicePacer
from openbell.wire.v1.link_pb2 import Record

LEAD_DAYS = 2
"""The clock waits until every follower has received the start of yesterday. Otherwise the
clients' answers would queue behind all the days that matching had run ahead.
"""


class CommitScheduler:
    def __init__(self, shard: MatchingShard, clock: Clock, followers: int, now: int) -> None:
        self._shard = shard
        self._engine = shard.sequencer.engine
        self._clock = clock
        self._followers = followers
        self._started_at = now
        self._pacer = SlicePacer(shard)
        self._begun = False  # The first record has the config, which comes before any move.
        self._delivered = self._awaited_record()  # Every follower is taken to have this record.

    def is_due(self, now: int) -> bool:
        """Whether there is a record to make. Also sets the time that followers are told."""
        if self._shard.sequencer.is_busy():
            self._shard.publisher.time = self._engine.state.now
            return self._shard.sequencer.has_batches() or self._pacer.ns_until_due(now) == 0
        goal = self._goal(now)
        self._shard.publisher.time = min(goal, self._engine.state.timers.next_due)
        if self._engine.clock.moves and not self.waits_for_followers(now):
            return True
        return self._shard.sequencer.has_work(goal)

    def commit(self, now: int) -> tuple[Record, list[EngineEvent]]:
        if self._begun and self._shard.sequencer.is_busy() and self._pacer.ns_until_due(now) == 0:
            self._shard.submit([self._pacer.next_slice(now)])
        made, engine = self._shard.commit(self._goal(now)), self._engine
        if not self._shard.sequencer.is_busy():
            self._pacer.reset()
        self._begun = True
        if engine.clock.speed != self._clock.speed:
            self._clock.set(engine.state.now, engine.clock.speed, now)
        else:
            self._clock.follow(engine.state.now, engine.clock.speed, now)
        return made

    def real_ns_until_due(self, now: int) -> int | None:
        if self._shard.sequencer.is_busy():
            return self._pacer.ns_until_due(now)
        if self._engine.has_backlog():
            return 0
        if self.waits_for_followers(now):
            return None
        if self._engine.clock.moves:
            return 0
        return self._clock.real_ns_until(self._engine.state.timers.next_due, now)

    def is_behind_wall(self, now: int) -> bool:
        due = self._engine.state.timers.next_due
        return self._clock.follows_wall() and due <= self._clock.read(now)

    def has_days_to_go(self) -> bool:
        """Whether a move of the clock that an operator asked for has a day or more left."""
        engine = self._engine
        times = [move.time for move in engine.clock.moves]
        times += [barrier.until for barrier in engine.barriers.waiting]
        return bool(times) and max(times) >= engine.state.now + DAY

    def waits_for_followers(self, now: int) -> bool:
        """A follower that has been silent for a few seconds is down, and is not waited for."""
        record = self._awaited_record()
        if record > self._delivered:
            positions = self._shard.publisher.positions(now - SILENCE_NS)
            if len(positions) < self._followers and now - self._started_at < SILENCE_NS:
                return True
            if any(position < record for position in positions.values()):
                return True
            self._delivered = record
        return False

    def _awaited_record(self) -> int:
        day_starts = self._shard.sequencer.day_starts
        return day_starts[-LEAD_DAYS][0] if len(day_starts) >= LEAD_DAYS else 0

    def _goal(self, now: int) -> int:
        """The time to run the engine up to. While it waits for followers, the clock stands."""
        clock, engine = self._clock, self._engine
        if self.waits_for_followers(now):
            clock.set(engine.state.now, clock.speed, now)
            return engine.state.now
        if engine.clock.moves and self._begun:
            return max(clock.read(now), min(move.time for move in engine.clock.moves))
        return clock.read(now)
