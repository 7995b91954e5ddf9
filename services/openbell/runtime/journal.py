"""The journal on disk: checksummed records, in segments named after their first record.

    segment = "OPENBELL", version:u32, journal id:u64, CRC-32 of those:u32, then records
    record  = length:u32, CRC-32 of the body:u32, CRC-32 of those:u32, body (a protobuf Record)

A length has its own checksum so that damage to it cannot pass for a torn last write.
"""

import os
import secrets
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

import structlog

from openbell.errors import OpenbellError
from openbell.runtime.disk import check_version, lock_folder, write_whole
from openbell.wire.v1.link_pb2 import Record

VERSION = 1
SEGMENT_BYTES = 64 << 20

_MAGIC = b"OPENBELL"
_SEGMENT_HEAD = struct.Struct(">8sIQ")
_RECORD_HEAD = struct.Struct(">II")
_CRC_BYTES = 4
_flush = getattr(os, "fdatasync", os.fsync)

log = structlog.get_logger()


class JournalError(OpenbellError):
    pass


class _TornTail(Exception):
    def __init__(self, offset: int) -> None:
        self.offset = offset


class Journal:
    """The one writer. Exhaust `recover` before the first `append`."""

    def __init__(self, folder: Path, segment_bytes: int = SEGMENT_BYTES) -> None:
        self._folder = folder
        self._segment_bytes = segment_bytes
        self._lock = lock_folder(folder, "matching process")
        self._file: BinaryIO | None = None
        self.head = 0
        self.id = secrets.randbits(63) + 1

    def recover(self) -> Iterator[Record]:
        """Every record. A torn last one was never acknowledged, and is cut off."""
        first = next(iter(_segments(self._folder)), None) or self._new_segment()
        with first.open("rb") as file:
            self.id = _read_segment_head(first, file)
        try:
            for record in _read(self._folder, 0):
                self.head = record.number
                yield record
        except _TornTail as torn:
            last = _segments(self._folder)[-1]
            log.warning("dropped a torn last record", file=str(last), offset=torn.offset)
            os.truncate(last, torn.offset)
        self._file = _segments(self._folder)[-1].open("ab", buffering=0)
        # The last process may have died between its write and its flush.
        _flush(self._file.fileno())

    def append(self, record: Record) -> None:
        """Returns once the record is on disk."""
        assert self._file is not None
        assert record.number == self.head + 1
        body = record.SerializeToString()
        unwritten = memoryview(_checked(_RECORD_HEAD.pack(len(body), crc32(body))) + body)
        try:
            if self._file.tell() >= self._segment_bytes:
                self._file.close()
                self._file = self._new_segment().open("ab", buffering=0)
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            _flush(self._file.fileno())
        except OSError as error:
            raise JournalError(
                f"cannot write the journal in {self._folder}: {error.strerror}"
            ) from None
        self.head = record.number

    def read_after(self, number: int) -> Iterator[Record]:
        return read_journal(self._folder, number)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._lock.close()

    def _new_segment(self) -> Path:
        path = self._folder / f"{self.head + 1:016d}.journal"
        write_whole(path, _checked(_SEGMENT_HEAD.pack(_MAGIC, VERSION, self.id)))
        return path


def read_journal(folder: Path, after: int = 0) -> Iterator[Record]:
    """The whole records after a number. It changes nothing, so it is safe beside the writer."""
    try:
        yield from _read(folder, after)
    except _TornTail:
        return


def _read(folder: Path, after: int) -> Iterator[Record]:
    segments = _segments(folder)
    if not segments:
        raise JournalError(f"there is no journal in {folder}")
    starts = [path for path in segments if int(path.stem) <= after + 1]
    if not starts:
        raise JournalError(f"the journal in {folder} lacks the records before {segments[0].name}")
    path = starts[-1]
    number = int(path.stem) - 1
    while True:
        with path.open("rb") as file:
            _read_segment_head(path, file)
            while (body := _read_body(path, file)) is not None:
                number += 1
                if number > after:
                    yield _parse(path, body, number)
        # Listed again because the writer may have begun a segment meanwhile.
        later = [each for each in _segments(folder) if each > path]
        if not later:
            return
        path = later[0]
        if int(path.stem) != number + 1:
            raise JournalError(f"the journal lacks the records between {number} and {path}")


def _parse(path: Path, body: bytes, number: int) -> Record:
    record = Record.FromString(body)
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
    if torn and path == _segments(path.parent)[-1]:
        raise _TornTail(offset)
    raise JournalError(f"{path} is damaged at byte {offset}; nothing was changed")


def _read_segment_head(path: Path, file: BinaryIO) -> int:
    head = file.read(_SEGMENT_HEAD.size + _CRC_BYTES)
    if not head.startswith(_MAGIC) or _checked(head[: _SEGMENT_HEAD.size]) != head:
        raise JournalError(f"{path} is damaged at byte 0; nothing was changed")
    _, version, journal_id = _SEGMENT_HEAD.unpack_from(head)
    check_version(path, version, VERSION)
    return int(journal_id)


def _checked(data: bytes) -> bytes:
    return data + crc32(data).to_bytes(_CRC_BYTES, "big")


def _segments(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 16 + ".journal"))
