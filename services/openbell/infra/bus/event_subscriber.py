"""All of a follower's links: one link for each shard, and their records in one order."""

from collections.abc import Collection, Iterator

from openbell.domain.commands import BeginMove
from openbell.domain.events import Event, StartOfDay
from openbell.domain.times import SECOND
from openbell.errors import InputError, OpenbellError
from openbell.infra.bus.first_revision import ShareCounter
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay, MergeLog, Merger
from openbell.infra.bus.shard_link import ShardLink
from openbell.protocols.internal.columns import EVENTS
from openbell.protocols.native.frames import BadFrame

MAX_WAITING_PIECES = 1024
MAX_WAITING_EVENTS = 100_000
MAX_WAITING_DAY_STARTS = 2
OVERSLEPT_NS = 3 * SECOND  # Longer than a sender waits to resend what the shard should run first.


class EventSubscriber:
    def __init__(
        self,
        links: list[ShardLink],
        follows: Collection[type[Event]],
        log: MergeLog | None = None,
        start_of_day: int = 0,
    ) -> None:
        """`dawn` is the one to start from, where the links were told which records to ask for."""
        self.links = links
        self.live = False  # It has applied all that its predecessor did, on every shard.
        self._follows = frozenset({*follows, StartOfDay})
        for link in links:
            link.urgent = EVENTS.kinds_of(self._follows)
        self._merger = Merger(len(links), log)
        self._counters = [ShareCounter(self._follows) for _ in links]
        self._start_of_day = start_of_day
        self._started = False
        self._joined_at = [0] * len(links)  # The record that held its first batch.
        self._asleep_since: dict[tuple[int, int], int] = {}  # By shard and its incarnation.

    def has_room(self, shard: int) -> bool:
        """One that has none is not read, so that it waits in matching's journal instead."""
        waiting = len(self._merger.queues[shard])
        if not waiting:
            return True
        day_starts, events = self._merger.backlog(shard)
        return (
            waiting < MAX_WAITING_PIECES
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
            self._wake_if_overslept(shard, now)

    def decode(self, events: bytes) -> list[Event]:
        try:
            return EVENTS.decode(events, self._follows)
        except BadFrame as error:
            raise OpenbellError(f"cannot read matching's events: {error}") from None

    def take(self) -> Iterator[EventBatch | MergedStartOfDay]:
        yield from self._merger.take()
        if not self.live and all(self._joined_at):
            self.live = self._merger.has_given(self._joined_at)

    def _wake_if_overslept(self, shard: int, now: int) -> None:
        """Nothing of the other shards gets past a dawn until this one has reached it too.

        The gateway also brings clocks together, but only once it and risk are live.
        """
        waiting = any(self._merger.queues[each] for each in range(len(self.links)) if each != shard)
        link, start_of_day = (
            self.links[shard],
            self._merger.awaited_start_of_day() if waiting else 0,
        )
        key = (shard, link.matching)
        if not link.joined or link.outbox.unacknowledged_commands or link.time >= start_of_day:
            self._asleep_since.pop(key, None)
        elif now - self._asleep_since.setdefault(key, now) >= OVERSLEPT_NS:
            latest = max(start_of_day, *(each.time for each in self.links))
            link.submit([BeginMove("", latest)], now)

    def _start(self) -> None:
        self._started = True
        day_starts = []
        for link in self.links:
            assert link.start is not None
            if link.start.shards != len(self.links):
                raise InputError(
                    f"matching has {link.start.shards} shards, and the config {len(self.links)}"
                )
            # A record may hold several dawns, and names only its last.
            asked_for = self._start_of_day and link.start.record == link.wanted
            day_starts.append(self._start_of_day if asked_for else link.start.start_of_day)
        self._merger.start_from(max(day_starts))
