"""Writing files so that a crash leaves the old content or the new, and locking a folder."""

import fcntl
import json
import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from openbell.errors import InputError, OpenbellError

BLOCK_BYTES = 4096


def write_whole(path: Path, *content: bytes) -> None:
    """Write a draft, flush it, and rename it to `path`. Only the owner can read the file."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            file.writelines(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    sync_folder(path.parent)


def remove_drafts(folder: Path, pid: int | None = None) -> None:
    """Remove what `write_whole` left behind in a killed process: the given one, or else any."""
    for draft in folder.glob(f".*.{pid or '[0-9]*'}"):
        if draft.suffix[1:].isdecimal():
            with suppress(OSError):
                draft.unlink()


def make_folder(folder: Path, mode: int = 0o700) -> None:
    """A new folder's name is in its parent. Unless that is flushed, a power cut can lose it all."""
    if not folder.parent.exists():
        make_folder(folder.parent, 0o777)
    folder.mkdir(exist_ok=True, mode=mode)
    # Flush even if it was there, since its maker may have died first. A mount's parent is not ours.
    if os.access(folder.parent, os.R_OK | os.W_OK) and not os.path.ismount(folder):
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def check_version(path: Path, found: int, known: int) -> None:
    if found > known:
        raise OpenbellError(
            f"{path} has format version {found}, and this release reads up to {known}: upgrade it"
        )


def lock_folder(folder: Path, holder: str) -> BinaryIO:
    """Make the folder and hold it until the returned file is closed or the process ends."""
    try:
        make_folder(folder)
        lock = (folder / "lock").open("ab")
    except OSError as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise OpenbellError(f"{folder} is in use by another {holder}") from None
    return lock


def _flush_data(descriptor: int) -> None:
    getattr(os, "fdatasync", os.fsync)(descriptor)  # macOS has no fdatasync.


class PaddedAppender:
    """A file that only grows, and is kept filled with zeros up to a multiple of BLOCK_BYTES.

    A flush that changes a file's size must also store that size, which is a second wait for the
    disk. With the padding, most small writes change no size. It is never more than the rest of one
    block, since a disk may store several blocks in any order.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("r+b", buffering=0)
        self._size = self._padded_size = self._file.seek(0, os.SEEK_END)

    def size(self) -> int:
        """Without the padding."""
        return self._size

    def write(self, data: bytes) -> None:
        offset, end = self._size, self._size + len(data)
        if end > self._padded_size:
            data += bytes(-end % BLOCK_BYTES)
            self._padded_size = offset + len(data)
        while data:
            written = os.pwrite(self._file.fileno(), data, offset)
            data, offset = data[written:], offset + written
        self._size = end

    def flush(self) -> None:
        """Returns once all that was written is on disk."""
        _flush_data(self._file.fileno())

    def truncate(self, size: int) -> None:
        self._size = self._padded_size = self._file.truncate(size)

    def close(self) -> None:
        self._file.close()


class Overwriter:
    """A file that is changed in place."""

    def __init__(self, path: Path, create: bool = False) -> None:
        """With `create`, the file must not exist."""
        flags = os.O_WRONLY | (os.O_CREAT | os.O_EXCL if create else 0)
        self._file = os.fdopen(os.open(path, flags, 0o600), "wb", buffering=0)

    def write_at(self, offset: int, data: bytes) -> int:
        return os.pwrite(self._file.fileno(), data, offset)

    def flush(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()


class Disk:
    """All that the services ask of a disk. The simulator has a fake one."""

    lock = staticmethod(lock_folder)
    append_padded = PaddedAppender
    overwrite = Overwriter
    write_whole = staticmethod(write_whole)
    remove_drafts = staticmethod(remove_drafts)
    make_folder = staticmethod(make_folder)
    sync_folder = staticmethod(sync_folder)

    def open_database(self, path: Path) -> sqlite3.Connection:
        """A worker may commit to it."""
        return sqlite3.connect(path, check_same_thread=False)

    def list(self, folder: Path, pattern: str) -> list[Path]:
        return sorted(folder.glob(pattern))

    def read(self, path: Path) -> BinaryIO:
        return path.open("rb")

    def truncate(self, path: Path, size: int) -> None:
        os.truncate(path, size)

    def remove(self, path: Path) -> None:
        path.unlink(missing_ok=True)


DISK = Disk()


def write_json(path: Path, version: int, content: dict[str, Any], disk: Disk = DISK) -> None:
    text = json.dumps({"version": version, **content}, indent=2) + "\n"
    disk.write_whole(path, text.encode())


def read_json(path: Path, version: int, disk: Disk = DISK) -> dict[str, Any]:
    try:
        with disk.read(path) as file:
            content = json.load(file)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return versioned(path, content, version)


def versioned(path: Path, content: Any, known: int, advice: str = "") -> dict[str, Any]:
    """A JSON file's content, once it is known to be an object with a version that we can read."""
    if not isinstance(content, dict) or not isinstance(content.get("version"), int):
        raise InputError(f"{path} is damaged: it has no version{advice}")
    check_version(path, content["version"], known)
    return content
