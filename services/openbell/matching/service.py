"""The matching process: take what is waiting, run it, flush it to disk, and only then publish."""

import gc
import secrets
import time
from contextlib import closing
from pathlib import Path

import structlog

from openbell.domain.commands import LapseQuotes, SetShard
from openbell.domain.terms import CancelReason, Cross, RejectReason, StateReason
from openbell.domain.times import MILLISECOND, SECOND
from openbell.infra.bus.division import Division
from openbell.infra.config.clock import eastern_now
from openbell.infra.config.model import Config
from openbell.infra.config.network import SERVICES
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.service import Service
from openbell.infra.storage.journal import Journal, journal_folder
from openbell.infra.storage.replica_mark import check_not_replicated
from openbell.matching.clock import Clock
from openbell.matching.commit_scheduler import CommitScheduler
from openbell.matching.event_counts import EventCounts
from openbell.matching.pause_metrics import stopped_symbols
from openbell.matching.persistence.quarantine import Quarantine
from openbell.matching.persistence.snapshotter import REST_IN_A_MOVE, Snapshotter
from openbell.matching.persistence.trimmer import Trimmer
from openbell.matching.queries import QueryResponder
from openbell.matching.shard import MatchingShard
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1.link_pb2 import ShardQuery

FOLLOWERS = [service for service in SERVICES if service != "matching"]
UPKEEP_NS = 20 * MILLISECOND
"""How often to look at what no order waits for, such as whether a snapshot is due."""

log = structlog.get_logger()


