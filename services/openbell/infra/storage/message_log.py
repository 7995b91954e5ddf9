"""The numbered messages sent to a client, kept so that it can ask for any of them again.

`MessageLog` serves OUCH, ITCH and the native protocol. It keeps its messages on disk so that memory
stays flat, but it is only a cache: the journal fixes every message and its number, and a new
process builds the log again.

That does not hold for FIX, which also numbers heartbeats and must repeat the time at which each
message was first sent. So its log is a durable SQLite file.
"""

import bisect
import os
import tempfile
import weakref
from pathlib import Path
from typing import BinaryIO

from openbell.protocols.soup import packets as soup

PAGE_BYTES = 64 << 10
"""About how much is read from a log, and queued for a client, at a time."""


class PageFile:
    """A temporary file of full pages. Logs may share one, so that many need few descriptors."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: BinaryIO | None = None  # Opened late, since most logs never fill a page.

    def write(self, page: bytearray) -> tuple[int, int]:
        """Returns the page's length and offset."""
        if self._file is None:
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            # It closes with its last user: a slow client may still be reading a day that is over.
            weakref.finalize(self, self._file.close)
        extent = len(page), self._file.tell()
        self._file.write(page)
        self._file.flush()
        return extent

    def read(self, length: int, offset: int) -> bytes:
        assert self._file is not None
        return os.pread(self._file.fileno(), length, offset)


class MessageLog:
    """A page ends only between appends, so it always starts with a whole message."""

    def __init__(self, file: PageFile, first_seq: int = 1) -> None:
        self.first_seq = first_seq
        self.count = 0
        self._file = file
        self._page_seqs = [first_seq]  # The number that each page starts with, the open one last.
        self._extents: list[tuple[int, int]] = []  # Where each full page is in the file.
        self._open_page = bytearray()
        self._latest = (0, b"")  # The last append, which a reader that keeps up asks for next.

    def append(self, messages: bytes, count: int) -> None:
        """Adds the messages that take the next `count` numbers."""
        self._latest = (self.first_seq + self.count, messages)
        self._open_page += messages
        self.count += count
        if len(self._open_page) >= PAGE_BYTES:
            self._extents.append(self._file.write(self._open_page))
            self._page_seqs.append(self.first_seq + self.count)
            self._open_page = bytearray()

    def read(self, seq: int) -> tuple[bytes, int]:
        """About a page of messages from `seq`, which must exist, and the number that follows.

        Each message must start with two bytes of length, as Soup's and Mold's do.
        """
        if seq == self._latest[0]:
            return self._latest[1], self.first_seq + self.count
        page, seqs = self.page_with(seq)
        return page[soup.skip(page, seq - seqs.start) :], seqs.stop

    def page_with(self, seq: int) -> tuple[bytes, range]:
        """The whole page that holds the message, and the numbers of all that it holds."""
        index = bisect.bisect_right(self._page_seqs, seq) - 1
        start = self._page_seqs[index]
        if index < len(self._extents):
            return self._file.read(*self._extents[index]), range(start, self._page_seqs[index + 1])
        return bytes(self._open_page), range(start, self.first_seq + self.count)
