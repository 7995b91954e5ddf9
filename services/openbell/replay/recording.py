"""A recording of either format, opened once so that a pipe will do."""

import gzip
import zlib
from collections.abc import Iterator
from io import BufferedIOBase

from openbell.errors import InputError
from openbell.files.text import TextFile

BLOCK_BYTES = 1 << 16

_GZIP = b"\x1f\x8b"
_CAPTURES = {b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"M<\xb2\xa1", b"\xa1\xb2<M", b"\n\r\r\n"}


class Recording(TextFile):
    def is_gzipped(self) -> bool:
        """Ask before reading."""
        return self._raw.peek(2).startswith(_GZIP)

    def is_itch(self) -> bool:
        """ITCH starts with a small two-byte length and a type, as text does in no encoding."""
        start = self._raw.peek(BLOCK_BYTES)
        if self.is_gzipped():
            try:
                start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, 4)
            except zlib.error as error:
                raise InputError(f"{self.path} is damaged at its start: {error}") from None
        if start[:4] in _CAPTURES:
            raise InputError(
                f"{self.path} is a packet capture: replay needs the ITCH messages alone, "
                "each after its two-byte length"
            )
        if start[:4] == b"\0\0\xfe\xff":  # UTF-32.
            return False
        return start[:1] in (b"\0", b"\1") and (start[2:3] != b"\0" or start[:2] == b"\0\0")

    def blocks(self) -> Iterator[bytes]:
        """Its bytes, unpacked. A gzip that is cut short gives all it has, and then EOFError."""
        stream: BufferedIOBase = self._raw
        if self.is_gzipped():
            stream = gzip.GzipFile(fileobj=self._raw)
        done = 0
        try:
            while block := stream.read1(BLOCK_BYTES):
                done += len(block)
                yield block
        except (OSError, zlib.error) as error:
            raise InputError(f"{self.path} is damaged after byte {done:,}: {error}") from None
