"""Protobuf's wire format, written and read in place.

The library makes a Python object of each message and field that is used, which would cost more than
all else that the generator does for a request.
"""

from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import vec
from mypy_extensions import i64, u8

from openbell.protocols.native.frames import BadFrame

_VARINT: Final = 0
_FIXED_64: Final = 1
_DELIMITED: Final = 2
_FIXED_32: Final = 5
_MORE: Final = 128  # Set in each byte of a varint but its last.
_KEPT_FIELDS: Final = 16


def write_varint(out: BytesWriter, field: i64, value: i64) -> None:
    """It must not be negative. Here and below, the field's number is under 16."""
    out.append(u8(field << 3 | _VARINT))
    _write_bare(out, value)


def start_field(out: BytesWriter, field: i64) -> i64:
    """Starts a string or a message. Once it is written, pass the result to `end_field`."""
    out.append(u8(field << 3 | _DELIMITED))
    out.append(0)
    return len(out)


def end_field(out: BytesWriter, start: i64) -> None:
    length = i64(len(out)) - start
    if length < _MORE:
        out[start - 1] = u8(length)
    else:
        value = out.getvalue()[start:]
        out.truncate(start - 1)
        _write_bare(out, length)
        out.write(value)


def write_text(out: BytesWriter, field: i64, text: str) -> None:
    start = start_field(out, field)
    out.write(text.encode())
    end_field(out, start)


def _write_bare(out: BytesWriter, value: i64) -> None:
    while value >= _MORE:
        out.append(u8(value & 127 | _MORE))
        value >>= 7
    out.append(u8(value))


@final
class FieldReader:
    """Steps through a message's fields. A string or a message is the bytes from `value` to `at`."""

    def __init__(self) -> None:
        self.at: i64 = 0
        self.value: i64 = 0
        self.is_delimited = False
        self._end: i64 = 0

    def open(self, start: i64, end: i64) -> None:
        self.at, self._end = start, end

    def next(self, data: bytes) -> i64:
        """The next field's number, or 0 after the last."""
        if self.at == self._end:
            return 0
        key = self._varint(data)
        kind = key & 7
        self.is_delimited = kind == _DELIMITED
        if kind == _VARINT:
            self.value = self._varint(data)
        elif kind == _DELIMITED:
            self._skip(self._varint(data))
        elif kind in (_FIXED_64, _FIXED_32):
            self._skip(8 if kind == _FIXED_64 else 4)
        else:
            raise _not_protobuf()
        if key < 8:
            raise _not_protobuf()
        return key >> 3

    def _skip(self, length: i64) -> None:
        if not 0 <= length <= self._end - self.at:
            raise _not_protobuf()
        self.value = self.at
        self.at += length

    def _varint(self, data: bytes) -> i64:
        at = self.at
        value: i64 = 0
        shift: i64 = 0
        while at < self._end and shift <= 63:
            byte = i64(data[at])
            at += 1
            if shift < 63:
                value |= (byte & 127) << shift
            elif byte & 1:  # The sign.
                value = value - (1 << 62) - (1 << 62)
            if byte < _MORE:
                self.at = at
                return value
            shift += 7
        raise _not_protobuf()


@final
class FlatMessage:
    """The fields under 16 of the message that was read last. One that it lacks is 0, or empty."""

    def __init__(self) -> None:
        self._reader = FieldReader()
        self._numbers: i64 = 0  # A bit for each field that is a number,
        self._texts: i64 = 0  # and for each that is not.
        self._values = vec[i64]([0] * _KEPT_FIELDS)
        self._ends = vec[i64]([0] * _KEPT_FIELDS)

    def read(self, data: bytes, start: i64, end: i64) -> None:
        reader, values, ends = self._reader, self._values, self._ends
        self._numbers = self._texts = 0
        reader.open(start, end)
        while field := reader.next(data):
            if field < _KEPT_FIELDS:
                values[field] = reader.value
                ends[field] = reader.at
                if reader.is_delimited:
                    self._texts |= 1 << field
                    self._numbers &= ~(1 << field)
                else:
                    self._numbers |= 1 << field
                    self._texts &= ~(1 << field)

    def number(self, field: i64) -> i64:
        return self._values[field] if self._numbers >> field & 1 else 0

    def start(self, field: i64) -> i64:
        return self._values[field] if self._texts >> field & 1 else 0

    def end(self, field: i64) -> i64:
        return self._ends[field] if self._texts >> field & 1 else 0


def _not_protobuf() -> BadFrame:
    return BadFrame("a frame is not protobuf")
