"""Snapshots on disk, beside the journal and named after the last record that they cover.

file = "OPENSNAP", version:u32, journal id:u64, record:u64, state hash (SHA-256),
       from version 2 the record's hash, then parts
part = length:u64, bytes
"""

import hashlib
import struct
from pathlib import Path
from typing import NamedTuple

from openbell.infra.bus.chain import HASH_BYTES, RecordId
from openbell.infra.storage.disk import DISK, Disk, check_version
from openbell.infra.storage.journal import segments
from openbell.infra.storage.segment import JournalError

VERSION = 6
KEPT = 2

_MAGIC = b"OPENSNAP"
_HEAD = struct.Struct(">8sIQQ32s")


class Snapshot(NamedTuple):
    journal: int
    record: int
    parts: list[bytes]
    record_hash: bytes = b""  # Version 1 has none.

    def record_id(self) -> RecordId:
        return RecordId(self.journal, self.record, hash=self.record_hash)


def state_hash(parts: list[bytes]) -> bytes:
    digest = hashlib.sha256()
    for piece in _framed(parts):
        digest.update(piece)
    return digest.digest()


def snapshot_files(folder: Path, disk: Disk = DISK) -> list[Path]:
    return disk.list(folder, "[0-9]" * 16 + ".snapshot")


def write_snapshot(folder: Path, snapshot: Snapshot, disk: Disk = DISK) -> None:
    """It keeps the newest two, and each day's first, from which the day can be verified."""
    version = VERSION if snapshot.record_hash else 1
    head = _HEAD.pack(
        _MAGIC, version, snapshot.journal, snapshot.record, state_hash(snapshot.parts)
    )
    head += snapshot.record_hash
    disk.write_whole(folder / f"{snapshot.record:016d}.snapshot", head, *_framed(snapshot.parts))
    starts = {path.stem for path in segments(folder, disk)}
    for path in snapshot_files(folder, disk)[:-KEPT]:
        if path.stem not in starts:
            disk.remove(path)


def read_snapshot(path: Path, disk: Disk = DISK) -> Snapshot:
    with disk.read(path) as file:
        head = file.read(_HEAD.size)
        if len(head) < _HEAD.size or not head.startswith(_MAGIC):
            raise _damaged(path, 0)
        _, version, journal, record, recorded_hash = _HEAD.unpack(head)
        check_version(path, version, VERSION)
        record_hash = file.read(HASH_BYTES if version > 1 else 0)
        start, size, parts = file.tell(), file.seek(0, 2), []
        file.seek(start)
        while (offset := file.tell()) < size:
            length = int.from_bytes(file.read(8), "big")
            if offset + 8 + length > size:
                raise _damaged(path, offset)
            parts.append(file.read(length))
    if f"{record:016d}" != path.stem or state_hash(parts) != recorded_hash:
        raise _damaged(path, _HEAD.size)
    return Snapshot(journal, record, parts, record_hash)


def _framed(parts: list[bytes]) -> list[bytes]:
    return [piece for part in parts for piece in (len(part).to_bytes(8, "big"), part)]


def _damaged(path: Path, offset: int) -> JournalError:
    return JournalError(
        f"{path} is damaged at or after byte {offset}; nothing was changed. "
        "Move it away to start from the snapshot before it"
    )
