"""The journal on disk: checksummed records, in segments named after their first record.

    segment = "OPENBELL", version:u32, journal id:u64, CRC-32 of those:u32, then records
    record  = length:u32, CRC-32 of the body:u32, CRC-32 of those:u32, body (a protobuf Record)

A length has its own checksum so that damage to it cannot pass for a torn last write.
"""

import secrets
import struct
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

import structlog
from google.protobuf.message import DecodeError

from openbell.domain.shards import instance_name
from openbell.errors import OpenbellError
from openbell.runtime.disk import DISK, Appender, Disk, check_version
from openbell.wire.v1.link_pb2 import Record

VERSION = 1
SEGMENT_BYTES = 64 << 20

_MAGIC = b"OPENBELL"
_SEGMENT_HEAD = struct.Struct(">8sIQ")
_RECORD_HEAD = struct.Struct(">II")
_CRC_BYTES = 4

log = structlog.get_logger()


class JournalError(OpenbellError):
    pass


class _TornTail(Exception):
    def __init__(self, offset: int) -> None:
        self.offset = offset


class Journal:
    """The one writer. Exhaust `recover` before the first `append`."""

    def __init__(self, folder: Path, segment_bytes: int = SEGMENT_BYTES, disk: Disk = DISK) -> None:
        self.folder = folder
        self.disk = disk
        self.head = 0
        self.flush_ns = 0  # Of the last record.
        self._segment_bytes = segment_bytes
        self._lock = disk.lock(folder, "matching process")
        self._file: Appender | None = None
        try:
            self.id = secrets.randbits(63) + 1
            if not segments(folder, disk):
                self._new_segment()
            self.id = journal_id(folder, disk)
        except BaseException:
            self._lock.close()
            raise

    def first(self) -> int:
        """The oldest record that has not been trimmed away."""
        return int(segments(self.folder, self.disk)[0].stem)

    def recover(self, after: int = 0) -> Iterator[Record]:
        """The records after a number. A torn last one was never acknowledged, and is cut off."""
        self.head = after
        try:
            for record in _read(self.folder, after, self.disk):
                self.head = record.number
                yield record
        except _TornTail as torn:
            last = segments(self.folder, self.disk)[-1]
            log.warning("dropped a torn last record", file=str(last), offset=torn.offset)
            self.disk.truncate(last, torn.offset)
        self._file = self.disk.append(segments(self.folder, self.disk)[-1])
        try:
            self._file.flush()  # The last process may have died between its write and its flush.
        except OSError as error:
            raise self._cannot_write(error) from None

    def append(self, record: Record) -> None:
        """Returns once the record is on disk. A day starts a segment, so that it can go whole."""
        assert self._file is not None
        assert record.number == self.head + 1
        body, began = record.SerializeToString(), time.perf_counter_ns()
        try:
            if record.dawn or self._file.size() >= self._segment_bytes:
                self._file.close()
                self._file = self.disk.append(self._new_segment())
            self._write(self._file, _checked(_RECORD_HEAD.pack(len(body), crc32(body))) + body)
        except OSError as error:
            raise self._cannot_write(error) from None
        self.head = record.number
        self.flush_ns = time.perf_counter_ns() - began

    def read_after(self, number: int) -> Iterator[Record]:
        return read_journal(self.folder, number, self.disk)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._lock.close()

    def _write(self, file: Appender, data: bytes) -> None:
        size = file.size()
        try:
            file.write(data)
            file.flush()
        except OSError:
            # After a failed flush, Linux can show the next process bytes that it will never store.
            with suppress(OSError):
                self.disk.truncate(segments(self.folder, self.disk)[-1], size)
            raise

    def _cannot_write(self, error: OSError) -> JournalError:
        return JournalError(
            f"cannot write the journal in {self.folder}: {error.strerror}; "
            "nothing more is acknowledged"
        )

    def _new_segment(self) -> Path:
        path = self.folder / f"{self.head + 1:016d}.journal"
        self.disk.write_whole(path, _checked(_SEGMENT_HEAD.pack(_MAGIC, VERSION, self.id)))
        return path


