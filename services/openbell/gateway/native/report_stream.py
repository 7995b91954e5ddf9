"""Numbered reports that a client can resume: an account's own, or those of its watch."""

from collections import defaultdict
from pathlib import Path

from openbell.gateway.native.report_log import ReportLog
from openbell.gateway.native.reports import ReportBatch
from openbell.protocols.native.frames import with_length


class ReportStream:
    """Each user's numbers rise, though not always by one."""

    def __init__(self, folder: Path) -> None:
        self.log = ReportLog(folder)
        self.last_seq: defaultdict[str, int] = defaultdict(int)

    def last_lost(self, user: str) -> int:
        """The number of the last report that is too old to be sent again."""
        return (self.log.first_seq(user) or self.last_seq[user] + 1) - 1

    def add(self, user: str, reports: ReportBatch) -> bytes:
        """Keeps the reports, and returns them as frames."""
        frames = to_frames(reports)
        if frames:
            before, last = self.last_seq[user], reports.last_seq
            self.log.append(user, before + 1, frames, last - before)
            self.last_seq[user] = last
        return frames


def to_frames(reports: ReportBatch) -> bytes:
    return b"".join(map(with_length, reports.frames()))
