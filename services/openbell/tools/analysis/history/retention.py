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
from openbell.tools.analysis.history.shards import shard_folders


class StartPoint(NamedTuple):
    """A record that a reader can begin at: the very first, whose `dawn` is 0, or a dawn's."""

    record: int
    start_of_day: int


def journal_folders(data: Path) -> list[Path]:
    """Those that have a journal, or else the first shard's. `missing_shards` names the rest."""
    return list(filter(segments, shard_folders(data).values())) or [journal_folder(data, 0)]


def mark_trimmed(folder: Path, first: int) -> None:
    """Before the records up to `first` are removed, so that they are not taken for lost."""
    path = folder / f"{first:016d}.trimmed"
    if not path.exists():
        write_json(path, 1, {})
    for older in trim_marks(folder)[:-1]:
        older.unlink()


def start_points(folder: Path) -> Iterator[StartPoint]:
    """Oldest first. A trim that was cut short can leave the end of a day before them."""
    numbers = [int(path.stem) for path in segments(folder)]
    if numbers and (first := kept_from(folder)) < numbers[0]:
        next(read_journal(folder, first - 1))  # Which names what is missing.
    for number in numbers:
        if number == 1:
            yield StartPoint(1, 0)
        elif (record := next(read_journal(folder, number - 1), None)) and record.start_of_day:
            yield StartPoint(number, record.start_of_day)


def oldest_start_point(folder: Path) -> StartPoint:
    return next(start_points(folder), StartPoint(1, 0))


def trimmed_before(data: Path) -> int:
    """The dawn from which every shard has its events, or 0 if nothing has gone."""
    folders = journal_folders(data)
    with locked(folders):
        return max(oldest_start_point(folder).start_of_day for folder in folders)


@contextmanager
def locked(folders: list[Path], *, alone: bool = False) -> Iterator[None]:
    """Readers share the lock, and a trim deletes `alone`. The writer never waits for it."""
    with ExitStack() as stack:
        for folder in filter(Path.is_dir, folders):
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        yield
