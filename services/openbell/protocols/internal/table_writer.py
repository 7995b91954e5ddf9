"""Writes a table's columns as the bytes that protobuf would, for `frequent_tables.py`."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64, u8

from openbell.domain.orders import OrderTerms
from openbell.protocols.internal.table_reader import LENGTH_DELIMITED, Irregular

_SIGNED_LIMIT: Final = 1 << 61
_TERMS_COMPARED: Final = 8


@final
class TableWriter:
    """Give it each row's value, and then end the column. One that is all zeros is left out."""

    def __init__(self) -> None:
        self._table = BytesWriter()
        self._numbers = BytesWriter()  # A packed column's length comes first, so it waits here.
        self._bits: i64 = 0  # Not 0 once the column has a value that is not 0 or empty.
        self._column_start: i64 = 0
        self._last = ""
        self._last_encoded = b""

    def number(self, value: i64) -> None:
        self._bits |= value
        _write_varint(self._numbers, value)

    def signed(self, value: i64) -> None:
        if not -_SIGNED_LIMIT < value < _SIGNED_LIMIT:
            raise Irregular
        self.number(2 * value if value >= 0 else -2 * value - 1)

    def fixed(self, value: i64) -> None:
        self._bits |= value
        write_i64_le(self._numbers, value)

    def end_numbers(self, column: i64) -> None:
        if self._bits:
            _write_varint(self._table, column << 3 | LENGTH_DELIMITED)
            _write_varint(self._table, len(self._numbers))
            self._table.write(self._numbers.getvalue())
        self._numbers.truncate(0)
        self._column_start, self._bits = len(self._table), 0

    def string(self, column: i64, value: str) -> None:
        if value is not self._last:
            self._last, self._last_encoded = value, value.encode()
        length: i64 = len(self._last_encoded)
        _write_varint(self._table, column << 3 | LENGTH_DELIMITED)
        _write_varint(self._table, length)
        if length:
            self._bits = 1
            self._table.write(self._last_encoded)

    def end_strings(self) -> None:
        if not self._bits:
            self._table.truncate(self._column_start)
        self._column_start, self._bits = len(self._table), 0

    def finish(self) -> bytes:
        return self._table.getvalue()


def add_distinct(distinct: list[OrderTerms], terms: OrderTerms) -> None:
    """Most orders share a few terms, and those few show which of the terms' columns are in use."""
    for at in range(min(i64(len(distinct)), _TERMS_COMPARED)):
        if distinct[at] is terms:
            return
    distinct.append(terms)


def _write_varint(out: BytesWriter, value: i64) -> None:
    if value < 0:
        raise Irregular
    while value >= 128:
        out.append(u8(value & 127 | 128))
        value >>= 7
    out.append(u8(value))
