"""The journal on disk: a chain of records, in segments named after their first record."""

import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from zlib import crc32

import structlog

from openbell.domain.shards import instance_name
from openbell.infra.bus.chain import RecordId, record_hash
from openbell.infra.storage import position_file, segment
from openbell.infra.storage.disk import (
    BLOCK_BYTES,
    DISK,
    Disk,
    PaddedAppender,
)
from openbell.infra.storage.position_file import PositionFile, read_positions
from openbell.infra.storage.segment import VERSION, Header, JournalError, TornTail, needs_repair
from openbell.wire.v1.link_pb2 import Record

SEGMENT_BYTES = 64 << 20
NUMBERED = "[0-9]" * 16

Named = Mapping[Path, RecordId]
"""Records that the journal must hold, by the file that names each."""

log = structlog.get_logger()


class Journal:
    """The journal's only writer. Read `recover` to its end before the first `append`."""

    def __init__(self, folder: Path, segment_bytes: int = SEGMENT_BYTES, disk: Disk = DISK) -> None:
        self.folder = folder
        self.disk = disk
        self.head = 0
        self.head_hash = b""
        self.epoch = 0  # One above the last writer's, once it has recovered.
        self.flush_ns = 0  # How long the last record took to write and flush.
        self._written_at = self._written_from = 0  # The time and offset of the last write.
        self._segment_bytes = segment_bytes
        self._lock = disk.lock(folder, "matching process")
        self._file: PaddedAppender | None = None
        self._position: PositionFile | None = None
        try:
            if not segments(folder, disk):
                begin_journal(folder, disk)
            self._version, self.id = _last_header(folder, disk)
            disk.remove_drafts(folder)
        except BaseException:
            self._lock.close()
            raise

    def first(self) -> int:
        """The oldest record that has not been trimmed away."""
        return kept_from(self.folder, self.disk)

    def recover(self, after: int = 0, named: Named | None = None) -> Iterator[Record]:
        """The records after a number. A torn last one was never acknowledged, and is cut off."""
        folder, disk = self.folder, self.disk
        named = {**(named or {}), **last_written(folder, disk)}
        # The next record needs the last one's hash, even if there is nothing to replay.
        holds_last = after >= int(segments(folder, disk)[0].stem)
        self.head, torn_at = after, None
        for each in named.values():
            if each.number == after:
                self.head_hash, self.epoch = each.hash, each.epoch
        try:
            for record in _read_checked(folder, after - holds_last, named, disk):
                self.head, self.head_hash, self.epoch = record.number, record.hash, record.epoch
                if record.number > after:
                    yield record
        except TornTail as torn:
            torn_at = torn.offset
        self.epoch += 1
        last = segments(folder, disk)[-1]
        try:
            if torn_at is not None:
                self._cut(last, torn_at)
            self._file = disk.append_padded(last)
            self._file.flush()  # The last process may have died between its write and its flush.
            self._position = PositionFile(folder, 1, disk)
            self._position.advance(0, RecordId(self.id, self.head, self.epoch - 1, self.head_hash))
            self._position.flush()
        except OSError as error:
            raise self._cannot_write(error) from None

    def append(self, record: Record) -> None:
        """Returns once the record is on disk, with its epoch and hashes filled in."""
        self.write(record)
        self.flush()
        self.confirm(record)

    def write(self, record: Record) -> None:
        """The first step of `append`. Call `flush` and `confirm` before the next write."""
        self.write_body(record, self.encode(record))

    def encode(self, record: Record) -> bytes:
        """Fills in its epoch and hashes, and returns the bytes to store."""
        assert record.number == self.head + 1
        record.epoch, record.previous, record.hash = self.epoch, self.head_hash, b""
        body, self._written_at = segment.encode_body(record), time.monotonic_ns()
        record.hash = record_hash(body)
        return body

    def write_body(self, record: Record, body: bytes) -> None:
        """A start of day begins a new segment, so that a day can be trimmed by deleting files."""
        assert self._file is not None
        is_full = self._file.size() >= self._segment_bytes
        if record.start_of_day or self._version < VERSION or is_full:
            try:
                self._end_segment()
                self._file, self._version = self.disk.append_padded(self._new_segment()), VERSION
            except OSError as error:
                raise self._cannot_write(error) from None
        self._written_from = self._file.size()
        try:
            self._file.write(segment.frame(body))
        except OSError as error:
            raise self._take_back(error) from None

    def flush(self) -> None:
        """The step that waits for the disk. Another thread may make it."""
        assert self._file is not None
        try:
            self._file.flush()
        except OSError as error:
            raise self._take_back(error) from None

    def confirm(self, record: Record) -> None:
        """Make the flushed record the journal's head."""
        assert self._position is not None
        written = RecordId(self.id, record.number, record.epoch, record.hash)
        try:
            self._position.advance(0, written)
            if self._written_from == segment.HEADER_BYTES:
                self._position.flush()  # So that the loss of the file shows after a power cut.
        except OSError as error:
            raise self._cannot_write(error) from None
        self.head, self.head_hash = written.number, written.hash
        self.flush_ns = time.monotonic_ns() - self._written_at

    def read_after(self, number: int) -> Iterator[Record]:
        return read_journal(self.folder, number, self.disk)

    def read_from_segment_of(self, number: int) -> Iterator[Record]:
        """From the start of the segment that holds a record, so that no one step takes long."""
        firsts = [int(path.stem) for path in segments(self.folder, self.disk)]
        return self.read_after(max((each for each in firsts if each <= number), default=number) - 1)

    def close(self) -> None:
        with suppress(OSError):  # The next start removes any padding that is left.
            self._end_segment()
        for file in (self._position, self._lock):
            if file is not None:
                file.close()

    def _end_segment(self) -> None:
        """Only the last segment may end in zeros, so they must be gone before another begins."""
        file, self._file = self._file, None
        if file is not None:
            with closing(file):
                file.truncate(file.size())
                file.flush()

    def _cut(self, path: Path, offset: int) -> None:
        """Remove the padding and any torn last record, whose bytes get a file of their own."""
        with self.disk.read(path) as file:
            file.seek(offset)
            tail = file.read()
        if tail != bytes(-offset % BLOCK_BYTES):
            kept = self.folder / f"{self.head + 1:016d}-{crc32(tail):08x}.torn"
            self.disk.write_whole(kept, tail)
            log.warning("dropped a torn last record", file=str(path), offset=offset, kept=str(kept))
        self.disk.truncate(path, offset)

    def _take_back(self, error: OSError) -> JournalError:
        """After a failed flush, Linux can show the next process bytes that it will never store."""
        assert self._file is not None
        with suppress(OSError):
            self._file.truncate(self._written_from)
        return self._cannot_write(error)

    def _cannot_write(self, error: OSError) -> JournalError:
        return JournalError(
            f"cannot write the journal in {self.folder}: {error.strerror}; "
            "nothing more is acknowledged"
        )

    def _new_segment(self) -> Path:
        path = segment_path(self.folder, self.head + 1)
        self.disk.write_whole(path, segment.encode_header(self.id))
        return path


