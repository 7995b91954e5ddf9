"""Which days a journal still holds, and a lock that keeps them there while they are read."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

from openbell.runtime.journal import journal_folder, read_journal, segments


class Opening(NamedTuple):
    """A record that a reader can begin at: the very first, whose `dawn` is 0, or a dawn's."""

    record: int
    dawn: int


def journal_folders(data: Path) -> list[Path]:
    further = takewhile(Path.is_dir, (journal_folder(data, shard) for shard in count(1)))
    return [journal_folder(data, 0), *further]


def openings(folder: Path) -> Iterator[Opening]:
    """Oldest first. A trim that was cut short can leave the end of a day before them."""
    for number in (int(path.stem) for path in segments(folder)):
        if number == 1:
            yield Opening(1, 0)
        elif (first := next(read_journal(folder, number - 1), None)) and first.dawn:
            yield Opening(number, first.dawn)


def oldest_opening(folder: Path) -> Opening:
    return next(openings(folder), Opening(1, 0))


def trimmed_before(data: Path) -> int:
    """The dawn from which every shard has its events, or 0 if nothing has gone."""
    folders = journal_folders(data)
    with held(folders):
        return max(oldest_opening(folder).dawn for folder in folders)


@contextmanager
def held(folders: list[Path], *, alone: bool = False) -> Iterator[None]:
    """Readers share the lock, and a trim deletes `alone`. The writer never waits for it."""
    with ExitStack() as stack:
        for folder in filter(Path.is_dir, folders):
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        yield
