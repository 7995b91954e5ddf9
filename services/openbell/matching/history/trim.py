"""Deletes a shard's old days, once their summaries are stored.

Matching runs this as a separate process, so that it never delays an order. It may be killed at any
point: what is left is a valid journal, and the next run finishes the job.
"""

import os
import signal
import sys
from contextlib import closing
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from openbell.domain.times import DAY
from openbell.errors import OpenbellError
from openbell.infra.service.processes import end_with_parent
from openbell.infra.storage.disk import sync_folder
from openbell.infra.storage.journal import NUMBERED, journal_id, read_journal, segments
from openbell.infra.storage.segment import JournalError
from openbell.infra.storage.snapshots import read_snapshot, snapshot_files
from openbell.matching.history.events import merged_events
from openbell.matching.history.retention import StartPoint, locked, mark_trimmed, start_points
from openbell.matching.history.summaries import store_day
from openbell.matching.history.summariser import SUMMARISED, summarise


def trim(folder: Path, days: int) -> None:
    """Keeps at least `days` trading days, the latest among them."""
    with locked([folder]):
        new_start = _new_start(folder, days)
        if new_start is None:
            return
        with closing(merged_events([folder], SUMMARISED)) as events:
            trimmed = takewhile(partial(_is_before, new_start.start_of_day // DAY), events)
            for day in summarise(trimmed):
                store_day(folder, day)
    with locked([folder], exclusive=True):
        mark_trimmed(folder, new_start.record)
        # Oldest first and one at a time, so that not even a power cut leaves a gap.
        for path in [*segments(folder), *snapshot_files(folder)]:
            if int(path.stem) < new_start.record:
                path.unlink(missing_ok=True)
                sync_folder(folder)
        for path in folder.glob(NUMBERED + "-*.torn"):
            if int(path.name[:16]) < new_start.record:
                path.unlink()
        for draft in folder.glob("summaries/.*.json.*"):
            draft.unlink()


def _is_before(day: int, event: Any) -> bool:
    return bool(event.time // DAY < day)


def _new_start(folder: Path, days: int) -> StartPoint | None:
    """The start of day that the trimmed journal will begin at, or None if nothing can go.

    It must have a readable snapshot, since `openbell journal verify` replays from there. Every
    later snapshot then keeps the records that follow it too.
    """
    firsts: dict[int, StartPoint] = {}  # By date, which starts twice if its hours change.
    for start in start_points(folder):
        time = start.start_of_day or next((record.time for record in read_journal(folder)), 0)
        firsts.setdefault(time // DAY, start)
    snapshots = {int(path.stem): path for path in snapshot_files(folder)}
    for start in list(firsts.values())[-days::-1]:
        if start.start_of_day and (path := snapshots.get(start.record)):
            if read_snapshot(path).journal != journal_id(folder):
                raise JournalError(f"{path} belongs to another journal")
            return start
    return None


if __name__ == "__main__":
    end_with_parent(signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.nice(10)
    try:
        trim(Path(sys.argv[1]), int(sys.argv[2]))
    except (OpenbellError, OSError) as error:
        sys.exit(f"openbell: cannot trim the journal: {error}")
