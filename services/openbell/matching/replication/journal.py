"""A journal whose records go to the shard's stream before they go to its folder."""

from collections.abc import Callable, Iterator
from pathlib import Path

from openbell.infra.bus.chain import record_hash
from openbell.infra.jetstream.record_stream import PART_BYTES, RecordStream, StreamEntry
from openbell.infra.storage import segment
from openbell.infra.storage.disk import DISK, Disk
from openbell.infra.storage.journal import SEGMENT_BYTES, Journal, read_bodies
from openbell.infra.storage.segment import JournalError
from openbell.wire.v1.link_pb2 import Record


class ReplicatedJournal(Journal):
    """After `recover`, call `find_place`. Then `follow`, until `take_over` lets it append."""

    def __init__(
        self,
        folder: Path,
        stream: RecordStream,
        segment_bytes: int = SEGMENT_BYTES,
        disk: Disk = DISK,
    ) -> None:
        super().__init__(folder, segment_bytes, disk)
        self.stream_epoch = 0  # The highest that it has read.
        self.goal = 0  # The last record of a folder that was being copied into the stream.
        self._stream = stream
        self._stream_head = 0  # The last record that it has read there.
        self._unflushed: tuple[Record, bytes] | None = None

    def find_place(self) -> None:
        """Goes to a record that both have, so that their histories are compared there."""
        bounds = self._stream.bounds()
        self._stream_head = 0
        self._stream.seek(bounds.stop)
        if bounds:
            shared = min(self.head, self._stream.head_at(bounds[-1]).number - 1)
            self._stream.seek(self._stream.seq_of(shared, bounds))

    def follow(self, last: int, is_draft: bool = False) -> list[Record]:
        """Stores the new records in the next few messages up to `last`, and returns them.

        A crash may tear only a journal's last record, so each is flushed, unless `is_draft`.
        """
        records: list[Record] = []
        for entry in self._stream.read(last):
            for record, body in self._new_in(entry):
                self.write_body(record, body)
                records.append(record)
                if not is_draft:
                    super().flush()
                self.confirm(record)
        return records

    def take_over(self, before_copying: Callable[[], None]) -> None:
        """Raises Fenced, and changes nothing, unless it has read the whole stream."""
        epoch = max(self.epoch, self.stream_epoch + 1)
        first = self._stream_head + 1 if self._stream_head else self.first()
        self._stream.append(self.id, first, epoch, [], self.head)
        self.epoch = epoch
        if first <= self.head:
            before_copying()
        bodies: list[bytes] = []
        size = 0
        for number, body in enumerate(read_bodies(self.folder, first, self.head, self.disk), first):
            bodies.append(body)
            size += len(body)
            if size >= PART_BYTES // 2 or number == self.head:
                self._stream.append(self.id, number + 1 - len(bodies), epoch, bodies, self.head)
                self._stream_head, bodies, size = number, [], 0

    def write(self, record: Record) -> None:
        self._unflushed = record, self.encode(record)

    def flush(self) -> None:
        assert self._unflushed is not None
        record, body = self._unflushed
        self._stream.append(self.id, record.number, self.epoch, [body], 0)
        self.write_body(record, body)
        super().flush()

    def _new_in(self, entry: StreamEntry) -> Iterator[tuple[Record, bytes]]:
        head, place = entry.head, Path(f"NATS's stream {self._stream.name}")
        if head.journal != self.id:
            raise self._differs("it is another journal")
        self.stream_epoch, self.goal = max(self.stream_epoch, head.epoch), head.goal
        was_known = head.number + len(entry.bodies) - 1 <= self.head
        for number, body in enumerate(entry.bodies, head.number):
            self._stream_head = number
            if number > self.head + 1:
                raise self._differs(f"it lacks record {self.head + 1}")
            if number > self.head:
                record = segment.decode_body(place, body, number)
                if record.epoch and self.head_hash not in (b"", record.previous):
                    raise self._differs(f"its record {number} follows another than ours")
                record.hash = record_hash(body)
                yield record, body
        # The hash of the entry's last record stands for all before it.
        if entry.bodies and was_known and not self._is_ours(self._stream_head, entry.bodies[-1]):
            raise self._differs(f"its record {self._stream_head} is not ours")

    def _is_ours(self, number: int, body: bytes) -> bool:
        if number == self.head:
            return self.head_hash in (b"", record_hash(body))
        own = read_bodies(self.folder, number, number, self.disk)
        return number < self.first() or [body] == list(own)

    def _differs(self, sign: str) -> JournalError:
        return JournalError(
            f"NATS's stream {self._stream.name} does not go with {self.folder}: {sign}. Nothing "
            "was changed. If the folder is the right one, give the exchange a new standby.name. If "
            "the stream is, move the folder away, and it is rebuilt"
        )
