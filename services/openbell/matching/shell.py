"""The matching process: take what is waiting, run it, flush it to disk, and only then publish."""

import collections
import secrets
import time
from contextlib import closing
from pathlib import Path

import structlog

from openbell.config.clock import eastern_now
from openbell.config.model import Config
from openbell.domain.commands import Command, LapseQuotes
from openbell.domain.events import Cancelled, Event, Rejected, Traded
from openbell.domain.terms import HOME
from openbell.domain.times import MILLISECOND, SECOND
from openbell.links.publisher import Publisher
from openbell.matching.clock import Clock
from openbell.matching.sequencer import Sequencer
from openbell.runtime.journal import Journal
from openbell.runtime.loop import IDLE_WAIT_MS
from openbell.runtime.shell import Shell
from openbell.runtime.sockets import Switchboard
from openbell.wire.columns import COMMANDS
from openbell.wire.frames import BadFrame, parse
from openbell.wire.v1.link_pb2 import Batch, LinkFrame, Position

log = structlog.get_logger()


class MatchingShell(Shell):
    def __init__(self, config: Config, journal: Journal) -> None:
        super().__init__("matching", config)
        self._journal = journal
        self._links = Switchboard("matching", config.listen, config.ports.matching)
        self._sequencer = Sequencer()
        self._floor = self._sequencer.engine.floor
        self._declare_metrics()
        self._recover()

        incarnation = max(time.time_ns(), self._sequencer.cursors.incarnation("matching") + 1)
        start = self._floor.now or config.clock.start_time()
        wall = eastern_now if config.clock.wall else None
        self._clock = Clock(start, time.monotonic_ns(), wall)
        self._publisher = Publisher(
            journal.id, incarnation, journal.head, journal.read_after, self._links.send
        )
        self._own = Batch(sender="matching", incarnation=incarnation)
        self._venues_heard_at = time.monotonic_ns()
        self._venues_silence_ns = config.rules.routing.quote_lapse_seconds
        self._submit(config.setup_commands(self._floor.calendar.seed or secrets.randbits(62) + 1))
        self._commit(time.monotonic_ns())
        self.loop.watch(self._links.socket, self._read_links)

    def wait_ms(self) -> int:
        wait_ns = self._clock.real_ns_until(self._floor.timers.next_due, time.monotonic_ns())
        return IDLE_WAIT_MS if wait_ns is None else min(-(-wait_ns // MILLISECOND), IDLE_WAIT_MS)

    def turn(self, now: int) -> None:
        silent_ns = now - self._venues_heard_at
        if silent_ns > self._venues_silence_ns and self._sequencer.engine.router.quoted:
            log.warning("market-data is silent, so the away quotes lapse")
            self._submit([LapseQuotes(silent_ns)])
        if self._sequencer.has_work(self._clock.read(now)):
            self._commit(now)

    def is_ready(self, now: int) -> bool:
        return True

    def stop(self) -> None:
        self._commit(time.monotonic_ns())  # Records the time, for the next start to go on from.

    def _submit(self, commands: list[Command]) -> None:
        own = self._own
        own.seq += 1
        data = COMMANDS.encode(commands)
        self._sequencer.offer(
            Batch(sender=own.sender, incarnation=own.incarnation, seq=own.seq, commands=data)
        )

    def _recover(self) -> None:
        for record in self._journal.recover():
            self._sequencer.replay(record)
            self.health.beat(time.monotonic_ns(), ready=False)
            if self.stopping:
                raise SystemExit(0)
        log.info("recovered", records=self._journal.head)

    def _read_links(self) -> None:
        for peer, data in self._links.drain():
            try:
                frame = parse(LinkFrame, data)
                if frame.HasField("batch"):
                    self._sequencer.offer(frame.batch)
                elif frame.HasField("position"):
                    self._hear(peer, frame.position)
                else:
                    raise BadFrame("expected commands or a follower's position")
            except BadFrame as error:
                self.drop(error)

    def _hear(self, peer: bytes, position: Position) -> None:
        now = time.monotonic_ns()
        self._publisher.hear(peer, position, now)
        if position.follower == "market-data":
            self._venues_heard_at = now

    def _commit(self, now: int) -> None:
        record, events = self._sequencer.seal(self._clock.read(now))
        self._clock.follow(self._floor.now, self._sequencer.engine.speed, now)
        with self._flush_seconds.time():
            self._journal.append(record)
        self._publisher.publish(record)
        self._count(events)

    def _declare_metrics(self) -> None:
        metrics, sequencer = self.metrics, self._sequencer
        metrics.tally("records_total", "Journal records applied.", lambda: sequencer.head)
        metrics.tally("commands_total", "Commands sequenced.", lambda: sequencer.commands_taken)
        metrics.tally(
            "link_dropped_batches_total",
            "Batches dropped as repeats or out of order. Their senders still have them.",
            lambda: sequencer.batches_dropped,
        )
        metrics.gauge(
            "clock_seconds",
            "The exchange clock at the last record: Eastern wall time since 1970.",
            lambda: self._floor.now / SECOND,
        )
        self._flush_seconds = metrics.seconds("journal_flush_seconds", "Time to journal a record.")
        self._trades = metrics.counter("trades_total", "Trades.")
        self._shares = metrics.counter("traded_shares_total", "Shares traded.")
        self._cancels = metrics.counter("cancels_total", "Cancellations.", ["reason"])
        self._rejects = metrics.counter("rejects_total", "Rejected requests.", ["reason"])

    def _count(self, events: list[Event]) -> None:
        if sizes := [
            event.size for event in events if type(event) is Traded and event.venue == HOME
        ]:
            self._trades.inc(len(sizes))
            self._shares.inc(sum(sizes))
        cancels = collections.Counter([e.reason for e in events if type(e) is Cancelled])
        for cancel, count in cancels.items():
            self._cancels.labels(cancel.name.lower()).inc(count)
        rejects = collections.Counter([e.reason for e in events if type(e) is Rejected])
        for reject, count in rejects.items():
            self._rejects.labels(reject.name.lower()).inc(count)


def serve(config: Config, data: Path) -> None:
    with closing(Journal(data / "journal")) as journal:
        MatchingShell(config, journal).run()
