"""Reads a journal past its damage, to find the stretches that are still whole."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from openbell.infra.bus.chain import record_hash
from openbell.infra.storage import segment
from openbell.infra.storage.journal import check_follows, segments
from openbell.infra.storage.segment import JournalError


@dataclass
class ScannedSegment:
    """What one segment file holds, up to any damage in it."""

    path: Path
    journal: int
    first: int
    last: int
    sound_bytes: int = segment.HEADER_BYTES
    damaged: bool = False
    continues: bool = False  # Its first record follows the previous segment's last.
    start_of_day: int = 0  # Of its first record.
    time: int = 0  # These three are of the last record.
    epoch: int = 0
    hash: bytes | None = None
    hashes: dict[int, bytes] = field(default_factory=dict)


def unbroken_runs(folder: Path, wanted: Collection[int]) -> list[list[ScannedSegment]]:
    """Lists of segments that follow one another without a gap, oldest first.

    Each segment has the hashes of those of the `wanted` record numbers that it holds.
    """
    runs: list[list[ScannedSegment]] = []
    paths = segments(folder)
    for path in paths:
        scanned = _scan(path, runs[-1][-1] if runs else None, wanted, path == paths[-1])
        if scanned is not None and scanned.continues:
            runs[-1].append(scanned)
        elif scanned is not None:
            runs.append([scanned])
    return runs


def _scan(
    path: Path, before: ScannedSegment | None, wanted: Collection[int], is_last: bool
) -> ScannedSegment | None:
    with path.open("rb") as file:
        try:
            version, journal = segment.read_header(path, file)
        except JournalError:
            return None
        found = ScannedSegment(path, journal, int(path.stem), int(path.stem) - 1)
        if before and not before.damaged and (before.journal, before.last) == (journal, found.last):
            found.continues = True
            found.time, found.epoch, found.hash = before.time, before.epoch, before.hash
        try:
            while (body := segment.read_body(path, file, version)) is not None:
                record = segment.decode_body(path, body, found.last + 1)
                try:
                    check_follows(path, record, found.hash, found.epoch)
                except JournalError:
                    if record.number > found.first:
                        raise
                    found.continues = False
                if record.number == found.first:
                    found.start_of_day = record.start_of_day
                found.last, found.time, found.epoch = record.number, record.time, record.epoch
                found.hash, found.sound_bytes = record_hash(body), file.tell()
                if record.number in wanted:
                    found.hashes[record.number] = found.hash
        except segment.TornTail:
            found.damaged = not is_last
        except JournalError:
            found.damaged = True
    return found
