"""The file that says that a journal's folder is one copy of a replicated journal.

Its one key, `role`, is a released format: "primary" or "standby", whichever its process last was.
"""

from pathlib import Path

from openbell.infra.storage.disk import DISK, Disk, read_json, write_json
from openbell.infra.storage.segment import JournalError

REPLICA_MARK = "replica.json"
SECOND_REPLICA = "standby"
"""In the data folder of `up`: that of the shards' second matching processes."""


def mark_replica(folder: Path, role: str, disk: Disk = DISK) -> None:
    write_json(folder / REPLICA_MARK, 1, {"role": role}, disk)


def replica_role(folder: Path, disk: Disk = DISK) -> str:
    """What its process last was, primary or standby. Empty unless the journal is replicated."""
    marks = disk.list(folder, REPLICA_MARK)
    return str(read_json(marks[0], 1, disk).get("role")) if marks else ""


def check_not_replicated(folder: Path, advice: str) -> None:
    """A replica's folder may lack the stream's last records, so nothing else may add to it."""
    if replica_role(folder):
        raise JournalError(f"{folder} is one copy of a replicated journal: {advice}")
