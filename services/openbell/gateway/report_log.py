"""An account's numbered reports, on disk so that memory stays flat.

It is a cache: the journal fixes every report and its number, and a new gateway builds it again.
"""

import bisect
import os
import tempfile
from pathlib import Path

from openbell.wire.frames import Deframer, framed
from openbell.wire.v1.orders_pb2 import Report, ServerFrame

PAGE_BYTES = 256 << 10


class ReportLog:
    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._size = 0
        self._page_seqs = [1]
        self._page_offsets = [0]

    def append(self, first_seq: int, frames: bytes) -> None:
        if self._size - self._page_offsets[-1] >= PAGE_BYTES:
            self._page_seqs.append(first_seq)
            self._page_offsets.append(self._size)
        self._size += self._file.write(frames)

    def read_after(self, seq: int) -> tuple[bytes, int]:
        """A frame of the reports that follow `seq`, which must exist, and the last's number."""
        page = bisect.bisect_right(self._page_seqs, seq + 1) - 1
        start, end = [*self._page_offsets[page : page + 2], self._size][:2]
        self._file.flush()
        deframer = Deframer(end - start)
        deframer.feed(os.pread(self._file.fileno(), end - start, start))
        reports: list[Report] = []
        while (frame := deframer.next()) is not None:
            reports += [r for r in ServerFrame.FromString(frame).reports if r.seq > seq]
        return framed(ServerFrame(reports=reports)), reports[-1].seq

    def close(self) -> None:
        self._file.close()
