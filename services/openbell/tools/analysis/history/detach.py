"""Makes a stopped exchange's replicated journals into ordinary ones.

A primary flushes each record to its own folder before anyone hears of it. So the folder of the last
primary has all that was acknowledged, and NATS is not needed.
"""

from contextlib import ExitStack
from itertools import count
from pathlib import Path

from openbell.domain.shards import instance_name
from openbell.errors import InputError, OpenbellError
from openbell.infra.storage.disk import lock_folder, make_folder, sync_folder
from openbell.infra.storage.journal import journal_folder, read_bodies, read_journal, segments
from openbell.infra.storage.replica_mark import (
    REPLICA_MARK,
    SECOND_REPLICA,
    mark_replica,
    replica_role,
)
from openbell.matching.history.shards import shard_folders


def detach(data: Path, leftovers: list[Path]) -> list[str]:
    """The copies that it does not keep, and `leftovers`, are set aside.

    Returns a line for each shard. It may be killed at any point, and run again.
    """
    second = data / SECOND_REPLICA
    shards = sorted({*shard_folders(data), *shard_folders(second)})
    pairs = [(journal_folder(data, shard), journal_folder(second, shard)) for shard in shards]
    if not any(replica_role(each) for pair in pairs for each in pair):
        raise InputError(f"{data} has no replicated journal")
    aside = next(p for n in count(1) if not (p := data / "set-aside" / str(n)).exists())
    with ExitStack() as locks:
        locks.enter_context(lock_folder(data, "`openbell up`"))
        for folder in [each for pair in pairs for each in pair if each.is_dir()]:
            locks.enter_context(lock_folder(folder, "matching process"))
        chosen = [_most_complete(*pair) for pair in pairs]
        for shard, (own, _), (best, _) in zip(shards, pairs, chosen, strict=True):
            mark_replica(best, "primary")  # For a second run, which may find only this copy.
            if best != own:
                _move(own, aside / instance_name("journal", shard))
                _move(best, own)
        for path in [second, *leftovers]:
            _move(path, aside / path.name)
        for own, _ in pairs:
            (own / REPLICA_MARK).unlink(missing_ok=True)
            sync_folder(own)
    lines = [
        f"{own} is an ordinary journal, and ends at record {last:,}"
        for (own, _), (_, last) in zip(pairs, chosen, strict=True)
    ]
    return lines + [f"The other copies are in {aside}"] * aside.exists()


def _most_complete(*folders: Path) -> tuple[Path, int]:
    """With its last record."""
    lasts = {folder: _last_record(folder) for folder in folders if segments(folder)}
    if not lasts:
        raise OpenbellError(f"{folders[0]} has no journal; nothing was changed")
    best = max(lasts, key=lambda folder: lasts[folder])
    if len(lasts) == 1 and replica_role(best) == "standby":
        raise OpenbellError(
            f"{best} is a standby's copy, which may lack the last records: use the primary's, or "
            "start this one alone so that it takes over. Nothing was changed"
        )
    shared = min(lasts.values())
    kept = [each for each in lasts if shared >= int(segments(each)[0].stem)]
    if len({body for each in kept for body in read_bodies(each, shared, shared)}) > 1:
        raise OpenbellError(f"{' and '.join(map(str, kept))} differ; nothing was changed")
    return best, lasts[best]


def _last_record(folder: Path) -> int:
    before = int(segments(folder)[-1].stem) - 1
    return max((record.number for record in read_journal(folder, before)), default=before)


def _move(path: Path, to: Path) -> None:
    if path.exists():
        make_folder(to.parent)
        path.rename(to)
        sync_folder(to.parent)
