"""Numbered reports that a client can resume: an account's own, or those of its watch."""

from collections import defaultdict
from pathlib import Path

from openbell.gateway.native.report_log import FRAME_REPORTS, ReportLog
from openbell.protocols.native.frames import framed
from openbell.protocols.native.values import Fields
from openbell.wire.v1.orders_pb2 import ServerFrame


class ReportStream:
    """Each user's numbers rise, though not always by one."""

    def __init__(self, folder: Path) -> None:
        self.log = ReportLog(folder)
        self.last_seq: defaultdict[str, int] = defaultdict(int)

    def last_lost(self, user: str) -> int:
        """The number of the last report that is too old to be sent again."""
        return (self.log.first_seq(user) or self.last_seq[user] + 1) - 1

    def add(self, user: str, reports: list[Fields]) -> bytes:
        """Keeps the reports, and returns them as frames."""
        frames = to_frames(reports)
        if reports:
            before, last = self.last_seq[user], reports[-1]["seq"]
            self.log.append(user, before + 1, frames, last - before)
            self.last_seq[user] = last
        return frames


def to_frames(reports: list[Fields]) -> bytes:
    starts = range(0, len(reports), FRAME_REPORTS)
    parts: list[Fields] = [{"reports": reports[at : at + FRAME_REPORTS]} for at in starts]
    return b"".join(framed(ServerFrame(**part)) for part in parts)
