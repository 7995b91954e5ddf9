"""Tells a file's format from its first bytes, so that a reader can name one that it cannot take."""

import codecs
import re

from openbell.protocols.itch.messages import LAYOUTS

ZIP = "a zip archive or a spreadsheet"
ITCH_5 = "an ITCH 5.0 file"
UNKNOWN = "binary data of no format that we know"

ARCHIVES = {
    rb"PK\x03\x04": ZIP,
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"BZh[1-9]1AY": "a bzip2 archive",
    rb"\xfd7zX": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a zstd archive",
    rb"\x04\x22\x4d\x18": "an LZ4 archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x1f\x8b": "gzipped twice",
    rb".{257}ustar[\0 ]": "a tar archive",
}
_BINARY = {
    **ARCHIVES,
    rb"\xd0\xcf\x11\xe0": "an old Office document",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|M<\xb2\xa1|\xa1\xb2<M": "a packet capture",
    rb"\n\r\r\n.{4}(M<|\x1a\+)": "a packet capture",
    rb"%PDF-": "a PDF document",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\0": "an Arrow file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x04\x05]\x95": "a Python pickle",
    rb"DBN[\x01-\x08]": "a Databento DBN file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"OPENBELL\0": "a file of Openbell's journal",
}
_TEXT = {
    r"8=FIXT?\.\d\.\d(\x01|\||\^A| )9=\d": "a FIX log",
    r"\Aversion https://git-lfs": "a Git LFS pointer, and not the file that it stands for",
    r"\A\{\\rtf": "a rich text document",
    r"(?i)\A\s*<(!doctype html|html|table)": "a web page",
    r"\A\s*<\?xml": "XML",
    r'\A\s*(\{\s*"|\[\s*[\[{])': "JSON",
    r"\AT[ \d]{5}\r?\nM[ \d]{3}\r?\n": "ITCH 3",
    r"\AS?[ \d]{8}S[OSQMEC]\r?\n": "ITCH 2",
}
# Byte order marks. UTF-32's are first, since one of them starts as UTF-16's does.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_CONTROL = re.compile(r"[\0\x02-\x08\x0e-\x19\x1c-\x1f]")  # Not 0x01, which FIX uses.

# Each type's length in bytes. Enough of the types to tell the versions apart.
_ITCH_5_SIZES = {kind: LAYOUTS[kind].struct.size for kind in b"SRHYLAFECXDUPQBI"}
_ITCH_4_1_LENGTHS = (5, 6, 20, 19, 14, 20, 30, 34, 25, 30, 17, 13, 29, 38, 34, 13, 44)
_ITCH_4_1_SIZES = dict(zip(b"TSRHYLAFECXDUPQBI", _ITCH_4_1_LENGTHS, strict=True))


def text_encoding(start: bytes) -> str | None:
    """None if it is not text. A stray control character is allowed, for its field to reject."""
    encoding = next((name for marks, name in _MARKS.items() if start.startswith(marks)), None)
    if encoding is None:
        # With no mark, UTF-16 shows in the zero half of its first, ASCII, characters.
        odd, even = start[1:8:2], start[0:8:2]
        zero_odd, zero_even = (bool(half) and not any(half) for half in (odd, even))
        encoding = "utf-16-le" if zero_odd else "utf-16-be" if zero_even else "utf-8"
    text = start.decode(encoding, "replace")
    text = text.rstrip("\0") if "\n" in text else text  # Padding, as after a crash.
    controls = len(_CONTROL.findall(text))
    return None if _CONTROL.search(text[:4]) or controls > 1 + len(text) // 16 else encoding


def binary_format(start: bytes) -> str | None:
    """The format's name, to follow "the file is", or None if it is text."""
    for pattern, name in _BINARY.items():
        if re.match(pattern, start, re.DOTALL):
            return name
    if text_encoding(start):
        return None
    if not (rest := start.lstrip(b"\0")):
        return "a run of zero bytes, as a failed download or copy leaves"
    if len(rest) < len(start) and b"\0" not in rest and len(rest) > 8 and text_encoding(rest):
        what = text_format(rest.decode(errors="replace")) or "text, such as a log,"
        return f"{what} that starts with a NUL byte"
    if re.match(rb"\0\x1fA[ -~]{30}|\0.S[A-Z]", start, re.DOTALL) and not _is_itch(start, 2):
        return "a SoupBinTCP stream"
    versions = {
        ITCH_5: _is_itch(start, 2),
        "ITCH 4.1": _is_itch(start, 2, _ITCH_4_1_SIZES),
        "ITCH 5.0 with no length before each message": _is_itch(start, 0),
        "ITCH 4.0": start.startswith(b"\0\x05T"),
        "ITCH 4.1 with no length before each message": _is_itch(start, 0, _ITCH_4_1_SIZES),
    }
    return next((name for name, fits in versions.items() if fits), UNKNOWN)


def text_format(start: str) -> str | None:
    """Ask only after reading has failed, since a good file's cells may match these patterns."""
    return next((name for pattern, name in _TEXT.items() if re.search(pattern, start)), None)


def _is_itch(start: bytes, length_bytes: int, sizes: dict[int, int] = _ITCH_5_SIZES) -> bool:
    """Whether the first three messages, or as many as there are, have these types and sizes."""
    at = 0
    for _ in range(3):
        if at + length_bytes >= len(start):
            return at == len(start)
        size = sizes.get(start[at + length_bytes])
        if size is None or int.from_bytes(start[at : at + length_bytes]) not in (0, size):
            return False
        at += length_bytes + size
    return True