def begin_journal(folder: Path, disk: Disk = DISK) -> None:
    _check_unused(folder, disk)
    disk.write_whole(segment_path(folder, 1), segment.encode_header(secrets.randbits(63) + 1))


def journal_folder(data: Path, shard: int) -> Path:
    return data / instance_name("journal", shard)


def journal_id(folder: Path, disk: Disk = DISK) -> int:
    return _last_header(folder, disk).journal


def segments(folder: Path, disk: Disk = DISK) -> list[Path]:
    return disk.list(folder, NUMBERED + ".journal")


def segment_path(folder: Path, first: int) -> Path:
    return folder / f"{first:016d}.journal"


def trim_marks(folder: Path, disk: Disk = DISK) -> list[Path]:
    """Each says, by its name, that the records before a number were removed on purpose."""
    return disk.list(folder, NUMBERED + ".trimmed")


def kept_from(folder: Path, disk: Disk = DISK) -> int:
    """The record that the journal should begin at. If it begins later, a segment has been lost."""
    first = next((int(path.stem) for path in segments(folder, disk)), 1)
    if marks := trim_marks(folder, disk):
        return min(first, int(marks[-1].stem))
    # In format 1 a trim left no mark, but it did leave summaries.
    return first if disk.list(folder / "summaries", "????-??-??.json") else 1


def last_written(folder: Path, disk: Disk = DISK) -> dict[Path, RecordId]:
    """The last record that matching's position file names, if there is that file."""
    found = read_positions(folder, disk)
    return {folder / position_file.NAME: found[0]} if found else {}


def _check_unused(folder: Path, disk: Disk = DISK) -> None:
    """For a folder with no segments, which is either new or has lost them."""
    for pattern in (position_file.NAME, NUMBERED + ".snapshot", NUMBERED + ".trimmed"):
        for path in disk.list(folder, pattern):
            raise needs_repair(
                f"{folder} has {path.name}, and all its .journal files are missing; "
                "nothing was changed"
            )


