"""The order in which a day's records from several shards were merged.

    file = "OPENMERG", version:u32, then one byte for each event batch: its shard plus one

It is flushed before any message that depends on the order is sent. One shard needs no such file.
It may end in zeros, which later bytes overwrite.
"""

from collections.abc import Callable
from pathlib import Path

from openbell.errors import OpenbellError
from openbell.infra.storage.disk import DISK, Disk, PaddedAppender, check_version

VERSION = 1
KEPT_DAYS = 3

_MAGIC = b"OPENMERG"
_HEAD = _MAGIC + VERSION.to_bytes(4, "big")


class MergeFile:
    def __init__(self, folder: Path, journal: Callable[[], int], disk: Disk = DISK) -> None:
        """`journal` gives the first journal's id, so that a file is never used with another."""
        self._folder = folder
        self._journal = journal
        self._disk = disk
        self._file: PaddedAppender | None = None
        self._unwritten = bytearray()

    def begin(self, start_of_day: int) -> bytes:
        self.close()
        disk, journal = self._disk, self._journal()
        path = self._folder / f"{journal:016x}-{start_of_day:020d}.merge"
        days = disk.list(self._folder, f"{journal:016x}-*.merge")
        if path not in days:
            disk.write_whole(path, _HEAD)
            for old in days[:-KEPT_DAYS]:
                disk.remove(old)
        with disk.read(path) as file:
            content = file.read()
        if not content.startswith(_MAGIC) or len(content) < len(_HEAD):
            raise OpenbellError(f"{path} is damaged at byte 0; nothing was changed")
        check_version(path, int.from_bytes(content[len(_MAGIC) : len(_HEAD)], "big"), VERSION)
        noted = content[len(_HEAD) :].partition(b"\0")[0]  # Zeros are padding, or a torn write.
        disk.truncate(path, len(_HEAD) + len(noted))
        self._file = disk.append_padded(path)
        self._file.flush()
        return bytes(shard - 1 for shard in noted)

    def note(self, shard: int) -> None:
        self._unwritten.append(shard + 1)

    def flush(self) -> None:
        if self._unwritten and self._file is not None:
            self._file.write(bytes(self._unwritten))
            self._file.flush()
            self._unwritten.clear()

    def close(self) -> None:
        self.flush()
        if self._file is not None:
            self._file.close()
