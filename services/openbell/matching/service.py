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
from openbell.infra.bus import curve
from openbell.infra.config.clock import eastern_now
from openbell.infra.config.model import Config
from openbell.infra.config.network import SERVICES
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.service.service import Service
from openbell.infra.storage.journal import Journal, journal_folder
from openbell.matching.clock import Clock
from openbell.matching.commit_scheduler import CommitScheduler
from openbell.matching.event_counts import EventCounts
from openbell.matching.pause_metrics import stopped_symbols
from openbell.matching.persistence.quarantine import Quarantine
from openbell.matching.persistence.snapshotter import REST_IN_A_MOVE, Snapshotter
from openbell.matching.persistence.trimmer import Trimmer
from openbell.matching.persistence.unreadable import UnreadableRecords
from openbell.matching.shard import MatchingShard
from openbell.protocols.native.frames import BadFrame

log = structlog.get_logger()


class MatchingService(Service):
    def __init__(self, config: Config, journal: Journal, index: int) -> None:
        super().__init__("matching", config, index)
        self._links = curve.answer(self, config, "matching", index)
        self._node = node = MatchingShard(journal, SetShard(index, config.shards))
        self._sequencer = node.sequencer
        self._declare_metrics()
        self._snapshots = Snapshotter(node.write_snapshot, journal.folder, self.metrics)
        self._trimmer = Trimmer(journal.folder, config.journal_days, self.metrics)
        self._recover()
        self._trimmer.ask(len(self._sequencer.day_starts))  # The last trim may have been cut short.
        self._state = self._sequencer.engine.state
        node.open(time.time_ns(), self._links.send)
        node.publisher.on_unreadable = UnreadableRecords(self.metrics).report
        start = self._state.now or config.clock.start_time()
        clock = Clock(start, time.monotonic_ns(), eastern_now if config.clock.wall else None)
        followers = sum(config.instances(each) for each in SERVICES if each != "matching")
        self._pacer = CommitScheduler(node, clock, followers, time.monotonic_ns())
        self._caught_up = False
        quarantine = self._sequencer.quarantine = Quarantine(journal.folder)
        self.metrics.gauge(
            "set_aside_timestamp_seconds",
            "When a command that crashed matching twice was last set aside, or 0.",
            lambda: quarantine.last_set_aside,
        )
        self._venues_heard_at = time.monotonic_ns()
        self._venues_silence_ns = config.rules.routing.quote_lapse_seconds
        seed = self._state.calendar.setting.seed or secrets.randbits(62) + 1
        node.submit(config.setup_commands(seed, index) + quarantine.start_commands())
        self._commit(time.monotonic_ns())
        self.loop.watch(self._links.socket, self._read_links)
        books = self._state.books.by_locate
        self.metrics.families(
            lambda: stopped_symbols(books, max(node.publisher.time, self._state.now))
        )

    def wait_ms(self) -> int:
        wait_ns = self._pacer.real_ns_until_due(time.monotonic_ns())
        return IDLE_WAIT_MS if wait_ns is None else min(-(-wait_ns // MILLISECOND), IDLE_WAIT_MS)

    def poll(self, now: int) -> None:
        sequencer, silent_ns = self._sequencer, now - self._venues_heard_at
        if silent_ns > self._venues_silence_ns and sequencer.engine.router.quoted:
            log.warning("market-data is silent, so the away quotes lapse")
            self._node.submit([LapseQuotes(silent_ns)])
        if self._pacer.is_due(now):
            self._commit(now)
        if self._snapshots.is_due(sequencer.commands_taken, now):
            self._snapshots.begin(sequencer.commands_taken)
        # The days that go by in a move would be trimmed before a follower had read them.
        if not self._pacer.has_days_to_go() and not self._pacer.waits_for_followers(now):
            self._trimmer.poll()

    def is_ready(self, now: int) -> bool:
        """With `wall`, once the days of its downtime have been run."""
        self._caught_up = self._caught_up or not self._pacer.is_behind_wall(now)
        return self._caught_up

    def stop(self) -> None:
        """With a snapshot, the next start replays nothing, so it may be of a later release."""
        self._commit(time.monotonic_ns())  # Records the time, for the next start to go on from.
        self._trimmer.stop()
        self._snapshots.abandon()
        try:
            self._node.write_snapshot()
        except OSError as error:
            log.error("cannot write a last snapshot; the journal is whole", cause=error.strerror)

    def _recover(self) -> None:
        def progress() -> None:
            self.health.beat(time.monotonic_ns(), ready=False)
            if self.stopping:
                raise SystemExit(0)

        gc.disable()  # It would walk the growing state again and again.
        self._node.recover(progress)
        gc.freeze()
        gc.enable()
        log.info("recovered", records=self._sequencer.head)

    def _read_links(self) -> None:
        now = time.monotonic_ns()
        for peer, data in self._links.drain():
            try:
                if self._node.take(peer, data, now) == "market-data":
                    self._venues_heard_at = now
            except BadFrame as error:
                self.drop(error)
            if self._sequencer.is_full():
                return

    def _commit(self, now: int) -> None:
        record, events = self._pacer.commit(now)
        self._flush_seconds.add(self._node.journal.flush_ns)
        self._tally.add(events)
        if record.start_of_day:
            # In a move, each day's snapshot would be given up for the next before it was done.
            if self._snapshots.is_idle(now, REST_IN_A_MOVE) or not self._pacer.has_days_to_go():
                self._snapshots.begin(self._sequencer.commands_taken)
            self._trimmer.ask(len(self._sequencer.day_starts))

    def _declare_metrics(self) -> None:
        metrics, sequencer = self.metrics, self._sequencer
        metrics.observed_counter(
            "records_total", "Journal records applied.", lambda: sequencer.head
        )
        metrics.observed_counter(
            "commands_total", "Commands sequenced.", lambda: sequencer.commands_taken
        )
        metrics.observed_counter(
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
            lambda: sequencer.engine.manager.members.ids_spent,
        )
        self._flush_seconds = metrics.seconds("journal_flush_seconds", "Time to journal a record.")
        metrics.disk(self._node.journal.folder)
        tally = self._tally = EventCounts()
        metrics.observed_counter("orders_total", "Orders accepted.", lambda: tally.orders)
        metrics.observed_counter("trades_total", "Trades.", lambda: tally.trades)
        metrics.observed_counter("traded_shares_total", "Shares traded.", lambda: tally.shares)
        metrics.observed_counter("flashes_total", "Orders flashed.", lambda: tally.flashes)
        metrics.observed_counter("routes_total", "Routes to other markets.", lambda: tally.routes)
        metrics.observed_counters(
            "cancels_total",
            "Cancellations.",
            "reason",
            CancelReason,
            lambda: {**tally.cancels, "USER": tally.user_cancels},
        )
        metrics.observed_counters(
            "rejects_total", "Rejected requests.", "reason", RejectReason, lambda: tally.rejects
        )
        metrics.observed_counters(
            "pauses_total", "Pauses and halts begun.", "reason", StateReason, lambda: tally.pauses
        )
        metrics.observed_counters(
            "crosses_total", "Crosses run.", "cross", Cross, lambda: tally.crosses
        )
        metrics.observed_counters(
            "cross_shares_total",
            "Shares traded in crosses.",
            "cross",
            Cross,
            lambda: tally.cross_shares,
        )


def serve(config: Config, data: Path, index: int) -> None:
    with closing(Journal(journal_folder(data, index))) as journal:
        MatchingService(config, journal, index).run()
