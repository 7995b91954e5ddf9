"""Opens a text file: plain or gzipped, in UTF-8, -16 or -32, with any line ending."""

import gzip
import io
import os
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from openbell.errors import InputError
from openbell.infra.files import formats

MAX_LINE_CHARS = 1 << 20
MAX_LINES = 2_000_000  # Of a file that is read whole.
MAX_GZIP_PADDING = 1 << 20
START_BYTES = 4096


class _PeekedStream(io.RawIOBase):
    """A stream whose first `size` bytes can be looked at and then read. It works on a pipe too.

    If `stream` unpacks gzip, `compressed` is what it reads from. Each of our reads lets it take
    only so many bytes, so that endless padding cannot hang us.
    """

    def __init__(self, stream: io.BufferedIOBase, size: int, compressed: Self | None) -> None:
        self._stream = stream
        self._compressed = compressed
        self._failure: Exception | None = None
        self.allowance: int | None = None  # What gzip may still read before it gives anything.
        self.start = b""
        try:
            while len(self.start) < size and (block := self._next(size - len(self.start))):
                self.start += block
        except (OSError, EOFError, zlib.error) as error:
            self._failure = error  # Raised later, once the bytes before it have been read.
        self._unread = self.start

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._unread:
            block, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        elif self._failure is not None:
            raise self._failure
        else:
            block = self._next(len(buffer))
        buffer[: len(block)] = block
        return len(block)

    def _next(self, size: int) -> bytes:
        if self._compressed is not None:
            self._compressed.allowance = MAX_GZIP_PADDING
        block = self._stream.read1(size)
        if self.allowance is not None:
            self.allowance -= len(block)
            if self.allowance < 0:
                raise OSError(f"more than {MAX_GZIP_PADDING:,} bytes unpack to nothing")
        return block


class TextFile:
    def __init__(self, path: Path, max_chars: int | None = None) -> None:
        self.path = path
        self._max_chars = max_chars
        try:
            self._raw = path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        self.size = os.fstat(self._raw.fileno()).st_size

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._raw.close()

    def bytes_read(self) -> int:
        return self._raw.tell() if self._raw.seekable() else 0

    def is_gzipped(self) -> bool:
        return self._compressed.start == b"\x1f\x8b"

    @property
    def start(self) -> bytes:
        """Its first bytes, unpacked."""
        return self._unpacked.start

    def blocks(self, size: int) -> Iterator[bytes]:
        """Its bytes, unpacked. A gzip that is cut short gives all it has, and then EOFError."""
        done = 0
        try:
            while block := self._unpacked.read(size):
                done += len(block)
                yield block
        except (OSError, zlib.error) as error:
            raise InputError(f"{self.path} is damaged after byte {done:,}: {error}") from None

    def lines(self, max_line: int = MAX_LINE_CHARS) -> Iterator[str]:
        """Bytes that are not text come out as U+FFFD, for the field that holds them to reject."""
        if name := formats.binary_format(self.start):
            advice = "unpack it or save it as text" if name in formats.ARCHIVES.values() else ""
            raise InputError(f"{self.path} is {name}: {advice or 'text is needed here'}")
        encoding = formats.text_encoding(self.start)
        number, chars, limit = 0, 0, self._max_chars
        try:
            stream = io.BufferedReader(self._unpacked)
            with io.TextIOWrapper(stream, encoding, errors="replace") as text:
                while line := text.readline(max_line):
                    number += 1
                    chars += len(line)
                    if limit is not None and chars > limit:
                        raise InputError(f"{self.path} is over the limit of {limit:,} characters")
                    if len(line) == max_line:
                        raise InputError(
                            f"{self.path}:{number}: the line is too long to be text: "
                            f"the limit is {max_line:,} characters"
                        )
                    yield line.removesuffix("\n").strip("\ufeff\x1a")
        except (OSError, EOFError, zlib.error) as error:
            problem = f"is cut short or damaged after line {number}: {error}"
            raise InputError(f"{self.path} {problem}") from None

    @cached_property
    def _compressed(self) -> _PeekedStream:
        return _PeekedStream(self._raw, 2, None)

    @cached_property
    def _unpacked(self) -> _PeekedStream:
        stream = io.BufferedReader(self._compressed)
        if not self.is_gzipped():
            return _PeekedStream(stream, START_BYTES, None)
        return _PeekedStream(gzip.GzipFile(fileobj=stream), START_BYTES, self._compressed)


def read_text(path: Path, max_chars: int) -> str:
    """A whole file, which may be all on one line."""
    lines = []
    with TextFile(path, max_chars) as file:
        for line in file.lines(max_chars + 1):
            lines.append(line)
            if len(lines) > MAX_LINES:
                raise InputError(f"{path} is over the limit of {MAX_LINES:,} lines")
    return "\n".join(lines) + "\n"
