"""Each user's numbered reports of today and yesterday, for a client that resumes."""

from pathlib import Path

from openbell.gateway.native.reports import FRAME_REPORTS
from openbell.infra.storage.message_log import MessageLog, PageFile
from openbell.protocols.native.frames import Deframer, framed
from openbell.wire.v1.orders_pb2 import Report, ServerFrame


class ReportLog:
    """A user's numbers run on from day to day. Each day's logs share a file, and go with it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file = PageFile(folder)
        self._yesterday: dict[str, MessageLog] = {}
        self._today: dict[str, MessageLog] = {}

    def begin_day(self) -> None:
        self._yesterday, self._today, self._file = self._today, {}, PageFile(self._folder)

    def forget(self, user: str) -> None:
        self._yesterday.pop(user, None)
        self._today.pop(user, None)

    def append(self, user: str, first_seq: int, frames: bytes, count: int) -> None:
        if user not in self._today:
            self._today[user] = MessageLog(self._file, first_seq)
        self._today[user].append(frames, count)

    def first_seq(self, user: str) -> int | None:
        """The number of the oldest report that is kept, if any is."""
        log = self._yesterday.get(user) or self._today.get(user)
        return log.first_seq if log else None

    def read_after(self, user: str, seq: int) -> tuple[bytes, int]:
        """A frame of the reports that follow `seq`, which must exist, and the last one's number."""
        today = self._today.get(user)
        log = today if today and seq + 1 >= today.first_seq else self._yesterday[user]
        page, _ = log.page_with(seq + 1)
        deframer = Deframer(len(page))
        deframer.feed(page)
        reports: list[Report] = []
        while len(reports) < FRAME_REPORTS and (frame := deframer.next()) is not None:
            reports += [each for each in ServerFrame.FromString(frame).reports if each.seq > seq]
        return framed(ServerFrame(reports=reports)), reports[-1].seq