def journal_folder(data: Path, shard: int) -> Path:
    return data / instance_name("journal", shard)


def journal_id(folder: Path, disk: Disk = DISK) -> int:
    last = segments(folder, disk)[-1]
    with disk.read(last) as file:
        return _read_segment_head(last, file)


def read_journal(folder: Path, after: int = 0, disk: Disk = DISK) -> Iterator[Record]:
    """The whole records after a number. It changes nothing, so it is safe beside the writer."""
    try:
        yield from _read(folder, after, disk)
    except _TornTail:
        return


def segments(folder: Path, disk: Disk = DISK) -> list[Path]:
    return disk.list(folder, "[0-9]" * 16 + ".journal")


def _read(folder: Path, after: int, disk: Disk) -> Iterator[Record]:
    found = segments(folder, disk)
    if not found:
        raise JournalError(f"there is no journal in {folder}")
    starts = [path for path in found if int(path.stem) <= after + 1]
    if not starts:
        raise JournalError(f"the journal in {folder} lacks the records before {found[0].name}")
    path = starts[-1]
    number = int(path.stem) - 1
    while True:
        try:
            file = disk.read(path)
        except FileNotFoundError:
            raise JournalError(f"{path} has been trimmed") from None
        with file:
            _read_segment_head(path, file)
            try:
                while True:
                    while (body := _read_body(path, file)) is not None:
                        number += 1
                        if number > after:
                            yield _parse(path, body, number)
                    # The writer may have added to this segment and begun another meanwhile.
                    was_last, found = path == found[-1], segments(folder, disk)
                    if not was_last or found[-1:] in ([], [path]):
                        break
            except _TornTail as torn:
                if path == found[-1] and number >= after:
                    raise
                raise _damaged(path, torn.offset) from None
        later = [each for each in found if each > path]
        if not later:
            if number < after:
                raise JournalError(f"{path} ends at record {number}, and {after} was on disk")
            return
        path = later[0]
        if int(path.stem) != number + 1:
            raise JournalError(f"the journal lacks the records between {number} and {path}")


def _damaged(path: Path, offset: int) -> JournalError:
    return JournalError(f"{path} is damaged at byte {offset}; nothing was changed")


def _parse(path: Path, body: bytes, number: int) -> Record:
    try:
        record = Record.FromString(body)
    except DecodeError:
        raise JournalError(f"{path} is damaged in record {number}; nothing was changed") from None
    if record.number != number:
        raise JournalError(f"{path} holds record {record.number} where {number} belongs")
    return record


def _read_body(path: Path, file: BinaryIO) -> bytes | None:
    offset = file.tell()
    head = file.read(_RECORD_HEAD.size + _CRC_BYTES)
    if not head:
        return None
    if _checked(head[: _RECORD_HEAD.size]) == head:
        length, checksum = _RECORD_HEAD.unpack_from(head)
        body = file.read(length)
        if len(body) == length and crc32(body) == checksum:
            return body
        torn = len(body) < length or not file.read(1)
    else:
        # A file can grow before its new blocks are written, which leaves zeros.
        torn = len(head) < _RECORD_HEAD.size + _CRC_BYTES or not file.read().strip(b"\0")
    raise _TornTail(offset) if torn else _damaged(path, offset)


def _read_segment_head(path: Path, file: BinaryIO) -> int:
    head = file.read(_SEGMENT_HEAD.size + _CRC_BYTES)
    if not head.startswith(_MAGIC) or _checked(head[: _SEGMENT_HEAD.size]) != head:
        raise _damaged(path, 0)
    _, version, id = _SEGMENT_HEAD.unpack_from(head)
    check_version(path, version, VERSION)
    return int(id)


def _checked(data: bytes) -> bytes:
    return data + crc32(data).to_bytes(_CRC_BYTES, "big")
