"""Replays a shard's journal, and compares it with its events and its snapshots' state hashes."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from openbell.errors import OpenbellError
from openbell.infra.storage.journal import Named, kept_from, last_written, read_journal, segments
from openbell.infra.storage.segment import JournalError
from openbell.infra.storage.snapshots import Snapshot, read_snapshot, snapshot_files, state_hash
from openbell.matching.history.retention import locked
from openbell.matching.history.summaries import stored_days
from openbell.matching.sequencer import Sequencer
from openbell.protocols.native.frames import BadFrame


class VerifyResult(NamedTuple):
    """The field names are the keys that `openbell journal verify --json` prints."""

    first: int
    last: int
    replayed: int
    hashes: int
    summaries: int
    state_hash: str


def verify(folder: Path, seen: Named | None = None) -> VerifyResult:
    """Checks the records that existed when it was called. It writes nothing.

    `seen` names records that other services have read, which the journal must therefore hold.
    """
    with locked([folder]):
        files = snapshot_files(folder)  # Listed first, so none is ahead of `last`.
        first, hashes, named = kept_from(folder), {}, {**(seen or {}), **last_written(folder)}
        for path, snapshot in _snapshots(files):
            hashes[snapshot.record] = path, state_hash(snapshot.parts)
            named[path] = snapshot.record_id()
        last = first - 1 + sum(1 for _ in read_journal(folder, first - 1, named=named))
        sequencer = _start(folder, first, hashes)
        began, compared = sequencer.head, 0
        for record in islice(read_journal(folder, began), last - began):
            try:
                sequencer.replay(record)
            except (OpenbellError, BadFrame) as error:
                path = max(each for each in segments(folder) if int(each.stem) <= record.number)
                raise JournalError(f"{path}: {error}") from None
            if record.number in hashes:
                path, recorded = hashes[record.number]
                found = state_hash(sequencer.save())
                # An earlier release may have written the same state with fewer fields.
                if found != recorded and found != state_hash(_loaded(path).save()):
                    raise JournalError(f"{path} does not hold the state that the journal leads to")
                compared += 1
        summaries = sum(1 for _ in stored_days(folder))
    state = state_hash(sequencer.save()).hex()
    return VerifyResult(first, last, last - began, compared, summaries, state)


def _snapshots(files: list[Path]) -> Iterator[tuple[Path, Snapshot]]:
    for path in files:
        with suppress(FileNotFoundError):  # Matching has written a newer one.
            yield path, read_snapshot(path)


def _start(folder: Path, first: int, hashes: dict[int, tuple[Path, bytes]]) -> Sequencer:
    if first == 1:
        return Sequencer()
    usable = [record for record in hashes if record >= first - 1]
    if not usable:
        raise JournalError(f"{folder} begins at record {first}, and has no snapshot for it")
    return _loaded(hashes[min(usable)][0])


def _loaded(path: Path) -> Sequencer:
    sequencer, snapshot = Sequencer(), read_snapshot(path)
    sequencer.load(snapshot.record, snapshot.parts)
    return sequencer
