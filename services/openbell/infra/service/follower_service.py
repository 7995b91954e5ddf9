"""The shell of a service that follows matching's records."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from openbell.domain.follower import Follower
from openbell.domain.shards import instance_name
from openbell.domain.times import SECOND
from openbell.infra.bus import curve, sockets
from openbell.infra.bus.event_subscriber import EventSubscriber
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.config.model import Config
from openbell.infra.service.service import Service
from openbell.infra.storage.disk import remove_drafts
from openbell.infra.storage.merge_log import MergeFile
from openbell.infra.storage.position_file import PositionFile
from openbell.protocols.native.frames import BadFrame


class FollowerService(Service):
    """It has a core for each shard.

    A service whose output is numbered gives a `folder`, where it keeps the order of the merge
    and the last records that it has seen.
    """

    def __init__(
        self,
        cores: Sequence[Follower],
        config: Config,
        index: int = 0,
        folder: Path | None = None,
        commands_to: Callable[[bytes], None] | None = None,
        start: tuple[int, Sequence[int]] = (0, ()),
    ) -> None:
        """`start` is a dawn and each shard's record of it. By default it is today's."""
        service = cores[0].service
        super().__init__(service, config, index)
        self._followers = cores
        self.shards = [
            curve.dial(config, service, "matching", shard) for shard in range(len(cores))
        ]
        name, (start_of_day, records) = instance_name(service, index), start
        self.links = [
            ShardLink(
                name,
                time.time_ns(),
                socket.send,
                commands_to or socket.send,
                shard,
                records[shard] if records else 0,
            )
            for shard, socket in enumerate(self.shards)
        ]
        self._pairs = list(zip(cores, self.links, strict=True))
        self._merge_file = self._positions = None
        if folder is not None:
            remove_drafts(folder)
            self._positions = PositionFile(folder, len(cores))
            for link, seen in zip(self.links, self._positions.positions, strict=False):
                link.seen_before = seen
        if folder is not None and len(cores) > 1:
            self._merge_file = MergeFile(folder, lambda: self.links[0].journal)
        self.subscription = EventSubscriber(
            self.links, cores[0].follows, self._merge_file, start_of_day
        )
        self._reading = [False] * len(cores)
        self._watch_shards()
        self._declare_link_metrics()

    def poll(self, now: int) -> None:
        sockets.follow_names(now)
        for core, link in self._pairs:
            if self.subscription.live and not link.outbox.is_full() and (said := core.react()):
                link.submit(said, now)
            link.tick(now)

    def is_ready(self, now: int) -> bool:
        for link in self.links:
            if link.is_up(now):
                return self.subscription.live
        return False

    def on_event_batch(self, piece: EventBatch) -> None:
        """Called once the shard's core has taken the events."""

    def on_start_of_day(self, morning: MergedStartOfDay) -> None:
        """Where it is the first thing seen, what is restated is taken as ordinary events."""
        for shard, start_of_day in enumerate(morning.day_starts if morning.first else ()):
            self._apply(
                EventBatch(
                    shard, start_of_day.time, self.subscription.decode(start_of_day.restated), None
                )
            )

    def _read_records(self, shard: int) -> None:
        now = time.monotonic_ns()
        for data in self.shards[shard].drain():
            try:
                self.subscription.receive(shard, data, now)
            except BadFrame as error:
                self.drop(error)
        if self._positions is not None:
            self._positions.advance(shard, self.links[shard].last_seen())
        steps = list(self.subscription.take())
        if self._merge_file is not None:
            self._merge_file.flush()
        for step in steps:
            if isinstance(step, EventBatch):
                self._apply(step)
            else:
                self.on_start_of_day(step)
        self._watch_shards()

    def _apply(self, piece: EventBatch) -> None:
        self._followers[piece.shard].apply(piece.events)
        self.on_event_batch(piece)

    def _watch_shards(self) -> None:
        for shard, socket in enumerate(self.shards):
            if self._reading[shard] != (room := self.subscription.has_room(shard)):
                self._reading[shard] = room
                self.loop.watch(socket.socket, partial(self._read_records, shard) if room else None)

    def _declare_link_metrics(self) -> None:
        def total(count: Callable[[ShardLink], int]) -> Callable[[], float]:
            return lambda: sum(map(count, self.links))

        metrics = self.metrics
        metrics.observed_counter(
            "records_total", "Journal records applied.", total(lambda up: up.position)
        )
        metrics.gauge(
            "link_lag_records",
            "Records that matching has journaled and this service has not applied.",
            total(lambda up: max(up.head - up.position, 0)),
        )
        metrics.observed_counter(
            "link_gaps_total", "Gaps seen in the records.", total(lambda up: up.rewinds)
        )
        metrics.observed_counter(
            "link_resends_total", "Batches sent again.", total(lambda up: up.outbox.resends)
        )
        metrics.gauge(
            "link_unacknowledged_commands",
            "Commands sent and not yet journaled.",
            total(lambda up: up.outbox.unacknowledged_commands),
        )
        metrics.gauge(
            "link_unacknowledged_age_seconds",
            "How long its oldest batch has waited to be journaled.",
            lambda: (
                max(up.outbox.longest_wait_ns(time.monotonic_ns()) for up in self.links) / SECOND
            ),
        )
        metrics.gauge(
            "link_silent_shards",
            "Matching shards that this service has not heard from lately.",
            total(lambda up: not up.is_up(time.monotonic_ns())),
        )
