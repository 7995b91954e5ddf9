"""Writes a table's columns as the bytes that protobuf would, for `frequent_tables.py`."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64, u8

from openbell.domain.orders import OrderTerms
from openbell.protocols.internal.column_reader import LENGTH_DELIMITED, Irregular

_SIGNED_LIMIT: Final = 1 << 61
_TERMS_COMPARED: Final = 8


@final
class ColumnWriter:
    """Give it a column's value for each row, and end a column of numbers with `end_numbers`."""

    def __init__(self) -> None:
        self._table: Final = BytesWriter()
        # A packed column's length comes first, so its numbers wait here.
        self._numbers: Final = BytesWriter()
        self._last = ""
        self._last_encoded = b""

    def number(self, value: i64) -> None:
        _write_varint(self._numbers, value)

    def signed(self, value: i64) -> None:
        if not -_SIGNED_LIMIT < value < _SIGNED_LIMIT:
            raise Irregular
        self.number(2 * value if value >= 0 else -2 * value - 1)

    def fixed(self, value: i64) -> None:
        write_i64_le(self._numbers, value)

    def end_numbers(self, column: i64) -> None:
        self._write_field(column, self._numbers.getvalue())
        self._numbers.truncate(0)

    def string(self, column: i64, value: str) -> None:
        if value is not self._last:
            self._last, self._last_encoded = value, value.encode()
        self._write_field(column, self._last_encoded)

    def finish(self) -> bytes:
        return self._table.getvalue()

    def _write_field(self, column: i64, data: bytes) -> None:
        _write_varint(self._table, column << 3 | LENGTH_DELIMITED)
        _write_varint(self._table, len(data))
        self._table.write(data)


def add_distinct(distinct: list[OrderTerms], terms: OrderTerms) -> None:
    """Most orders share a few terms, and those few show which of the terms' columns are in use."""
    for at in range(min(i64(len(distinct)), _TERMS_COMPARED)):
        if distinct[at] is terms:
            return
    distinct.append(terms)


def _write_varint(out: BytesWriter, value: i64) -> None:
    if 0 <= value < 128:
        out.append(u8(value))
    else:
        _write_long_varint(out, value)


def _write_long_varint(out: BytesWriter, value: i64) -> None:
    if value < 0:
        raise Irregular
    while value >= 128:
        out.append(u8(value & 127 | 128))
        value >>= 7
    out.append(u8(value))
