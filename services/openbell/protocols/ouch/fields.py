"""Reads and writes OUCH's letters and text in place. `librt.strings` does so for its numbers."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

_SPACES: Final = [b" " * count for count in range(15)]  # No field is wider than 14.


def letter_at(data: bytes, at: i64) -> bytes:
    """Python shares every bytes object of one byte, so this makes none."""
    return data[at : at + 1]


def text_at(text: str, at: i64, width: i64) -> str:
    """`text` is a whole buffer, decoded as Latin-1 so that it has the same offsets as its bytes."""
    return text[at : at + width].rstrip(" ")


def write_text(out: BytesWriter, text: str, width: i64) -> None:
    data = text.encode("latin-1")
    spare = width - len(data)
    out.write(data if spare >= 0 else data[:width])
    if spare > 0:
        out.write(_SPACES[spare])
