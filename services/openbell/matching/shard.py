"""A matching shard without its sockets or its clock: it recovers, journals and publishes."""

import time
from collections.abc import Callable, Iterator
from functools import partial

from openbell.domain.commands import Command, MoveClock, NextSlice, SetShard
from openbell.domain.events import EngineEvent
from openbell.errors import InputError
from openbell.infra.bus.chain import RecordId
from openbell.infra.bus.division import Division, EventDivider
from openbell.infra.bus.publisher import Publisher
from openbell.infra.storage.journal import Journal
from openbell.infra.storage.journal_writer import JournalWriter, Worker
from openbell.infra.storage.segment import JournalError
from openbell.infra.storage.snapshots import Snapshot, read_snapshot, snapshot_files, write_snapshot
from openbell.matching.history import position_import
from openbell.matching.schedule.long_work import WHOLE_JOB
from openbell.matching.schedule.start_of_day import open_orders
from openbell.matching.sequencer import Sequencer
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1.link_pb2 import Batch, LinkFrame, Record, ShardQuery, Start


class MatchingShard:
    publisher: Publisher

    def __init__(self, journal: Journal, placement: SetShard, worker: Worker | None = None) -> None:
        """With a `worker`, a record can be flushed while the next one runs."""
        self.journal = journal
        self.writer = JournalWriter(journal, worker)
        self.run_ns = 0  # Processor time spent making records. A replay takes about half more.
        self.on_flush: Callable[[int], None] = lambda ns: None
        self.sequencer = Sequencer()
        self.placement = placement  # Which shard this is, and of how many.
        self.on_query: Callable[[bytes, ShardQuery, int], None] = lambda peer, query, now: None
        self._own = Batch(sender="matching")  # The last batch that matching sent to itself.
        self._replayed_hash = b""
        self._progress: Callable[[], None] = lambda: None

    def recover(self, progress: Callable[[], None] = lambda: None) -> None:
        """Load the newest snapshot, and replay the records after it."""
        journal, sequencer = self.journal, self.sequencer
        self._progress, named = progress, {}
        for path in snapshot_files(journal.folder, journal.disk)[-1:]:
            snapshot = read_snapshot(path, journal.disk)
            if snapshot.journal != journal.id:
                raise JournalError(f"{path} belongs to another journal")
            sequencer.load(snapshot.record, snapshot.parts)
            named[path] = snapshot.record_id()
            del snapshot
        began = time.thread_time_ns()
        for record in journal.recover(sequencer.head, named):
            try:
                sequencer.replay(record)
            except BadFrame as error:
                raise JournalError(f"record {record.number} in {journal.folder}: {error}") from None
            progress()
        self.run_ns = time.thread_time_ns() - began
        self.check_placement()

    def check_placement(self) -> None:
        was = self.sequencer.engine.state.shard
        if self.sequencer.head and was != self.placement:
            raise InputError(
                f"{self.journal.folder} holds the symbols of shard {was.index} of {was.count}, and "
                f"the config makes this shard {self.placement.index} of {self.placement.count}"
            )

    def open(
        self,
        incarnation: int,
        send: Callable[[bytes, bytes], None],
        division: Division | None = None,
    ) -> None:
        self.make_publisher(send, division)
        self.begin_writing(incarnation)

    def make_publisher(
        self, send: Callable[[bytes, bytes], None], division: Division | None
    ) -> None:
        journal = self.journal
        head = RecordId(journal.id, journal.head, journal.epoch, journal.head_hash)
        divider = None
        if division is not None and division.parts > 1:
            divider = EventDivider(division, open_orders(self.sequencer.engine.state))
        self.publisher = Publisher(head, 0, self._read_from, send, self._start, divider)
        self.publisher.sequences.last = dict(self.sequencer.sequences.last)

    def replay(self, record: Record) -> list[EngineEvent]:
        """For a standby: runs a record of the primary's, and keeps it at hand for followers."""
        began = time.thread_time_ns()
        events = self.sequencer.replay(record)
        self.run_ns += time.thread_time_ns() - began
        self.publisher.publish(record, events)
        self._replayed_hash = record.hash
        return events

    def begin_writing(self, incarnation: int) -> None:
        """Under a higher incarnation than the last, even if time has gone back."""
        journal, last = self.journal, self.sequencer.sequences.incarnation("matching")
        self._own.incarnation = max(incarnation, last + 1)
        self.publisher.set_writer(self._own.incarnation, journal.epoch)
        if journal.head and position_import.is_due(self.sequencer.engine.state):
            self._import_positions()

    def submit(self, commands: list[Command]) -> None:
        """Queue matching's own commands for the next record."""
        batch = Batch(commands=COMMANDS.encode(commands))
        self._own.seq += 1
        batch.MergeFrom(self._own)
        self.sequencer.offer(batch)

    def receive(self, peer: bytes, data: bytes, now: int) -> str:
        """Take a link's frame. If it is a follower's heartbeat, returns the follower's name."""
        frame = parse(LinkFrame, data)
        if frame.HasField("position"):
            self.publisher.on_position(peer, frame.position, now)
            return frame.position.follower
        if frame.HasField("query"):
            self.writer.wait()  # The answer comes from the state, which must all be durable.
            self.on_query(peer, frame.query, now)
            return ""
        if not frame.HasField("batch"):
            raise BadFrame("expected commands or a follower's position")
        if (shard := frame.batch.shard) != self.placement.index:
            raise BadFrame(f"commands for shard {shard} came to {self.placement.index}")
        if self.sequencer.sequences.is_replaced(frame.checked_by):
            self.sequencer.batches_dropped += 1  # The gateway sends it again, through the new risk.
        else:
            self.sequencer.offer(frame.batch)
        return ""

    def commit(self, until: int) -> tuple[Record, list[EngineEvent]]:
        """Run what is queued, and submit the record. It is published once it is durable.

        A full record means that more commands are waiting. If the disk is also slower than the
        engine, they run during the flush. Otherwise they would only delay this record's answers.
        """
        is_full, began = self.sequencer.is_full(), time.thread_time_ns()
        record, events = self.sequencer.seal(until)
        run_ns = time.thread_time_ns() - began
        self.run_ns += run_ns
        # Followers are told where the days start, so a start of day must be durable at once.
        overlaps = is_full and self.journal.flush_ns >= run_ns and not record.start_of_day
        self.writer.submit(record, partial(self._publish, record, events), overlaps)
        return record, events

    def finish_long_commands(
        self, set_aside: list[Command]
    ) -> Iterator[tuple[Record, list[EngineEvent]]]:
        """After a replay. Each job gets a record of its own, and so does `set_aside`. So a crash
        loses none of the work before it, and its cause is what the next `set_aside` gives up.
        """
        commands = set_aside
        while self.sequencer.is_busy():
            self.submit(commands or [NextSlice(WHOLE_JOB)])
            commands = []
            yield self.commit(self.sequencer.engine.state.now)

    def waits_for_disk(self) -> bool:
        """During a flush the next record goes on filling, and is made early only if it is full."""
        return self.writer.flushing is not None and not self.sequencer.is_full()

    def write_snapshot(self) -> None:
        """Call it only when no batch is waiting, and every record is durable."""
        assert self.writer.flushing is None
        assert not self.sequencer.is_busy()
        journal = self.journal
        head = self.sequencer.head  # A standby stores several records before it replays them.
        head_hash = journal.head_hash if head == journal.head else self._replayed_hash
        snapshot = Snapshot(journal.id, head, self.sequencer.save(), head_hash)
        write_snapshot(journal.folder, snapshot, journal.disk)

    def _publish(self, record: Record, events: list[EngineEvent]) -> None:
        self.publisher.publish(record, events)
        self.on_flush(self.journal.flush_ns)

    def _import_positions(self) -> None:
        """Nothing may trade between reading the journal and the import. So the clock stands, and
        a command that does nothing first sets off whatever was waiting for one.
        """
        state = self.sequencer.engine.state
        self.submit([MoveClock("", state.now)])
        while self.sequencer.has_work(state.now):
            self.commit(state.now)
        self.submit([position_import.command(self.journal, state, self._progress)])
        self.commit(state.now)

    def _read_from(self, number: int) -> Iterator[Record]:
        """Never ends without an error, since the publisher asks only for what was written."""
        folder = self.journal.folder
        try:
            for record in self.journal.read_from_segment_of(number + 1):
                number = record.number
                yield record
        except OSError as error:
            raise JournalError(f"cannot read the journal in {folder}: {error.strerror}") from None
        raise JournalError(f"the journal in {folder} has lost the records after {number}")

    def _start(self, wanted: int) -> Start:
        """Where a follower begins: the first start of day that is kept from record `wanted` on, or
        else today's. Record 1 counts as one.
        """
        starts, first = [(1, 0), *self.sequencer.day_starts], max(self.journal.first(), wanted)
        kept = [start for start in starts if wanted and start[0] >= first]
        record, start_of_day = kept[0] if kept else starts[-1]
        return Start(
            record=record,
            start_of_day=start_of_day,
            shards=self.placement.count,
            cursors=self.publisher.sequences.batches(),
        )
