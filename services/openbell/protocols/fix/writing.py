"""Encoding fields. No value can hold the delimiter, so none can add a field."""

from collections.abc import Iterable, Sequence
from typing import Final

from librt.strings import BytesWriter, read_i64_le
from mypy_extensions import i64

from openbell.domain.prices import CENT, DOLLAR
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.message import DELIMITER

Fields = Iterable[tuple[int, object]]

_EVERY_OTHER_BYTE: Final = 0x00FF_00FF_00FF_00FF
_FITS_64_BITS: Final = 10**18


def encode(fields: Fields) -> bytes:
    """Empty values are left out."""
    out = BytesWriter()
    for tag, value in fields:
        write_field(out, tag, f"{value}")
    return out.getvalue()


def group(count_tag: int, entries: Sequence[Fields]) -> list[tuple[int, object]]:
    """A repeating group's fields. Each entry's must be in the standard's order."""
    return [(count_tag, len(entries)), *[field for entry in entries for field in entry]]


def frame(body: bytes, begin: str = FixVersion.FIX_42) -> bytes:
    """Puts BeginString and BodyLength before the encoded fields, and CheckSum after them."""
    out = BytesWriter()
    write_with_checksum(out, b"8=%s\x019=%d\x01%s" % (begin.encode(), len(body), body))
    return out.getvalue()


def write_with_checksum(out: BytesWriter, covered: bytes) -> None:
    out.write(covered)
    out.write(b"10=")
    write_digits(out, checksum(covered, 0, len(covered)), 3)
    out.append(DELIMITER)


def write_field(out: BytesWriter, tag: int, text: str) -> None:
    """It writes nothing if the text is empty."""
    if text:
        write_number(out, tag)
        out.write(b"=")
        write_text(out, text)
        out.append(DELIMITER)


def write_text(out: BytesWriter, text: str) -> None:
    if text.isascii() and "\x01" not in text:
        out.write(text.encode("ascii"))
    else:
        out.write(text.replace("\x01", "?").encode("latin-1", "replace"))


def write_number(out: BytesWriter, number: int) -> None:
    if 0 <= number < _FITS_64_BITS:
        write_digits(out, number, 1)
    else:
        out.write(str(number).encode())


def write_price(out: BytesWriter, price: int) -> None:
    """As `format_price` has it, for a price that is not negative."""
    write_number(out, price // DOLLAR)
    out.write(b".")
    if price % CENT:
        write_digits(out, price % DOLLAR, 4)
    else:
        write_digits(out, price % DOLLAR // CENT, 2)


def write_digits(out: BytesWriter, number: i64, least: i64) -> None:
    """With zeros in front, if it has fewer than `least` digits."""
    if number > 9 or least > 1:
        write_digits(out, number // 10, least - 1)
    out.append(48 + int(number % 10))


def checksum(data: bytes, at: i64, stop: i64) -> i64:
    """The sum of these bytes, modulo 256. Four sums in one word add eight at a time."""
    sums: i64 = 0
    while at + 8 <= stop:
        word = read_i64_le(data, at)
        sums += (word & _EVERY_OTHER_BYTE) + (word >> 8 & _EVERY_OTHER_BYTE)
        sums &= _EVERY_OTHER_BYTE
        at += 8
    total = sums + (sums >> 16) + (sums >> 32) + (sums >> 48)
    while at < stop:
        total += data[at]
        at += 1
    return total & 255
