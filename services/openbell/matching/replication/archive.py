"""Keeps in NATS all that a new folder needs, and no more.

That is the days that the primary's folder keeps: their records in the stream, and in the object
store each day's first snapshot and the summaries of the days before. It also has the snapshot that
the primary started from, since the records before that may be an earlier release's.
"""

import re
import shutil
from contextlib import closing
from pathlib import Path

import structlog

from openbell.infra.jetstream.file_store import FileStore
from openbell.infra.jetstream.record_stream import RecordStream
from openbell.infra.storage import segment
from openbell.infra.storage.disk import lock_folder, make_folder, sync_folder, write_whole
from openbell.infra.storage.journal import (
    journal_id,
    kept_from,
    last_written,
    segment_path,
    segments,
)
from openbell.infra.storage.segment import JournalError
from openbell.infra.storage.snapshots import snapshot_files
from openbell.matching.history.retention import mark_trimmed
from openbell.matching.replication.journal import ReplicatedJournal

_SNAPSHOT = re.compile(r"([0-9]{16})\.snapshot")
_SUMMARY = re.compile(r"summaries/[0-9]{4}-[0-9]{2}-[0-9]{2}\.json")

log = structlog.get_logger()


class Archive:
    def __init__(self, folder: Path, stream: RecordStream, files: FileStore) -> None:
        self._folder = folder
        self._stream = stream
        self._files = files
        self._stored: set[str] = set()  # As far as this process knows.
        self._trimmed_to = 1
        self._started_from = snapshot_files(folder)[-1:]

    def clear_if_new(self) -> None:
        """Before the first append. Any files are those of a journal whose stream was deleted."""
        for name in () if self._stream.seq else self._files.names():
            self._files.remove(name)

    def store_files(self) -> None:
        starts = {path.stem for path in segments(self._folder)}
        paths = sorted(self._folder.glob("summaries/????-??-??.json"))
        paths += [path for path in snapshot_files(self._folder) if path.stem in starts]
        paths += [path for path in self._started_from if path.exists()]
        wanted = {str(path.relative_to(self._folder)): path for path in paths}
        if wanted.keys() <= self._stored:
            return
        self._stored = self._files.names()
        for name, path in wanted.items():
            if name not in self._stored:
                self._files.put(name, path)
                self._stored.add(name)
        first, snapshots = kept_from(self._folder), _snapshots(self._files.names())
        for at in sorted(at for at in snapshots if at > first and f"{at:016d}" not in starts)[:-1]:
            self._files.remove(snapshots[at])  # An earlier primary started from it.

    def update(self, needed_from: int) -> None:
        """For the primary. The standby has yet to read the records from `needed_from`."""
        first = kept_from(self._folder)
        self.store_files()
        if self._trimmed_to < first < needed_from:
            snapshots = _snapshots(self._files.names())
            if first in snapshots:
                self._stream.remove_before(self._stream.seq_of(first, self._stream.bounds()))
                for name in [name for record, name in snapshots.items() if record < first]:
                    self._files.remove(name)
                self._trimmed_to = first

    def must_rebuild(self) -> bool:
        """Whether the stream has begun, and the folder has nothing that it could go on from."""
        if not (bounds := self._stream.bounds()):
            return False
        if is_unused(self._folder):
            return True
        oldest = self._stream.head_at(bounds.start)
        last = max((each.number for each in last_written(self._folder).values()), default=0)
        return oldest.journal == journal_id(self._folder) and 0 < last < oldest.number - 1

    def rebuild(self) -> bool:
        """Returns False if the stream does not have enough yet. A crash leaves the old folder."""
        bounds = self._stream.bounds()
        oldest, newest = (self._stream.head_at(bounds[at]) for at in (0, -1))
        if newest.goal >= newest.number:  # The other's folder is still being copied in.
            return False
        usable = [at for at in _snapshots(self._files.names()) if at >= oldest.number]
        first = 1 if oldest.number == 1 else min(usable, default=0)
        if not first:
            return False
        draft = self._folder.with_name(f".{self._folder.name}.draft")
        with lock_folder(self._folder, "matching process"):
            shutil.rmtree(draft, ignore_errors=True)
            make_folder(draft)
            head = self._copy_records(draft, oldest.journal, first, bounds)
            if first > 1 and head < first:
                return False
            names = self._files.names()
            wanted = [name for at, name in _snapshots(names).items() if first <= at <= head]
            if first > 1 and first not in _snapshots(names):  # The primary has trimmed meanwhile.
                return False
            for name in [*filter(_SUMMARY.fullmatch, names), *wanted]:
                if not self._files.get(name, draft / name):
                    return False
            self._replace_folder(draft)
        log.info("rebuilt the journal's folder from NATS", first=first, last=head)
        return True

    def _copy_records(self, draft: Path, journal: int, first: int, bounds: range) -> int:
        """Returns the number of the last."""
        write_whole(segment_path(draft, first), segment.encode_header(journal))
        if first > 1:
            mark_trimmed(draft, first)
        with closing(ReplicatedJournal(draft, self._stream)) as copy:
            if any(copy.recover(first - 1)):
                raise JournalError(f"another process is writing in {draft}")
            self._stream.seek(self._stream.seq_of(first, bounds))
            while self._stream.seq < bounds[-1]:
                copy.follow(bounds[-1], is_draft=True)
            return copy.head

    def _replace_folder(self, draft: Path) -> None:
        """The old one, if it has anything, has only days that the primary has since trimmed."""
        old = self._folder.with_name(f".{self._folder.name}.old")
        shutil.rmtree(old, ignore_errors=True)
        self._folder.rename(old)
        draft.rename(self._folder)
        sync_folder(self._folder.parent)
        shutil.rmtree(old)


def is_unused(folder: Path) -> bool:
    """Whether it has never had a record, or has lost everything."""
    written = any(each.number for each in last_written(folder).values()) or snapshot_files(folder)
    return not written and all(p.stat().st_size <= segment.HEADER_BYTES for p in segments(folder))


def _snapshots(names: set[str]) -> dict[int, str]:
    """By the record of each."""
    return {int(found[1]): name for name in names if (found := _SNAPSHOT.fullmatch(name))}
