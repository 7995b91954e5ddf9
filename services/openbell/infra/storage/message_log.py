"""Numbered messages, on disk so that memory stays flat.

It is a cache: the journal fixes every message and its number, and a new process builds it again.
"""

import bisect
import os
import tempfile
from pathlib import Path
from typing import BinaryIO

PAGE_BYTES = 64 << 10


class MessageLog:
    """Messages count from 1. Each is two bytes of length and then that many bytes."""

    def __init__(self, folder: Path) -> None:
        self.count = 0
        self._folder = folder
        self._file: BinaryIO | None = None  # Most logs never fill a page.
        self._first_seqs = [1]  # Of each page, the one being filled last.
        self._offsets = [0]
        self._filling = bytearray()
        self._latest = (0, b"")  # What a reader that keeps up asks for next.

    def append(self, messages: bytes, count: int) -> None:
        if len(self._filling) >= PAGE_BYTES:
            self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            self._file.write(self._filling)
            self._file.flush()
            self._first_seqs.append(self.count + 1)
            self._offsets.append(self._offsets[-1] + len(self._filling))
            self._filling = bytearray()
        self._latest = (self.count + 1, messages)
        self._filling += messages
        self.count += count

    def read(self, seq: int) -> tuple[bytes, int]:
        """About a page of messages from `seq`, which must exist, and the number that follows."""
        if seq == self._latest[0]:
            return self._latest[1], self.count + 1
        page = bisect.bisect_right(self._first_seqs, seq) - 1
        if self._file is not None and page + 1 < len(self._offsets):
            start, end = self._offsets[page : page + 2]
            data, following = (
                os.pread(self._file.fileno(), end - start, start),
                self._first_seqs[page + 1],
            )
        else:
            data, following = bytes(self._filling), self.count + 1
        at = 0
        for _ in range(seq - self._first_seqs[page]):
            at += 2 + (data[at] << 8 | data[at + 1])
        return data[at:], following

    def __del__(self) -> None:
        self.close()  # An ended session's log lasts as long as its last reader.

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
