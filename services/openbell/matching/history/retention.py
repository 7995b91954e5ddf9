"""Which days a journal still holds, and a lock that keeps them there while they are read."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from openbell.infra.storage.disk import write_json
from openbell.infra.storage.journal import (
    journal_folder,
    kept_from,
    read_journal,
    segments,
    trim_marks,
)
from openbell.matching.history.shards import latest_copy, shard_folders


class StartPoint(NamedTuple):
    """A record that a reader can begin at: the journal's first, or one that starts a day."""

    record: int
    start_of_day: int  # Its time, or 0 for the journal's first record.


def journal_folders(data: Path) -> list[Path]:
    """The shard folders that hold a journal. If none does, the folder where shard 0's belongs."""
    copies = map(latest_copy, shard_folders(data).values())
    return list(filter(segments, copies)) or [journal_folder(data, 0)]


def mark_trimmed(folder: Path, first: int) -> None:
    """Notes that the records before `first` go on purpose. Call it before removing them."""
    path = folder / f"{first:016d}.trimmed"
    if not path.exists():
        write_json(path, 1, {})
    for older in trim_marks(folder)[:-1]:
        older.unlink()


def start_points(folder: Path) -> Iterator[StartPoint]:
    """Oldest first. An interrupted trim can leave part of an earlier day before the first one."""
    numbers = [int(path.stem) for path in segments(folder)]
    if numbers and (first := kept_from(folder)) < numbers[0]:
        next(read_journal(folder, first - 1))  # Raises an error that names the missing records.
    for number in numbers:
        if number == 1:
            yield StartPoint(1, 0)
        elif (record := next(read_journal(folder, number - 1), None)) and record.start_of_day:
            yield StartPoint(number, record.start_of_day)


def oldest_start_point(folder: Path) -> StartPoint:
    return next(start_points(folder), StartPoint(1, 0))


def trimmed_before(data: Path) -> int:
    """The start of day from which every shard still has its events, or 0 if none were trimmed."""
    folders = journal_folders(data)
    with locked(folders):
        return max(oldest_start_point(folder).start_of_day for folder in folders)


@contextmanager
def locked(folders: list[Path], *, exclusive: bool = False) -> Iterator[None]:
    """Readers share the lock, and a trim takes it exclusively to delete. The writer ignores it."""
    with ExitStack() as stack:
        for folder in filter(Path.is_dir, folders):
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
        yield
