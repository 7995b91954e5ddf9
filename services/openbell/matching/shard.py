"""A matching shard without its sockets or its clock: recover, take frames, journal, publish."""

from collections.abc import Callable, Iterator

from openbell.domain.commands import Command, SetShard
from openbell.domain.events import Event
from openbell.errors import InputError
from openbell.infra.bus.chain import RecordId
from openbell.infra.bus.publisher import Publisher
from openbell.infra.storage.journal import Journal
from openbell.infra.storage.segment import JournalError
from openbell.infra.storage.snapshots import Snapshot, read_snapshot, snapshot_files, write_snapshot
from openbell.matching.sequencer import Sequencer
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1.link_pb2 import Batch, LinkFrame, Record, Start


class MatchingShard:
    publisher: Publisher

    def __init__(self, journal: Journal, shard: SetShard) -> None:
        self.journal = journal
        self.sequencer = Sequencer()
        self.shard = shard
        self._own = Batch(sender="matching")

    def recover(self, progress: Callable[[], None] = lambda: None) -> None:
        """The newest snapshot, and then the records after it, checked against their events."""
        journal, sequencer = self.journal, self.sequencer
        named = {}
        for path in snapshot_files(journal.folder, journal.disk)[-1:]:
            snapshot = read_snapshot(path, journal.disk)
            if snapshot.journal != journal.id:
                raise JournalError(f"{path} belongs to another journal")
            sequencer.load(snapshot.record, snapshot.parts)
            named[path] = snapshot.record_id()
            del snapshot
        for record in journal.recover(sequencer.head, named):
            try:
                sequencer.replay(record)
            except BadFrame as error:
                raise JournalError(f"record {record.number} in {journal.folder}: {error}") from None
            progress()
        was = sequencer.engine.state.shard
        if sequencer.head and was != self.shard:
            raise InputError(
                f"{journal.folder} holds the symbols of shard {was.index} of {was.count}, and "
                f"the config makes this shard {self.shard.index} of {self.shard.count}"
            )

    def open(self, incarnation: int, send: Callable[[bytes, bytes], None]) -> None:
        """Higher than the last incarnation, even if this machine's clock has gone back."""
        self._own.incarnation = max(incarnation, self.sequencer.cursors.incarnation("matching") + 1)
        journal = self.journal
        head = RecordId(journal.id, journal.head, journal.epoch, journal.head_hash)
        self.publisher = Publisher(head, self._own.incarnation, self._read_after, send, self._start)
        self.publisher.cursors.last = dict(self.sequencer.cursors.last)

    def submit(self, commands: list[Command]) -> None:
        own = self._own
        own.seq += 1
        data = COMMANDS.encode(commands)
        self.sequencer.offer(
            Batch(sender=own.sender, incarnation=own.incarnation, seq=own.seq, commands=data)
        )

    def take(self, peer: bytes, data: bytes, now: int) -> str:
        """Returns the follower whose heartbeat the frame was, if it was one."""
        frame = parse(LinkFrame, data)
        if frame.HasField("position"):
            self.publisher.hear(peer, frame.position, now)
            return frame.position.follower
        if not frame.HasField("batch"):
            raise BadFrame("expected commands or a follower's position")
        if frame.batch.shard != self.shard.index:
            raise BadFrame(f"commands for shard {frame.batch.shard} came to {self.shard.index}")
        self.sequencer.offer(frame.batch)
        return ""

    def commit(self, time: int) -> tuple[Record, list[Event]]:
        record, events = self.sequencer.seal(time)
        self.journal.append(record)
        self.publisher.publish(record)
        return record, events

    def write_snapshot(self) -> None:
        """Straight after a commit, when no batch is waiting."""
        journal = self.journal
        snapshot = Snapshot(journal.id, journal.head, self.sequencer.save(), journal.head_hash)
        write_snapshot(journal.folder, snapshot, journal.disk)

    def _read_after(self, number: int) -> Iterator[Record]:
        """Never ends without an error, since the publisher asks only for what was written."""
        folder = self.journal.folder
        try:
            for record in self.journal.read_after(number):
                number = record.number
                yield record
        except OSError as error:
            raise JournalError(f"cannot read the journal in {folder}: {error.strerror}") from None
        raise JournalError(f"the journal in {folder} has lost the records after {number}")

    def _start(self, wanted: int) -> Start:
        first = self.journal.first()
        starts = [
            start
            for start in [(1, 0), *self.sequencer.day_starts]
            if start[0] >= max(first, wanted)
        ]
        record, start_of_day = (
            starts[0] if wanted and starts else (self.sequencer.day_starts or [(1, 0)])[-1]
        )
        return Start(
            record=record,
            start_of_day=start_of_day,
            shards=self.shard.count,
            cursors=self.publisher.cursors.batches(),
        )