class MatchingService(Service):
    def __init__(
        self, config: Config, journal: Journal, index: int, env: Environment = REAL
    ) -> None:
        super().__init__("matching", config, index, env)
        self._router = env.listen_for_links(config, "matching", index, self.loop, self.metrics)
        placement = SetShard(index, config.shards)
        self.shard = shard = MatchingShard(journal, placement, env.new_worker(self.loop))
        self._sequencer = shard.sequencer
        self._declare_metrics()
        self._snapshots = Snapshotter(shard.write_snapshot, journal.folder, self.metrics, env)
        self._trimmer = Trimmer(journal.folder, config.journal_days, self.metrics)
        self._recover()
        self._state = self._sequencer.engine.state
        self._queries = QueryResponder(self._state, self._sequencer.engine.slices.waiting.is_free)
        shard.on_query = self._answer
        division = Division(config.gateways_of_traders(), config.gateways)
        shard.make_publisher(self._router.send, division)
        shard.publisher.on_unreadable = self._report_unreadable
        self._owes_snapshot = False  # For a start of day, until no long command is under way.
        self._caught_up = False
        self._upkeep_at = 0
        self._config = config
        self._follows_wall = config.clock.wall
        self._quote_lapse_ns = config.rules.routing.quote_lapse_seconds
        self._trimmer.request(len(self._sequencer.day_starts))  # In case a trim was cut short.
        books = self._state.books.by_locate
        self.metrics.families(
            lambda: stopped_symbols(books, max(shard.publisher.time, self._state.now))
        )
        self._start()

    def _start(self) -> None:
        self._lead(applies_config=True)

    def _lead(self, applies_config: bool) -> None:
        """Begins to take commands."""
        config, shard = self._config, self.shard
        shard.begin_writing(time.time_ns())
        quarantine = self._sequencer.quarantine = Quarantine(
            shard.journal.folder, shard.journal.disk
        )
        quarantine.forgive_before(self._state.now)
        for record, events in shard.finish_long_commands(quarantine.first_commands()):
            self._counts.add(events)
            if record.start_of_day:
                self._owes_snapshot = True
                self._trimmer.request(len(self._sequencer.day_starts))
        start = self._state.now or config.clock.start_time()
        clock = Clock(start, time.monotonic_ns(), eastern_now if self._follows_wall else None)
        followers = sum(config.instances(each) for each in FOLLOWERS)
        self._commits = CommitScheduler(shard, clock, followers, time.monotonic_ns())
        self.metrics.gauge(
            "set_aside_timestamp_seconds",
            "When a command that crashed matching twice was last set aside, or 0.",
            lambda: quarantine.last_set_aside,
        )
        self._market_data_heard_at = time.monotonic_ns()
        seed = self._state.calendar.setting.seed or secrets.randbits(62) + 1
        setup = config.setup_commands(seed, shard.placement.index) if applies_config else []
        shard.submit(setup + quarantine.start_commands())
        self._commit(time.monotonic_ns())
        self.loop.watch(self._router.socket, self._read_links)

    def wait_ms(self) -> int:
        now, wait_ms = time.monotonic_ns(), IDLE_WAIT_MS
        commit_ns = None if self.shard.waits_for_disk() else self._commits.real_ns_until_due(now)
        for wait_ns in (commit_ns, self.shard.publisher.wait_ns(now)):
            if wait_ns is not None:
                wait_ms = min(-(-wait_ns // MILLISECOND), wait_ms)
        return wait_ms

    def poll(self, now: int) -> None:
        if not self.shard.waits_for_disk():
            self._do_due_work(now)
        self.shard.publisher.poll(now)

    def _do_due_work(self, now: int) -> None:
        sequencer, silent_ns = self._sequencer, now - self._market_data_heard_at
        if silent_ns > self._quote_lapse_ns and self._state.away_quoted and not sequencer.is_busy():
            log.warning("market-data is silent, so the away quotes lapse")
            self.shard.submit([LapseQuotes(silent_ns)])
        if self._commits.is_due(now):
            self._commit(now)
        if now >= self._upkeep_at:
            self._upkeep_at = now + UPKEEP_NS
            self._do_upkeep(now)

    def _do_upkeep(self, now: int) -> None:
        self._queries.forget_old(now)
        self._snapshot_if_due(now)
        # No trimming during a move of the clock: its days could go before a follower read them.
        if not self._commits.has_days_to_go() and not self._commits.waits_for_followers(now):
            self._trimmer.poll()

    def _snapshot_if_due(self, now: int) -> None:
        if self._snapshots.is_due(self._sequencer.commands_taken, self.shard.run_ns, now):
            self._begin_snapshot()

    def is_ready(self, now: int) -> bool:
        """With `clock.wall`, it is not ready until it has run the days that it was down."""
        self._caught_up = self._caught_up or not self._commits.is_behind_wall(now)
        return self._caught_up

    def stop(self) -> None:
        """With a snapshot, the next start replays nothing, so it may be of a later release."""
        self._finish()
        self._trimmer.stop()
        self._write_last_snapshot()

    def _finish(self) -> None:
        self._commit(time.monotonic_ns())  # Records the time, for the next start to go on from.
        if finishing := self._sequencer.finishing_commands():
            self.shard.submit(finishing)
            self._commit(time.monotonic_ns())
        self.shard.writer.wait()

    def _write_last_snapshot(self) -> None:
        self._snapshots.abandon()
        try:
            self.shard.write_snapshot()
        except OSError as error:
            log.error("cannot write a last snapshot; the journal is whole", cause=error.strerror)

    def _recover(self) -> None:
        def progress() -> None:
            self.health.beat(time.monotonic_ns(), ready=False)
            if self.stopping:
                raise SystemExit(0)

        self.shard.recover(progress)
        log.info("recovered", records=self._sequencer.head)

    def _read_links(self) -> None:
        now = time.monotonic_ns()
        for peer, data in self._router.drain():
            try:
                if self.shard.receive(peer, data, now) == "market-data":
                    self._market_data_heard_at = now
            except BadFrame as error:
                self.drop(error)
            if self._sequencer.is_full():
                return

    def _answer(self, peer: bytes, query: ShardQuery, now: int) -> None:
        """Commands run only in a commit, so between commits the state is that of the journal."""
        if self._queries.must_wait(peer, query):
            return  # The gateway asks again.
        publisher, record = self.shard.publisher, self._sequencer.head
        self._commits.is_due(now)  # It brings `publisher.time` up to date.
        publisher.reply(peer, self._queries.answer(peer, query, record, publisher.time, now))

    def _commit(self, now: int) -> None:
        record, events = self._commits.commit(now)
        self._counts.add(events)
        if record.start_of_day:
            # In a move of the clock, each day's snapshot would be abandoned for the next day's.
            if self._snapshots.is_idle(now, REST_IN_A_MOVE) or not self._commits.has_days_to_go():
                self._owes_snapshot = True
            self._trimmer.request(len(self._sequencer.day_starts))
        if self._owes_snapshot:
            self._begin_snapshot()

    def _begin_snapshot(self) -> None:
        if self._sequencer.is_busy():
            return  # A snapshot holds no unfinished work.
        self._owes_snapshot = False
        self.shard.writer.wait()
        self._snapshots.begin(self._sequencer.commands_taken, self.shard.run_ns)

    def _report_unreadable(self, follower: str, cause: str) -> None:
        if (service := follower.rstrip("-0123456789")) in FOLLOWERS:
            self._read_failures[service].inc()
        log.error("cannot read a follower's records", follower=follower, cause=cause)

    def _declare_metrics(self) -> None:
        metrics, sequencer = self.metrics, self._sequencer
        counter = metrics.observed_counter
        counter("records_total", "Journal records applied.", lambda: sequencer.head)
        counter("commands_total", "Commands sequenced.", lambda: sequencer.commands_taken)
        counter(
            "link_dropped_batches_total",
            "Batches dropped as repeats or out of order. Their senders still have them.",
            lambda: sequencer.batches_dropped,
        )
        metrics.gauge(
            "clock_seconds",
            "The exchange clock at the last record: Eastern wall time since 1970.",
            lambda: sequencer.engine.state.now / SECOND,
        )
        metrics.gauge(
            "daily_ids",
            "Order ids used today, which rules.max_daily_ids limits.",
            lambda: sequencer.engine.state.members.ids_spent,
        )
        metrics.gauge(
            "cascade_behind",
            "1 while stops or pegs are left over for the next record.",
            lambda: int(sequencer.engine.has_backlog()),
        )
        flushes = metrics.seconds("journal_flush_seconds", "Time to journal a record.")
        self.shard.on_flush = flushes.add
        self._read_failures = metrics.counters(
            "journal_read_failures_total",
            "Times that a service was stopped because its records are damaged or missing.",
            "for_service",
            FOLLOWERS,
        )
        metrics.disk(self.shard.journal.folder)
        counts = self._counts = EventCounts()
        counter("orders_total", "Orders accepted.", lambda: counts.orders)
        counter("trades_total", "Trades.", lambda: counts.trades)
        counter("traded_shares_total", "Shares traded.", lambda: counts.shares)
        counter("flashes_total", "Orders flashed.", lambda: counts.flashes)
        counter("routes_total", "Routes to other markets.", lambda: counts.routes)
        counter("stops_triggered_total", "Stops triggered.", lambda: counts.stops_triggered)
        counter("broken_trades_total", "Trades broken.", lambda: counts.broken_trades)
        counter("pause_extensions_total", "Reopenings put off.", lambda: counts.extensions)
        labelled = metrics.labelled_counters
        labelled("limit_states_total", "Limit states begun.", "side", counts.limit_states)
        labelled("repricings_total", "Orders repriced.", "cause", counts.repricings)
        for name, meaning, label, values, read in [
            ("cancels", "Cancellations.", "reason", CancelReason, counts.cancels),
            ("rejects", "Rejected requests.", "reason", RejectReason, counts.rejects.copy),
            ("pauses", "Pauses and halts begun.", "reason", StateReason, counts.pauses.copy),
            ("crosses", "Crosses run.", "cross", Cross, counts.crosses.copy),
            ("cross_shares", "Shares traded in crosses.", "cross", Cross, counts.cross_shares.copy),
        ]:
            metrics.observed_counters(f"{name}_total", meaning, label, values, read)


def serve(config: Config, data: Path, index: int) -> None:
    gc.disable()  # Until `run`. In recovery it would walk the growing state again and again.
    advice = "start it with its standby, or see `openbell journal detach --help`"
    check_not_replicated(journal_folder(data, index), advice)
    with closing(Journal(journal_folder(data, index))) as journal:
        MatchingService(config, journal, index).run()