def read_journal(
    folder: Path, after: int = 0, disk: Disk = DISK, named: Named | None = None
) -> Iterator[Record]:
    """The whole records after a number. It changes nothing, so it is safe beside the writer."""
    with suppress(TornTail):
        yield from _read_checked(folder, after, named or {}, disk)


def read_bodies(folder: Path, first: int, last: int, disk: Disk = DISK) -> Iterator[bytes]:
    """These records as they were stored, which is what their hashes are of."""
    found = segments(folder, disk)
    for path, later in zip(found, [*(int(each.stem) for each in found[1:]), last + 1], strict=True):
        if later <= first or first > last:
            continue
        if int(path.stem) > first:
            raise needs_repair(f"the journal in {folder} lacks record {first}")
        with disk.read(path) as file:
            version = segment.read_header(path, file).version
            for number in range(int(path.stem), min(later, last + 1)):
                try:
                    body = segment.read_body(path, file, version)
                except TornTail as torn:
                    raise segment.damaged(path, torn.offset) from None
                if body is None:
                    raise needs_repair(f"{path} lacks record {number}")
                if number == first:
                    first += 1
                    yield body


def _read_checked(folder: Path, after: int, named: Named, disk: Disk) -> Iterator[Record]:
    """As `_read`, but it also checks that the journal holds each of the `named` records."""
    named = {path: each for path, each in named.items() if each.number}
    numbers, last, torn = {each.number for each in named.values()}, after, None
    for path, each in named.items():
        if each.journal != journal_id(folder, disk):
            raise needs_repair(f"{path} belongs to another journal than {folder}")
    try:
        for record in _read(folder, after, disk):
            last = record.number
            for path, each in named.items() if last in numbers else ():
                if each.number == last and each.hash not in (b"", record.hash):
                    raise needs_repair(
                        f"{path} names another record {last} than {folder} holds, so one is "
                        f"damaged or from another copy; nothing was changed"
                    )
            yield record
    except TornTail as error:
        torn = error
    for path, each in named.items():
        if each.number > last:
            raise needs_repair(
                f"{segments(folder, disk)[-1]} ends at record {last}, and {path} shows that "
                f"{each.number} was on disk: the end of the journal is missing"
            )
    if torn is not None:
        raise torn


def _read(folder: Path, after: int, disk: Disk) -> Iterator[Record]:
    found, id = segments(folder, disk), journal_id(folder, disk)
    starts = [path for path in found if int(path.stem) <= after + 1]
    if not starts:
        raise needs_repair(f"the journal in {folder} lacks the records before {found[0].name}")
    path = starts[-1]
    number, previous, epoch = int(path.stem) - 1, None, 0
    while True:
        try:
            file = disk.read(path)
        except FileNotFoundError:
            raise JournalError(f"{path} has been trimmed") from None
        with file:
            version, its_id = segment.read_header(path, file)
            if its_id != id:
                raise JournalError(f"{path} belongs to another journal than {found[-1].name}")
            try:
                while True:
                    while (body := segment.read_body(path, file, version)) is not None:
                        number += 1
                        if number > after:
                            record = segment.decode_body(path, body, number)
                            check_follows(path, record, previous, epoch)
                            record.hash = previous = record_hash(body)
                            epoch = record.epoch
                            yield record
                    # The writer may have added to this segment and begun another meanwhile.
                    was_last, found = path == found[-1], segments(folder, disk)
                    if not was_last or found[-1:] in ([], [path]):
                        break
            except TornTail as torn:
                if path == found[-1] and number >= after:
                    raise
                raise segment.damaged(path, torn.offset) from None
        later = [each for each in found if each > path]
        if not later:
            if number < after:
                raise needs_repair(
                    f"{path} ends at record {number}, and later ones were on disk: "
                    "the end of the journal is missing"
                )
            return
        if int(later[0].stem) != number + 1:
            raise needs_repair(
                f"the journal lacks the records between {number}, which ends {path}, "
                f"and {later[0].name}"
            )
        path = later[0]


def check_follows(path: Path, record: Record, previous: bytes | None, epoch: int) -> None:
    """A record of format 1 has epoch 0, and names none before it."""
    if record.epoch < epoch or (record.epoch and previous not in (None, record.previous)):
        raise needs_repair(
            f"the journal forks at record {record.number} in {path}, which was not written after "
            f"the record before it; nothing was changed"
        )


def _last_header(folder: Path, disk: Disk) -> Header:
    for last in segments(folder, disk)[-1:]:
        with disk.read(last) as file:
            return segment.read_header(last, file)
    _check_unused(folder, disk)
    raise JournalError(f"there is no journal in {folder}")
