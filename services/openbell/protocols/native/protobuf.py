"""Protobuf's wire format, written and read in place, for the messages that are most frequent.

The library makes a Python object of each message and field that is used, which costs more than all
else that the gateway does for a request.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

VARINT: Final = 0
DELIMITED: Final = 2
_MORE: Final = 128  # Set in each byte of a varint but its last.


def write_number(out: BytesWriter, field: int, value: int) -> None:
    """Like the library, it leaves out a 0."""
    if value:
        write_optional(out, field, value)


def write_optional(out: BytesWriter, field: int, value: int) -> None:
    _write_varint(out, field << 3 | VARINT)
    _write_varint(out, value if value >= 0 else value + (1 << 64))


def write_string(out: BytesWriter, field: int, text: str) -> None:
    """Like the library, it leaves out an empty one."""
    if text:
        data = text.encode()
        _write_varint(out, field << 3 | DELIMITED)
        _write_varint(out, len(data))
        out.write(data)


def write_message(out: BytesWriter, field: int, fields: BytesWriter) -> None:
    """Moves what has been written to `fields`, and leaves that empty."""
    _write_varint(out, field << 3 | DELIMITED)
    _write_varint(out, len(fields))
    out.write(fields.getvalue())
    fields.truncate(0)


def _write_varint(out: BytesWriter, value: int) -> None:
    while value >= _MORE:
        out.append(value & 127 | _MORE)
        value >>= 7
    out.append(value)


@final
class FieldScanner:
    """Steps through the fields of a message that the library has already found to be valid.

    After `next`, a number is in `value`, and a string or a message goes from `value` to `at`.
    """

    def __init__(self, data: bytes) -> None:
        self.at: i64 = 0
        self.value: i64 = 0
        self.gave_up = False  # At a fixed-width field, a group, or a number that needs ten bytes.
        self._data: Final = data
        self._end: i64 = len(data)

    def open(self, start: i64, end: i64) -> None:
        self.at, self._end, self.gave_up = start, end, False

    def next(self) -> i64:
        """The next field's tag: its number times 8, plus its wire type. 0 if there is no more."""
        if self.at >= self._end:
            return 0
        tag = self._varint()
        if tag & 7 != VARINT and tag & 7 != DELIMITED:
            self.gave_up = True
            return 0
        self.value = self._varint()
        if tag & 7 == DELIMITED:
            self.value, self.at = self.at, self.at + self.value
        return 0 if self.gave_up else tag

    def _varint(self) -> i64:
        value: i64 = 0
        shift: i64 = 0
        while shift < 63:
            byte: i64 = self._data[self.at]
            self.at += 1
            value |= (byte & 127) << shift
            if byte < _MORE:
                return value
            shift += 7
        self.gave_up = True
        return 0
