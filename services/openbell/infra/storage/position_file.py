"""The last record that a process wrote or read on each shard, so that its loss is noticed.

    file = "OPENPOSN", version:u32, zeros up to 64 bytes, then a slot for each shard
    slot = journal id:u64, record:u64, epoch:u64, hash:16 bytes, 20 zeros, CRC-32 of those:u32

A slot is overwritten in place, within one disk sector, and only once its record is on disk. It
is seldom flushed, so after a power cut it may name an earlier record, but never a later one.
"""

import struct
from pathlib import Path
from zlib import crc32

from openbell.errors import OpenbellError
from openbell.infra.bus.chain import HASH_BYTES, REPAIR_ADVICE, RecordId
from openbell.infra.storage.disk import DISK, Disk, check_version

VERSION = 1
NAME = "position"

_MAGIC = b"OPENPOSN"
_SLOT_BYTES = 64
_SLOT = struct.Struct(f">QQQ{HASH_BYTES}s20x")
_HEAD = (_MAGIC + VERSION.to_bytes(4, "big")).ljust(_SLOT_BYTES, b"\0")
_READS = 3  # A read while the writer is running can see half of a write, so it is tried again.


class DamagedPosition(OpenbellError):
    """A position file whose content does not match its checksums."""


class PositionFile:
    def __init__(self, folder: Path, shards: int, disk: Disk = DISK) -> None:
        self.path = folder / NAME
        self.positions = read_positions(folder, disk)
        if len(self.positions) < shards:
            self.positions += [RecordId()] * (shards - len(self.positions))
            disk.write_whole(self.path, _HEAD, *map(_slot, self.positions))
        self._file = disk.overwrite(self.path)

    def advance(self, shard: int, record: RecordId) -> None:
        """It never goes back, though a process that restarts reads earlier records again."""
        last = self.positions[shard]
        if record.number > last.number and record.hash:
            self.positions[shard] = record
            self._file.write_at((shard + 1) * _SLOT_BYTES, _slot(record))
            if record.epoch != last.epoch:
                self.flush()

    def flush(self) -> None:
        self._file.flush()

    def close(self) -> None:
        self._file.close()


def read_positions(folder: Path, disk: Disk = DISK) -> list[RecordId]:
    """Empty if the folder is new or an earlier release wrote it."""
    for path in disk.list(folder, NAME):
        for _ in range(_READS):
            with disk.read(path) as file:
                head, content = file.read(_SLOT_BYTES), file.read()
            if head.startswith(_MAGIC):
                check_version(path, int.from_bytes(head[len(_MAGIC) :][:4], "big"), VERSION)
            starts = range(0, len(content) - _SLOT.size, _SLOT_BYTES)
            found = [RecordId(*_SLOT.unpack_from(content, start)) for start in starts]
            if found and head + content == b"".join([_HEAD, *map(_slot, found)]):
                return [each if each.number else RecordId() for each in found]
        raise DamagedPosition(f"{path} is damaged; nothing was changed. {REPAIR_ADVICE}")
    return []


def _slot(record: RecordId) -> bytes:
    data = _SLOT.pack(*record)
    return data + crc32(data).to_bytes(4, "big")
