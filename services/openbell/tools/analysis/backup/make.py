"""Copies a running exchange's files in an order that a crash could have left them in.

No service is stopped or asked. A service writes a file only after all that the file depends on, so
we copy it before those: a gateway's checkpoints, then its FIX store, then the order in which it
merged the shards, and the journals last. A restored gateway reads on from the journal, as it does
after any crash.
"""

import json
import os
import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from openbell.errors import InputError, OpenbellError
from openbell.infra.bus.chain import RecordId, record_hash
from openbell.infra.config.load import RUNNING_CONFIG
from openbell.infra.storage import segment
from openbell.infra.storage.disk import write_whole
from openbell.infra.storage.journal import (
    Named,
    kept_from,
    last_written,
    read_journal,
    segments,
    trim_marks,
)
from openbell.infra.storage.position_file import PositionFile, read_positions
from openbell.infra.storage.replica_mark import SECOND_REPLICA
from openbell.infra.storage.segment import TornTail
from openbell.infra.storage.snapshots import read_snapshot, snapshot_files
from openbell.matching.history import shards
from openbell.matching.history.retention import locked
from openbell.tools.analysis.backup.drafts import copy_file, new_folder, size_of
from openbell.tools.analysis.backup.manifest import BackupManifest, write_manifest
from openbell.tools.analysis.history.verify import verify

TRIES = 5
_OWN_FILES = ["passwords.json", "console-key.json"]
_CHECKPOINTS = "mornings.json"
_FIX_STORE = "fix/sessions.db"


class _JournalEnd(NamedTuple):
    last_segment: Path
    size: int


def back_up(data: Path, out: Path, *, replay: bool = True) -> BackupManifest:
    """It is checked before it gets its name. Without `replay`, its commands are not run again."""
    own = {
        shard: folder for shard, folder in shards.shard_folders(data).items() if segments(folder)
    }
    if not own:
        raise InputError(f"there is no journal in {data}")
    missing = shards.missing_shards(data)
    if missing or not shards.follower_folders(data):
        missing = missing or f"{data} has no gateway's folder"
        raise OpenbellError(f"{missing}: a backup needs every service's folder in one place")
    made = datetime.now(UTC).isoformat(timespec="seconds")
    followers, journals = shards.follower_folders(data), [*map(shards.latest_copy, own.values())]
    with new_folder(out, size_of(followers + journals), "a backup replaces nothing") as draft:
        with locked([*own.values(), *(data / SECOND_REPLICA / each.name for each in journals)]):
            _copy_settings(data, draft)
            for folder in followers:
                _copy_follower(folder, draft / folder.name)
            journals = [*map(shards.latest_copy, own.values())]  # There may be a new primary.
            written = [last_written(folder) for folder in journals]
            _copy_journals({folder.name: folder for folder in journals}, draft)
        try:
            records = [
                _check(draft / folder.name, named | shards.seen_by_followers(draft, shard), replay)
                for shard, folder, named in zip(own, journals, written, strict=True)
            ]
        except OpenbellError as error:  # The draft is about to go, and the fault is the original's.
            cause = str(error).replace(str(draft), str(data))
            raise OpenbellError(f"no backup was made: {cause}") from None
        return write_manifest(draft, made, records)


def _check(folder: Path, named: Named, replay: bool) -> int:
    """Returns its last record."""
    if replay:
        return verify(folder, named).last
    named = {**named, **{path: read_snapshot(path).record_id() for path in snapshot_files(folder)}}
    before = kept_from(folder) - 1
    return before + sum(1 for _ in read_journal(folder, before, named=named))


def _copy_settings(data: Path, to: Path) -> None:
    for name in _OWN_FILES:
        _copy_if_there(data / name, to / name)
    with suppress(FileNotFoundError, ValueError):
        settings = json.loads((data / RUNNING_CONFIG).read_bytes())
        settings.pop("standby", None)  # A restored journal is an ordinary one.
        write_whole(to / RUNNING_CONFIG, json.dumps(settings, indent=2).encode())


