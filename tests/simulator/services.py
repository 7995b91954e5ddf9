"""Four of the services. Each class stands in for a shell, and calls what that calls, in order."""

from functools import partial
from pathlib import Path

from openbell.domain.commands import SetShard
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.infra.bus.event_subscriber import EventSubscriber
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.storage.journal import Journal
from openbell.infra.storage.merge_log import MergeFile
from openbell.infra.storage.position_file import PositionFile
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.matching.clock import Clock
from openbell.matching.commit_scheduler import CommitScheduler
from openbell.matching.shard import MatchingShard
from openbell.risk.core.engine import RiskEngine
from openbell.risk.core.exposure import ExposureTracker
from openbell.risk.relay import Relay
from tests.simulator import market

FOLDER = Path("data")


class Matching:
    def __init__(self, host, shard, shards, segment_bytes, snapshot_odds):
        self._world, self._snapshot_odds = host.world, snapshot_odds
        self.node = node = MatchingShard(
            Journal(FOLDER, segment_bytes, host.disk), SetShard(shard, shards)
        )
        node.recover()
        if host.disk.list(FOLDER, "*.snapshot"):
            host.world.note("recovered from a snapshot")
        node.open(host.wall_clock(), lambda peer, data: host.send(peer.decode(), data))
        clock = Clock(node.sequencer.engine.state.now or market.START, host.world.now)
        self._pacer = CommitScheduler(node, clock, 4, host.world.now)
        node.submit(market.setup_commands(shard, shards))
        self._commit(host.world.now)

    def poll(self, inbox, now):
        node = self.node
        for sender, data in inbox:
            node.receive(sender.encode(), data, now)
        if self._pacer.is_due(now):
            self._commit(now)

    def _commit(self, now):
        record, _ = self._pacer.commit(now)
        if self._world.chance(0.7 if record.start_of_day else self._snapshot_odds):
            self.node.write_snapshot()


class Follower:
    def __init__(self, host, cores, numbered=False, commands_to=None, start=(0, ())):
        self.host, self.cores = host, cores
        start_of_day, records = start
        self.shards = [partial(host.send, f"matching-{shard}") for shard in range(len(cores))]
        incarnation = host.wall_clock()
        self.links = [
            ShardLink(
                host.name, incarnation, to, commands_to or to, at, records[at] if records else 0
            )
            for at, to in enumerate(self.shards)
        ]
        self._merge_file = self._positions = None
        if numbered:
            self._positions = PositionFile(FOLDER, len(cores), host.disk)
            for link, seen in zip(self.links, self._positions.positions, strict=True):
                link.seen_before = seen
        if numbered and len(cores) > 1:
            self._merge_file = MergeFile(FOLDER, lambda: self.links[0].journal, host.disk)
        self.subscription = EventSubscriber(
            self.links, cores[0].follows, self._merge_file, start_of_day
        )
        self._unread = [[] for _ in cores]

    def poll(self, inbox, now):
        for sender, data in inbox:
            if sender.startswith("matching-"):
                self._unread[int(sender[len("matching-")])].append(data)
            else:
                self.on_frame(data)
        for shard, unread in enumerate(self._unread):
            if unread and self.subscription.has_room(shard):
                self._read_records(shard, now)
        self.on_turn(now)
        for core, link in zip(self.cores, self.links, strict=True):
            if self.subscription.live and not link.outbox.is_full():
                link.submit(core.react(), now)
            link.poll(now)

    def on_turn(self, now):
        pass

    def on_event_batch(self, piece):
        pass

    def on_start_of_day(self, morning):
        for shard, start_of_day in enumerate(morning.day_starts if morning.first else ()):
            self._apply(
                EventBatch(
                    shard, start_of_day.time, self.subscription.decode(start_of_day.restated), None
                )
            )

    def _read_records(self, shard, now):
        unread, self._unread[shard] = self._unread[shard], []
        for data in unread:
            self.subscription.receive(shard, data, now)
        if self._positions is not None:
            self._positions.advance(shard, self.links[shard].last_seen())
        steps = list(self.subscription.take())
        if self._merge_file is not None:
            self._merge_file.flush()
        for step in steps:
            if isinstance(step, EventBatch):
                self._apply(step)
            else:
                if step.first:
                    self.host.world.note(f"{self.host.name} started from a dawn")
                self.on_start_of_day(step)

    def _apply(self, piece):
        self.cores[piece.shard].apply(piece.events)
        self.on_event_batch(piece)


class Risk(Follower):
    def __init__(self, host, shards):
        self.exposure = ExposureTracker()
        super().__init__(host, [RiskEngine(market.LIMITS, self.exposure) for _ in range(shards)])
        self._relay = Relay(self.cores, [link.journaled for link in self.links])
        self._waiting = []

    def on_event_batch(self, piece):
        for batch in piece.record.batches if piece.record else ():
            self._relay.release(piece.shard, batch)

    def on_frame(self, data):
        self._waiting.append(data)

    def on_turn(self, now):
        while self.subscription.live and self._waiting:
            shard, checked = self._relay.check(self._waiting.pop(0))
            if checked:
                self.shards[shard](checked)


class HaltMonitorHost(Follower):
    def __init__(self, host, shards):
        super().__init__(host, [HaltMonitor() for _ in range(shards)])


class MarketData(Follower):
    def __init__(self, host, shards, subscriber):
        self._encoder = ItchEncoder(shards)
        cores = [FeedBuilder(self._encoder) for _ in range(shards)]
        super().__init__(host, cores, numbered=True)
        self._subscriber = subscriber
        self._session, self._packets, self._sent = "", [], 0

    def on_event_batch(self, piece):
        for chunk in self._encoder.take_chunks():
            if chunk.session != self._session:
                self.on_turn(self.host.world.now)
                self._session, self._packets, self._sent = chunk.session, [], 0
            self._packets += chunk.edition(True)

    def on_turn(self, now):
        """The subscriber asks each new process for the whole session."""
        while self.subscription.live and self._sent < len(self._packets):
            self._sent += 1
            self._subscriber.hear(self._session, self._sent, self._packets[self._sent - 1])
