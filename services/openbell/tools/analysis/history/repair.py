"""Makes a stopped exchange's data folder start again, by giving up what is damaged or lost.

Nothing is deleted: files go to set-aside/N/. It may be killed at any point and run again.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path

from openbell.domain.times import format_time
from openbell.errors import OpenbellError
from openbell.infra.bus.chain import RecordId
from openbell.infra.storage import position_file
from openbell.infra.storage.disk import DISK, lock_folder, make_folder, sync_folder, write_whole
from openbell.infra.storage.journal import begin_journal, journal_folder, kept_from, segments
from openbell.infra.storage.position_file import DamagedPosition, read_positions
from openbell.infra.storage.segment import JournalError
from openbell.infra.storage.snapshots import read_snapshot, snapshot_files
from openbell.matching.history import shards
from openbell.matching.history.retention import mark_trimmed
from openbell.tools.analysis.history.scan import ScannedSegment, unbroken_runs


def repair(data: Path, *, apply: bool) -> list[str]:
    """Returns a line for each thing that it did or, without `apply`, would do."""
    folders = [*shards.shard_folders(data).values(), *shards.follower_folders(data)]
    if not folders:
        raise OpenbellError(f"there is no journal in {data}")
    with ExitStack() as stack:
        for folder in folders:
            stack.enter_context(lock_folder(folder, "process: stop the exchange first"))
        plan = _RepairPlan(data)
        for step in plan.steps if apply else ():
            step()
    return plan.lines + [f"Files go to {plan.aside}"] * bool(plan.lines)


class _RepairPlan:
    """Inspects the folder and changes nothing. Running `steps` in order does what `lines` say."""

    def __init__(self, data: Path) -> None:
        self.lines: list[str] = []
        self.steps: list[Callable[[], None]] = []
        self.aside = next(p for n in count(1) if not (p := data / "set-aside" / str(n)).exists())
        self._data = data
        self._kept: dict[int, list[ScannedSegment]] = {}
        self._loses_records = False
        self._positions: dict[Path, list[RecordId] | None] = {}
        folders = shards.shard_folders(data)
        if not shards.is_one_volume(data):
            wanted = range(shards.shard_count(data))
            folders = {shard: journal_folder(data, shard) for shard in sorted({*folders, *wanted})}
        followers = shards.follower_folders(data)
        for folder in [*folders.values(), *followers]:
            try:
                self._positions[folder] = read_positions(folder)
            except DamagedPosition:
                self._positions[folder] = None
        for shard, folder in folders.items():
            self._repair_shard(shard, folder)
        # Repair the followers first. If this is killed midway, the next run can then still see
        # the lost records that are the reason for setting a follower aside.
        shard_steps, self.steps = self.steps, []
        for folder in followers:
            self._repair_follower(folder)
        self.steps += shard_steps

    def _repair_shard(self, shard: int, folder: Path) -> None:
        snapshots = dict(_sound_snapshots(folder))
        named = [*snapshots.values(), *(r for each in self._positions.values() for r in each or ())]
        runs = unbroken_runs(folder, {record.number for record in named})
        usable = (_from_a_start(run, kept_from(folder), snapshots) for run in reversed(runs))
        kept = self._kept[shard] = next(filter(None, usable), [])
        if not kept:
            self._start_empty(folder)
            return
        first, last = kept[0], kept[-1]
        if first.first > kept_from(folder) or first.path != segments(folder)[0]:
            self.lines.append(
                f"{folder}: give up the records before {first.first:,}. Open orders stay, and "
                f"reports and exports lose what came before {format_time(first.start_of_day)}"
            )
            self.steps.append(partial(mark_trimmed, folder, first.first))
            self._set_aside([path for path in segments(folder) if path < first.path])
        written = self._positions[folder] or []
        later = [path for path in segments(folder) if path > last.path]
        ahead = any(each.number > last.last for each in [*written, *snapshots.values()])
        if later or ahead or last.damaged:
            self._loses_records = True
            when = f", at {format_time(last.time)}" if last.time else ""
            self.lines.append(
                f"{folder}: go back to record {last.last:,}{when}. "
                "Orders, cancels and trades after it are LOST"
            )
        for path in snapshot_files(folder):
            if path not in snapshots or not _holds(kept, snapshots[path]):
                self.lines.append(f"{path}: set aside, as it does not go with the records")
                self._set_aside([path])
        self._set_aside(later[::-1])
        if last.damaged:
            self.steps.append(partial(self._cut, last.path, last.sound_bytes))
        if self._positions[folder] is None or not all(_holds(kept, each) for each in written):
            self._forget_position(folder)

    def _start_empty(self, folder: Path) -> None:
        self._loses_records = True
        self.lines.append(f"{folder}: start again empty. All its orders and trades are LOST")
        self._set_aside([path for path in sorted(folder.glob("*")) if path.name != "lock"])
        self.steps += [partial(make_folder, folder), partial(begin_journal, folder)]

    def _repair_follower(self, folder: Path) -> None:
        seen = self._positions[folder]
        sound = all(
            not each.number or _holds(self._kept.get(shard, []), each, or_trimmed=True)
            for shard, each in enumerate(seen or ())
        )
        if not sound or (self._loses_records and not seen):
            self.lines.append(
                f"{folder}: set aside, as it has seen records that the journals here lack. "
                "Its clients must start their sessions again"
            )
            self._set_aside([folder])
        elif seen is None:
            self._forget_position(folder)

    def _forget_position(self, folder: Path) -> None:
        self.lines.append(f"{folder / position_file.NAME}: set aside, to be written again")
        self._set_aside([folder / position_file.NAME])

    def _set_aside(self, paths: list[Path]) -> None:
        self.steps += [partial(self._move, path) for path in paths]

    def _move(self, path: Path) -> None:
        place = self._place_for(path)
        shutil.move(path, place)
        sync_folder(place.parent)
        sync_folder(path.parent)

    def _cut(self, path: Path, size: int) -> None:
        write_whole(self._place_for(path), path.read_bytes())
        DISK.truncate(path, size)

    def _place_for(self, path: Path) -> Path:
        place = self.aside / path.relative_to(self._data)
        make_folder(self.aside)
        make_folder(place.parent)
        return place


def _sound_snapshots(folder: Path) -> Iterator[tuple[Path, RecordId]]:
    for path in snapshot_files(folder):
        with suppress(JournalError):
            yield path, read_snapshot(path).record_id()


def _from_a_start(
    run: list[ScannedSegment], first: int, snapshots: dict[Path, RecordId]
) -> list[ScannedSegment]:
    """The part of an unbroken run of segments that every service can start from.

    Unless the run begins with record 1, matching needs a snapshot in it, and the followers need a
    start of day.
    """
    if run[0].first == 1:
        return run
    for at, each in enumerate(run):
        if each.start_of_day and any(_holds(run[at:], record) for record in snapshots.values()):
            # An interrupted trim leaves the end of an earlier day, which is harmless to keep.
            return run if run[0].first <= first else run[at:]
    return []


def _holds(run: list[ScannedSegment], record: RecordId, *, or_trimmed: bool = False) -> bool:
    """Whether the run contains this very record. With `or_trimmed`, one before the run counts."""
    if not record.number:
        return True
    if not run or record.journal != run[0].journal:
        return False
    found = [each.hashes[record.number] for each in run if record.number in each.hashes]
    return record.hash in (b"", found[0]) if found else or_trimmed and record.number < run[0].first
