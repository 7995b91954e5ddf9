"""A follower's links, one to each shard, and their events in one order."""

from collections.abc import Collection, Iterator

from openbell.domain.commands import BeginClockMove
from openbell.domain.events import EngineEvent, StartOfDay
from openbell.domain.times import SECOND
from openbell.errors import InputError, OpenbellError
from openbell.infra.bus.first_revision import MissingShareCounts
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay, MergeLog, Merger
from openbell.infra.bus.shard_link import ShardLink
from openbell.protocols.internal.columns import EVENTS
from openbell.protocols.native.frames import BadFrame

MAX_WAITING_BATCHES = 1024
MAX_WAITING_EVENTS = 100_000
MAX_WAITING_DAY_STARTS = 2
LAGGING_NS = 3 * SECOND
"""How long a shard's clock may hold up the others' start of day. It is longer than a sender takes
to resend, so that commands from before the shard went down still run on their own day."""


class EventSubscriber:
    def __init__(
        self,
        links: list[ShardLink],
        follows: Collection[type[EngineEvent]],
        log: MergeLog | None = None,
        start_of_day: int = 0,
    ) -> None:
        """`start_of_day` is the time to begin at, if the links were given that day's records."""
        self.links = links
        self.live = False  # It has applied all that the last process did, on every shard.
        self._follows = frozenset({*follows, StartOfDay})
        for link in links:
            link.urgent = EVENTS.kinds_of(self._follows)
        self._merger = Merger(len(links), log)
        self._counters = [MissingShareCounts(self._follows) for _ in links]
        self._start_of_day = start_of_day
        self._started = False
        self._joined_at = [0] * len(links)  # By shard, the record that held its first batch.
        self._lagging_since: dict[tuple[int, int], int] = {}  # By shard and its incarnation.

    def has_room(self, shard: int) -> bool:
        """A shard with no room is not read, so its records wait in matching's journal instead."""
        waiting = len(self._merger.queues[shard])
        if not waiting:
            return True
        day_starts, events = self._merger.backlog(shard)
        return (
            waiting < MAX_WAITING_BATCHES
            and day_starts < MAX_WAITING_DAY_STARTS
            and events < MAX_WAITING_EVENTS
        )

    def is_drained(self) -> bool:
        return self._merger.is_drained()

    def receive(self, shard: int, data: bytes, now: int) -> None:
        record = self.links[shard].receive(data, now)
        if record is not None:
            events = self.decode(record.events)
            self._counters[shard].complete(events)
            self._merger.add(shard, record, events)
            if not self._joined_at[shard] and self.links[shard].joined:
                self._joined_at[shard] = record.number
        if not self._started and all(link.start is not None for link in self.links):
            self._start()
        if len(self.links) > 1:
            self._advance_if_lagging(shard, now)

    def decode(self, events: bytes) -> list[EngineEvent]:
        try:
            return EVENTS.decode(events, self._follows)
        except BadFrame as error:
            raise OpenbellError(f"cannot read matching's events: {error}") from None

    def take(self) -> Iterator[EventBatch | MergedStartOfDay]:
        yield from self._merger.take()
        if not self.live and all(self._joined_at):
            self.live = self._merger.has_delivered(self._joined_at)

    def _advance_if_lagging(self, shard: int, now: int) -> None:
        """Move this shard's clock on, if the other shards are waiting for it at a start of day.

        The gateway also brings the clocks together, but only once it and risk are live.
        """
        queues, link = self._merger.queues, self.links[shard]
        waiting = any(queues[:shard]) or any(queues[shard + 1 :])
        start_of_day = self._merger.awaited_start_of_day() if waiting else 0
        key = (shard, link.matching)
        if not link.joined or link.outbox.unacknowledged_commands or link.time >= start_of_day:
            self._lagging_since.pop(key, None)
        elif now - self._lagging_since.setdefault(key, now) >= LAGGING_NS:
            latest = max(start_of_day, *(each.time for each in self.links))
            link.submit([BeginClockMove("", latest)], now)

    def _start(self) -> None:
        self._started = True
        day_starts = []
        for link in self.links:
            assert link.start is not None
            if link.start.shards != len(self.links):
                raise InputError(
                    f"matching has {link.start.shards} shards, and the config {len(self.links)}"
                )
            # A record may hold several starts of day, and names only its last.
            asked_for = self._start_of_day and link.start.record == link.wanted
            day_starts.append(self._start_of_day if asked_for else link.start.start_of_day)
        self._merger.start_from(max(day_starts))
