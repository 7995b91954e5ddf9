"""Daily summaries: stored for the days that have been trimmed, and worked out for the rest.

Each shard keeps its own, in summaries/DATE.json beside its segments.
"""

import heapq
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import groupby
from pathlib import Path
from zlib import crc32

from pydantic import TypeAdapter, ValidationError

from openbell.infra.storage.disk import read_json, sync_folder, write_json
from openbell.infra.storage.journal import journal_id
from openbell.infra.storage.segment import JournalError
from openbell.matching.history.daily import BreakerTrip, DaySummary
from openbell.matching.history.events import merged_events
from openbell.matching.history.retention import journal_folders, locked
from openbell.matching.history.summariser import SUMMARISED, summarise

VERSION = 1

_DAY = TypeAdapter(DaySummary)


def read_days(data: Path) -> Iterator[DaySummary]:
    """Each day's summary over all the shards, in date order."""
    days = heapq.merge(*map(_shard_days, journal_folders(data)), key=lambda day: day.date)
    for _, parts in groupby(days, key=lambda day: day.date):
        yield _joined(list(parts))


def stored_days(folder: Path) -> Iterator[DaySummary]:
    for path in sorted(folder.glob("summaries/????-??-??.json")):
        yield _read(path, journal_id(folder))


def store_day(folder: Path, day: DaySummary) -> None:
    """Returns once the summary is on disk. An existing file is checked, and never replaced."""
    path, journal = folder / "summaries" / f"{day.date}.json", journal_id(folder)
    if not path.exists():
        path.parent.mkdir(mode=0o700, exist_ok=True)
        plain = asdict(day)
        write_json(path, VERSION, {"journal": journal, "crc32": _checksum(plain), "day": plain})
    _read(path, journal)
    sync_folder(path.parent)
    sync_folder(folder)


def _shard_days(folder: Path) -> Iterator[DaySummary]:
    with locked([folder]):
        last = ""
        for day in stored_days(folder):
            last = day.date
            yield day
        yield from (d for d in summarise(merged_events([folder], SUMMARISED)) if d.date > last)


def _joined(parts: list[DaySummary]) -> DaySummary:
    """Merges the shards' summaries of one date, sorted so that sharding does not affect them."""
    return DaySummary(
        parts[0].date,
        sorted({start for part in parts for start in part.half_hours}),
        list(dict.fromkeys(tier for part in parts for tier in part.tiers)),
        sorted(symbol for part in parts for symbol in part.guarded),
        sorted((p for part in parts for p in part.pauses), key=lambda p: (p.time, p.symbol)),
        [count for part in parts for count in part.collars],
        sorted((p for part in parts for p in part.luld_pauses), key=lambda p: (p.time, p.symbol)),
        _joined_breakers([trip for part in parts for trip in part.breakers]),
    )


def _joined_breakers(trips: list[BreakerTrip]) -> list[BreakerTrip]:
    """Every shard reports a level's trip, each at its own time and for its own symbols."""
    joined: dict[int, BreakerTrip] = {}
    for trip in sorted(trips, key=lambda trip: (trip.time, trip.level)):
        total = joined.setdefault(trip.level, replace(trip, symbols=0, extended=0))
        total.symbols += trip.symbols
        total.extended += trip.extended
    return list(joined.values())


def _read(path: Path, journal: int) -> DaySummary:
    stored = read_json(path, VERSION)
    try:
        day = _DAY.validate_python(stored.get("day"))
    except ValidationError:
        day = None
    if day is None or day.date != path.stem or stored.get("crc32") != _checksum(stored["day"]):
        raise JournalError(f"{path} is damaged; nothing was changed")
    if stored.get("journal") != journal:
        raise JournalError(f"{path} belongs to another journal")
    return day


def _checksum(plain: object) -> int:
    return crc32(json.dumps(plain, sort_keys=True).encode())
