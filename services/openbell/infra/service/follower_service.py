"""The base of every service that follows matching's events."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from openbell.domain.follower import Follower
from openbell.domain.shards import instance_name
from openbell.domain.times import SECOND
from openbell.infra.bus import sockets
from openbell.infra.bus.event_subscriber import EventSubscriber
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay
from openbell.infra.bus.primary_socket import PrimarySocket
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.config.model import Config
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.service import Service
from openbell.infra.storage.merge_log import MergeFile
from openbell.infra.storage.position_file import PositionFile
from openbell.protocols.native.frames import BadFrame


class FollowerService(Service):
    takes_runs = False
    """Whether its output is the same however the events are cut into batches."""

    def __init__(
        self,
        cores: Sequence[Follower],
        config: Config,
        index: int = 0,
        folder: Path | None = None,
        commands_to: Callable[[bytes], None] | None = None,
        start: tuple[int, Sequence[int]] = (0, ()),
        env: Environment = REAL,
    ) -> None:
        """`cores` holds the service's business logic, one for each shard.

        A service that numbers its output must give the same numbers after a restart. It passes a
        `folder`, where it keeps the order in which it merged the shards and the last records seen.

        `commands_to` sends commands elsewhere than straight to matching. `start` is the time of the
        start of day to read from, and the record that holds it in each shard: by default, today's.
        """
        service, shards = cores[0].service, len(cores)
        super().__init__(service, config, index, env)
        self._followers = cores
        replicas = [config, config.for_second_replica()] if config.standby else [config]
        self._dealers = [
            [env.connect_link(each, service, "matching", shard) for each in replicas]
            for shard in range(shards)
        ]
        self.sockets = [
            PrimarySocket(dealers, partial(self._epoch_of, shard)) if config.standby else dealers[0]
            for shard, dealers in enumerate(self._dealers)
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
            for shard, socket in enumerate(self.sockets)
        ]
        for link in self.links:
            link.has_standby = config.standby is not None
        self._pairs = list(zip(cores, self.links, strict=True))
        self._merge_file = self._positions = None
        if folder is not None:
            env.disk.remove_drafts(folder)
            self._positions = PositionFile(folder, shards, env.disk)
            for link, seen in zip(self.links, self._positions.positions, strict=False):
                link.seen_before = seen
            if shards > 1:
                self._merge_file = MergeFile(folder, lambda: self.links[0].journal, env.disk)
        self.subscription = EventSubscriber(
            self.links, cores[0].follows, self._merge_file, start_of_day, self.takes_runs
        )
        self._reading = [False] * shards
        self._just_read: list[int] = []  # The shards heard from in this turn.
        self._watch_shards()
        self._declare_link_metrics()

    def after_reading(self) -> None:
        """All the shards' records are applied together, so that they share one flush."""
        if not self._just_read:
            return
        if self._positions is not None:
            for shard in self._just_read:
                self._positions.advance(shard, self.links[shard].last_seen())
        self._just_read.clear()
        steps = self.subscription.take()
        if self._merge_file is not None:
            self._merge_file.flush()  # The order is on disk before any client can learn of it.
        for step in steps:
            if isinstance(step, EventBatch):
                self._apply(step)
            else:
                self.on_start_of_day(step)
        self._watch_shards()

    def poll(self, now: int) -> None:
        sockets.follow_names(now)
        for core, link in self._pairs:
            if self.subscription.live and not link.outbox.is_full() and (commands := core.react()):
                link.submit(commands, now)
            link.poll(now)

    def is_ready(self, now: int) -> bool:
        for link in self.links:
            if link.is_up(now):
                return self.subscription.live
        return False

    def on_event_batch(self, batch: EventBatch) -> None:
        """Called once the shard's core has applied the events."""

    def on_start_of_day(self, start: MergedStartOfDay) -> None:
        """A start of day restates the open orders and the rest of the state as events. A service
        that begins its reading there applies them. One that ran through the night has no need to.
        """
        for shard, event in enumerate(start.day_starts if start.first else ()):
            restated = self.subscription.decode(event.restated)
            self._apply(EventBatch(shard, event.time, restated, None))

    def _read_records(self, shard: int) -> None:
        now = time.monotonic_ns()
        for data in self.sockets[shard].drain():
            try:
                self.subscription.receive(shard, data, now)
            except BadFrame as error:
                self.drop(error)
        self._just_read.append(shard)

    def _apply(self, batch: EventBatch) -> None:
        self._followers[batch.shard].apply(batch.events)
        self.on_event_batch(batch)

    def _watch_shards(self) -> None:
        """A shard that is far ahead of the others is not read until they catch up."""
        for shard, dealers in enumerate(self._dealers):
            if self._reading[shard] != (room := self.subscription.has_room(shard)):
                self._reading[shard] = room
                read = partial(self._read_records, shard) if room else None
                for dealer in dealers:
                    self.loop.watch(dealer.socket, read)

    def _epoch_of(self, shard: int) -> int:
        return self.links[shard].epoch

    def _declare_link_metrics(self) -> None:
        def total(count: Callable[[ShardLink], int]) -> Callable[[], float]:
            return lambda: sum(map(count, self.links))

        def longest_wait() -> float:
            now = time.monotonic_ns()
            return max(link.outbox.longest_wait_ns(now) for link in self.links) / SECOND

        counter, gauge = self.metrics.observed_counter, self.metrics.gauge
        counter("records_total", "Journal records applied.", total(lambda link: link.position))
        gauge(
            "link_lag_records",
            "Records that matching has journaled and this service has not applied.",
            total(lambda link: max(link.head - link.position, 0)),
        )
        counter("link_gaps_total", "Gaps seen in the records.", total(lambda link: link.rewinds))
        counter(
            "link_resends_total", "Batches sent again.", total(lambda link: link.outbox.resends)
        )
        gauge(
            "link_unacknowledged_commands",
            "Commands sent and not yet journaled.",
            total(lambda link: link.outbox.unacknowledged_commands),
        )
        gauge(
            "link_unacknowledged_age_seconds",
            "How long its oldest batch has waited to be journaled.",
            longest_wait,
        )
        gauge(
            "link_silent_shards",
            "Matching shards that this service has not heard from lately.",
            total(lambda link: not link.is_up(time.monotonic_ns())),
        )
