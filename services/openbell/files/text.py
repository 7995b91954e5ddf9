"""Opens a text file: plain or gzipped, in UTF-8, -16 or -32, with any line ending."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any

from openbell.errors import InputError

MAX_LINE_CHARS = 1 << 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zX": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"\xd0\xcf\x11\xe0": "an old Office document",
}


class TextFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._raw = path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        self.size = path.stat().st_size
        self._text: io.TextIOWrapper | None = None

    def __enter__(self) -> "TextFile":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._text is not None:
            self._text.close()
        self._raw.close()

    def bytes_read(self) -> int:
        return self._raw.tell() if self._raw.seekable() else 0

    def lines(self) -> Iterator[str]:
        """Bytes that are not text come out as U+FFFD, for the field that holds them to refuse."""
        number = 0
        try:
            text = self._text = self._decoder()
            while line := text.readline(MAX_LINE_CHARS):
                number += 1
                if len(line) == MAX_LINE_CHARS:
                    raise InputError(f"{self.path}:{number}: the line is too long to be text")
                yield line.removesuffix("\n").strip("\ufeff\x1a")
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(
                f"{self.path} is cut short or damaged after line {number}: {error}"
            ) from None

    def _decoder(self) -> io.TextIOWrapper:
        stream: Any = self._raw
        if stream.peek(2).startswith(b"\x1f\x8b"):
            stream = gzip.GzipFile(fileobj=stream)
        start = stream.peek(4)[:4]
        if start in _NOT_TEXT:
            raise InputError(f"{self.path} is {_NOT_TEXT[start]}: unpack it or save it as text")
        return io.TextIOWrapper(stream, _encoding(start), errors="replace")


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of the first, ASCII, character.
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8"
