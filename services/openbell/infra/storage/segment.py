"""One file of the journal: checksummed records, and how a torn write differs from damage.

    segment = "OPENBELL", version:u32, journal id:u64, CRC-32 of those:u32, then records
    record  = length:u32, CRC-32 of the body:u32, CRC-32 of those:u32, body (a protobuf Record)

A crash can leave the last record torn: it ends early, or in zeros. Such a record was never
acknowledged, and may be dropped. Damage to a whole record must not be mistaken for that. So the
length has a checksum of its own, and from version 2 every body ends in bytes that are not zero.

From version 3 the segment that is being written ends in zeros, up to the end of its last block,
which the next records overwrite. A reader takes them for a torn record, and so stops there.
"""

import os
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple
from zlib import crc32

from google.protobuf.message import DecodeError

from openbell.errors import OpenbellError
from openbell.infra.bus.chain import REPAIR_ADVICE
from openbell.infra.storage.disk import BLOCK_BYTES, check_version
from openbell.wire.v1.link_pb2 import Record

VERSION = 3
HEADER_BYTES = 24

_MAGIC = b"OPENBELL"
_SEGMENT_HEAD = struct.Struct(">8sIQ")
_RECORD_HEAD = struct.Struct(">II")
_CRC_BYTES = 4
_SECTOR_BYTES = 512
_READS = 4  # A read beside the writer can see any mix of old zeros and new bytes.
_END = Record(end=0xFFFF_FFFF).SerializeToString()


class JournalError(OpenbellError):
    """The journal, or a snapshot of it, cannot be read or written."""


class TornTail(Exception):
    def __init__(self, offset: int) -> None:
        self.offset = offset


class Header(NamedTuple):
    version: int
    journal: int


def needs_repair(problem: str) -> JournalError:
    return JournalError(f"{problem}. {REPAIR_ADVICE}")


def damaged(path: Path, offset: int) -> JournalError:
    return needs_repair(f"{path} is damaged at byte {offset}; nothing was changed")


def encode_header(journal: int) -> bytes:
    return _checked(_SEGMENT_HEAD.pack(_MAGIC, VERSION, journal))


def encode_body(record: Record) -> bytes:
    return record.SerializeToString() + _END


def frame(body: bytes) -> bytes:
    return _checked(_RECORD_HEAD.pack(len(body), crc32(body))) + body


def read_header(path: Path, file: BinaryIO) -> Header:
    head = file.read(HEADER_BYTES)
    if not head.startswith(_MAGIC) or _checked(head[: _SEGMENT_HEAD.size]) != head:
        raise damaged(path, 0)
    header = Header(*_SEGMENT_HEAD.unpack_from(head)[1:])
    check_version(path, header.version, VERSION)
    return header


def read_body(path: Path, file: BinaryIO, version: int) -> bytes | None:
    offset = file.tell()
    for _ in range(_READS - 1):
        try:
            return _read_body_once(path, file, version, offset)
        except (TornTail, JournalError):
            file.seek(0, os.SEEK_END)  # This drops what the file has buffered.
            file.seek(offset)
    return _read_body_once(path, file, version, offset)


def _read_body_once(path: Path, file: BinaryIO, version: int, offset: int) -> bytes | None:
    head = file.read(_RECORD_HEAD.size + _CRC_BYTES)
    if not head:
        return None
    if _checked(head[: _RECORD_HEAD.size]) == head:
        length, checksum = _RECORD_HEAD.unpack_from(head)
        body = file.read(length)
        if len(body) == length and crc32(body) == checksum:
            return body
        # A file can grow before its new blocks are written, which leaves zeros. A sound body of
        # version 1 may end in a few, so there they must fill all that it has of the last sector.
        zeros = 1 if version > 1 else min((file.tell() - 1) % _SECTOR_BYTES + 1, length)
        padding = bytes(-file.tell() % BLOCK_BYTES if version > 2 else 0)
        torn = len(body) < length or (
            body.endswith(bytes(zeros)) and padding.startswith(file.read(BLOCK_BYTES))
        )
    else:
        torn = len(head) < _RECORD_HEAD.size + _CRC_BYTES or not file.read().strip(b"\0")
    raise TornTail(offset) if torn else damaged(path, offset)


def decode_body(path: Path, body: bytes, number: int) -> Record:
    try:
        record = Record.FromString(body)
    except DecodeError:
        raise JournalError(f"{path} is damaged in record {number}; nothing was changed") from None
    if record.number != number:
        raise JournalError(f"{path} holds record {record.number} where {number} belongs")
    record.end = 0
    return record


def _checked(data: bytes) -> bytes:
    return data + crc32(data).to_bytes(_CRC_BYTES, "big")
