"""Each account's numbered reports, on disk so that memory stays flat.

It is a cache: the journal fixes every report and its number, and a new gateway builds it again.
"""

import bisect
import os
import tempfile
from collections import defaultdict
from pathlib import Path

from openbell.protocols.native.frames import Deframer, framed
from openbell.wire.v1.orders_pb2 import Report, ServerFrame

PAGE_BYTES = 64 << 10
FRAME_REPORTS = 4096


class _Pages:
    def __init__(self) -> None:
        self.first_seqs: list[int] = []
        self.places: list[tuple[int, int]] = []  # Of each full page: its length and offset.
        self.filling = bytearray()


class ReportLog:
    """All accounts share one file, a page at a time."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._accounts: defaultdict[str, _Pages] = defaultdict(_Pages)

    def append(self, account: str, first_seq: int, frames: bytes) -> None:
        pages = self._accounts[account]
        if not pages.filling:
            pages.first_seqs.append(first_seq)
        pages.filling += frames
        if len(pages.filling) >= PAGE_BYTES:
            pages.places.append((len(pages.filling), self._file.tell()))
            self._file.write(pages.filling)
            self._file.flush()
            pages.filling = bytearray()

    def first_seq(self, account: str) -> int | None:
        return next(iter(self._accounts[account].first_seqs), None)

    def read_after(self, account: str, seq: int) -> tuple[bytes, int]:
        """A frame of the reports that follow `seq`, which must exist, and the last's number."""
        pages = self._accounts[account]
        page = bisect.bisect_right(pages.first_seqs, seq + 1) - 1
        on_disk = page < len(pages.places)
        data = (
            os.pread(self._file.fileno(), *pages.places[page]) if on_disk else bytes(pages.filling)
        )
        deframer = Deframer(len(data))
        deframer.feed(data)
        reports: list[Report] = []
        while len(reports) < FRAME_REPORTS and (frame := deframer.next()) is not None:
            reports += [r for r in ServerFrame.FromString(frame).reports if r.seq > seq]
        return framed(ServerFrame(reports=reports)), reports[-1].seq

    def close(self) -> None:
        self._file.close()


class TwoDays:
    """Today's reports and yesterday's."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._yesterday, self._today = ReportLog(folder), ReportLog(folder)

    def begin_day(self) -> None:
        self._yesterday.close()
        self._yesterday, self._today = self._today, ReportLog(self._folder)

    def append(self, account: str, first_seq: int, frames: bytes) -> None:
        self._today.append(account, first_seq, frames)

    def first_seq(self, account: str, otherwise: int) -> int:
        return self._yesterday.first_seq(account) or self._today.first_seq(account) or otherwise

    def read_after(self, account: str, seq: int) -> tuple[bytes, int]:
        first_today = self._today.first_seq(account)
        log = self._today if first_today is not None and seq + 1 >= first_today else self._yesterday
        return log.read_after(account, seq)

    def close(self) -> None:
        self._yesterday.close()
        self._today.close()