def _copy_follower(folder: Path, to: Path) -> None:
    """The protobuf feed's numbering is left out, so that no subscriber resumes across a restore."""
    for _ in range(TRIES):
        shutil.rmtree(to, ignore_errors=True)
        to.mkdir(mode=0o700)
        days = sorted(folder.glob("*.merge")), _content(folder / _CHECKPOINTS)
        _write_positions(to, read_positions(folder))
        for name in (_CHECKPOINTS, "watches.json"):
            _copy_if_there(folder / name, to / name)
        if (folder / _FIX_STORE).exists():
            _copy_database(folder / _FIX_STORE, to / _FIX_STORE)
        for path in days[0]:
            _copy_if_there(path, to / path.name)
        if days == (sorted(folder.glob("*.merge")), _content(folder / _CHECKPOINTS)):
            return
    raise OpenbellError(f"{folder} keeps beginning new days: wait for the clock to stop moving")


def _copy_database(path: Path, to: Path) -> None:
    to.parent.mkdir(mode=0o700)
    to.touch(0o600)
    # A reader needs to make a file beside it, unless it is told that nothing can change.
    is_frozen = not os.access(path.parent, os.W_OK) and not any(path.parent.glob("*-wal"))
    uri = f"{path.absolute().as_uri()}?{'immutable=1' if is_frozen else 'mode=rw'}"
    try:
        with (
            closing(sqlite3.connect(uri, uri=True)) as source,
            closing(sqlite3.connect(to)) as copy,
        ):
            source.backup(copy, progress=_stop_if_locked)
            [verdict] = copy.execute("PRAGMA quick_check").fetchone()
    except sqlite3.Error as error:
        raise OpenbellError(f"cannot copy {path}: {error}") from None
    if verdict != "ok":
        raise OpenbellError(f"{path} is damaged: {verdict}")


def _stop_if_locked(status: int, remaining: int, total: int) -> None:
    """Otherwise it would wait for ever."""
    if status == sqlite3.SQLITE_BUSY:
        raise sqlite3.OperationalError("it is locked, as it is by an earlier release's gateway")


def _copy_journals(folders: dict[str, Path], draft: Path) -> None:
    """Every shard ends at about the same moment."""
    with ExitStack() as stack:
        snapshots: list[tuple[BinaryIO, Path]] = []  # Opened first, so that none is past the end.
        for name, folder in folders.items():
            for path in snapshot_files(folder):
                with suppress(FileNotFoundError):  # Matching has written a newer one.
                    snapshots.append(
                        (stack.enter_context(path.open("rb")), draft / name / path.name)
                    )
        summaries = {name: [*each.glob("summaries/[0-9]*.json")] for name, each in folders.items()}
        lasts = {name: segments(folder)[-1] for name, folder in folders.items()}
        ends = {name: _JournalEnd(path, path.stat().st_size) for name, path in lasts.items()}
        for file, to in snapshots:
            copy_file(file, to)
    for name, folder in folders.items():
        whole = [path for path in segments(folder) if path < ends[name].last_segment]
        for path in [*whole, *trim_marks(folder), *summaries[name]]:
            _copy_if_there(path, draft / name / path.relative_to(folder))
        _copy_last_segment(ends[name], draft / name)


def _copy_last_segment(end: _JournalEnd, to: Path) -> None:
    """Without its padding, or a record that is being written."""
    path, last = end.last_segment, RecordId()
    with path.open("rb") as file:
        version, journal = segment.read_header(path, file)
        size, count, body = file.tell(), 0, b""
        with suppress(TornTail):
            while size < end.size and (found := segment.read_body(path, file, version)):
                size, count, body = file.tell(), count + 1, found
        copy_file(file, to / path.name, size)
    if count:
        record = segment.decode_body(path, body, int(path.stem) + count - 1)
        last = RecordId(journal, record.number, record.epoch, record_hash(body))
    _write_positions(to, [last])


def _write_positions(folder: Path, positions: list[RecordId]) -> None:
    if any(each.number for each in positions):
        with closing(PositionFile(folder, len(positions))) as file:
            for shard, position in enumerate(positions):
                file.advance(shard, position)
            file.flush()


def _copy_if_there(path: Path, to: Path) -> None:
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return
    with file:
        copy_file(file, to)


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""
