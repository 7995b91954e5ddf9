"""Which shards' journals a data folder has, and which it should have."""

import json
import re
from contextlib import suppress
from pathlib import Path

from openbell.domain.commands import SetShard
from openbell.errors import InputError, OpenbellError
from openbell.infra.bus.chain import REPAIR_ADVICE, RecordId
from openbell.infra.config.load import RUNNING_CONFIG
from openbell.infra.storage import position_file
from openbell.infra.storage.journal import Journal, journal_folder, read_journal, segments
from openbell.infra.storage.position_file import read_positions
from openbell.infra.storage.replica_mark import SECOND_REPLICA, replica_role
from openbell.infra.storage.segment import HEADER_BYTES, JournalError
from openbell.infra.storage.snapshots import read_snapshot, snapshot_files
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1.link_pb2 import Record


def shard_folders(data: Path) -> dict[int, Path]:
    """The journal folders that exist, by shard number and in order, even if they are empty."""
    names = (re.fullmatch(r"journal(?:-([1-9][0-9]*))?", p.name) for p in data.glob("journal*/"))
    return dict(sorted((int(name[1] or 0), data / name[0]) for name in names if name))


def latest_copy(folder: Path) -> Path:
    """A shard's folder, or the other copy in the same data folder if that is the primary's."""
    second = folder.parent / SECOND_REPLICA / folder.name
    if not segments(second):
        return folder

    def progress(copy: Path) -> tuple[int, bool]:
        with suppress(OpenbellError):  # The other copy may be sound.
            written = [each.number for each in read_positions(copy)]
            return max(written, default=0), replica_role(copy) == "primary"
        return -1, False

    return max(folder, second, key=progress)


def follower_folders(data: Path) -> list[Path]:
    pattern = re.compile(r"gateway(-[1-9][0-9]*)?|market-data")
    return sorted(path for path in data.glob("*/") if pattern.fullmatch(path.name))


def seen_by_followers(data: Path, shard: int) -> dict[Path, RecordId]:
    """The last record of this shard that each follower has read, by the file that says so."""
    return {
        folder / position_file.NAME: seen
        for folder in follower_folders(data)
        for seen in read_positions(folder)[shard : shard + 1]
        if seen.number
    }


def is_one_volume(data: Path) -> bool:
    """Whether this is the disk of one shard that runs alone, and not a whole exchange's folder."""
    whole = follower_folders(data) or (data / RUNNING_CONFIG).exists()
    return len(shard_folders(data)) == 1 and not whole


def shard_count(data: Path) -> int:
    """The number of shards that the journals record, or 0 if none of them can be read."""
    count = 0
    for index, folder in shard_folders(data).items():
        if (recorded := _recorded_shard(folder)) is not None:
            count = count or recorded.count
            if recorded != SetShard(index, count):
                raise JournalError(
                    f"{folder} holds shard {recorded.index} of {recorded.count}, "
                    f"where shard {index} of {count} belongs"
                )
    return count


def missing_shards(data: Path) -> str:
    """A message that names the shards whose journals are missing, or "" if all are there."""
    count = shard_count(data)
    return _lacks(data, _without_journal(data, count), count)


def prepare_shards(data: Path, count: int) -> None:
    """Before a whole exchange starts: creates a new one's journals, or raises if any are lost.

    Matching cannot check this itself, since to one shard a lost journal looks like a first start.
    """
    missing = _without_journal(data, count)
    if not missing:
        return
    files = [path for folder in shard_folders(data).values() for path in segments(folder)]
    if any(path.stat().st_size > HEADER_BYTES for path in files):
        if (recorded := shard_count(data)) not in (0, count):
            raise InputError(f"{data} has {recorded} shards, and the config {count}")
    elif not any(seen_by_followers(data, shard) for shard in missing):
        # Create them all before any gets a record, or an interrupted first start would later
        # look like a lost shard.
        for shard in missing:
            Journal(journal_folder(data, shard)).close()
        return
    raise JournalError(f"{_lacks(data, missing, count)}; nothing was changed. {REPAIR_ADVICE}")


def _without_journal(data: Path, count: int) -> list[int]:
    return [shard for shard in range(count) if not segments(journal_folder(data, shard))]


def _lacks(data: Path, missing: list[int], count: int) -> str:
    names = ", ".join(f"shard {n} ({journal_folder(data, n).name}/)" for n in missing)
    return names and f"{data} is missing the journal of {names}, of {count} in all"


def _recorded_shard(folder: Path) -> SetShard | None:
    """Which shard the folder says it is. Damage is ignored: whatever needs the file reports it."""
    with suppress(OpenbellError, BadFrame, OSError):
        for batch in next(read_journal(folder), Record()).batches:
            for command in COMMANDS.decode(batch.commands, [SetShard]):
                assert isinstance(command, SetShard)
                return command
    for path in snapshot_files(folder):
        with suppress(OpenbellError, OSError):
            _, fields = json.loads(read_snapshot(path).parts[2])["shard"]
            return SetShard(**fields)
    return None
