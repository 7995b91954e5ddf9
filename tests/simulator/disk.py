"""A disk in memory. A killed process leaves its unflushed bytes, and a power cut spoils them."""

import io
import sqlite3
from fnmatch import fnmatchcase
from pathlib import Path

from openbell.infra.storage.disk import BLOCK_BYTES, Disk

FOLDER = Path("data")


class _File:
    def __init__(self, disk, content):
        self.content = bytearray(content)
        self.flushed = len(content)
        self.on_disk = None  # If it is overwritten in place: what a power cut leaves.
        self.flipped_at = None
        self.pads = False
        self.padded_size = 0  # The padding is added to `content` only when the process ends.
        self._disk = disk

    def size(self):
        return len(self.content)

    def write(self, data):
        if self.pads:
            self.padded_size = -(-(len(self.content) + len(data)) // BLOCK_BYTES) * BLOCK_BYTES
        cut = self._disk.world.within(len(data))
        self.content += data[:cut]
        self._disk.crash_point("in a write")
        self.content += data[cut:]

    def flush(self):
        self._disk.crash_point("before a flush")
        self.flushed = len(self.content)
        self._disk.crash_point("after a flush")

    def truncate(self, size):
        del self.content[size:]
        if self.flipped_at is not None and self.flipped_at >= size:
            self.flipped_at = None  # It was in a torn write.
        self.flushed = min(self.flushed, size)
        self.padded_size = 0
        self._disk.crash_point("after a truncation")

    def close(self):
        pass


class _Overwriter:
    def __init__(self, file):
        self._file = file
        if file.on_disk is None:
            file.on_disk = bytes(file.content)

    def write_at(self, offset, data):
        self._file.content[offset : offset + len(data)] = data
        self._file.flushed = len(self._file.content)  # `on_disk` has what a power cut leaves.
        return len(data)

    def flush(self):
        self._file.on_disk = bytes(self._file.content)

    def close(self):
        pass


class _FileReader(io.BytesIO):
    """It sees what is appended after it was opened, as a real one does."""

    def __init__(self, file):
        super().__init__(file.content)
        self._file, self._known = file, len(file.content)

    def read(self, size=-1):
        if len(self._file.content) > self._known:
            at = self.tell()
            self.seek(self._known)
            self._known += self.write(self._file.content[self._known :])
            self.seek(at)
        return super().read(size)


class _Database(sqlite3.Connection):
    """Real SQLite, in memory. It outlasts its process, less what was not committed."""

    def commit(self):
        self.crash_point("before a database commit")
        super().commit()
        self.crash_point("after a database commit")

    def close(self):
        pass


class FakeDisk(Disk):
    def __init__(self, world, crash_point):
        self.world = world
        self.crash_point = crash_point
        self.files = {}
        self.loses_overwrites = True
        self.undo = lambda contents: None  # Takes damage out of a copy, for the checker.
        self._database = None

    def end_process(self, power_cut):
        """After a power cut, some first part of what was not flushed is left, and maybe zeros."""
        if self._database is not None:
            self._database.rollback()
        for file in self.files.values() if power_cut else ():
            if file.on_disk is not None and self.loses_overwrites:
                file.content[:] = file.on_disk
                file.flushed = len(file.content)
            if unflushed := len(file.content) - file.flushed:
                kept = self.world.random.choice([0, self.world.within(unflushed + 1)])
                zeros = self.world.random.choice([0, unflushed - kept])
                file.content[file.flushed + kept :] = bytes(zeros)
                file.flushed = len(file.content)
                self.world.note("write zeroed" if zeros else "write torn" if kept else "write lost")
        for file in self.files.values():
            if file.padded_size > len(file.content) and self.world.chance(0.8):
                file.content += bytes(file.padded_size - len(file.content))
                self.world.note("padding left")
            file.padded_size = 0

    def durable(self, suffix):
        contents = {path: file.content[: file.flushed] for path, file in self.files.items()}
        self.undo(contents)
        return [bytes(contents[path]) for path in sorted(contents) if path.suffix == suffix]

    def lock(self, folder, holder):
        return io.BytesIO()

    def list(self, folder, pattern):
        """A host has only one folder."""
        return sorted((path for path in self.files if fnmatchcase(path.name, pattern)), key=str)

    def read(self, path):
        if path not in self.files:
            raise FileNotFoundError(path)
        return _FileReader(self.files[path])

    def append_padded(self, path):
        self.files[path].pads = True
        return self.files[path]

    def overwrite(self, path, create=False):
        if create:
            self.files[path] = _File(self, b"")
        return _Overwriter(self.files[path])

    def open_database(self, path):
        if self._database is None:
            self._database = sqlite3.connect(":memory:", factory=_Database)
            self._database.crash_point = self.crash_point
        return self._database

    def remove_drafts(self, folder, pid=None):
        """There are none: `write_whole` leaves a whole file or nothing."""

    def make_folder(self, folder):
        pass

    sync_folder = make_folder

    def write_whole(self, path, *content):
        self.crash_point("before a rename")
        self.files[path] = _File(self, b"".join(content))
        self.crash_point("after a rename")

    def truncate(self, path, size):
        self.files[path].truncate(size)

    def remove(self, path):
        self.files.pop(path, None)
        self.crash_point("after a removal")
