"""Reads a table's columns straight from its protobuf bytes, for `frequent_tables.py`.

It takes only what `column_writer.py` writes: known columns in order, packed, with no negative
number. For anything else it raises Irregular, and protobuf's own parser reads or refuses the table.
"""

from enum import IntEnum
from typing import Any, Final, final

from librt.strings import read_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64

from openbell.domain.orders import OrderTerms, shared_terms

LENGTH_DELIMITED: Final = 2  # Protobuf's wire type for strings and packed numbers.
_NAME_BYTES: Final = 14  # A longer string is not looked for among the recent names.
_PADDING: Final = bytes(16)  # So that a name at the end can be read as two whole words.
_NAME_PLACES: Final = 1 << 15
_MIXER: Final = 0x2545F4914F6CDD1D  # Any odd number with its bits well mixed.
_TERMS_PLACES: Final = 1 << 10


class Irregular(Exception):
    """The table is not in the usual form. That does not mean that it is wrong."""


def members_by_value(kind: type[IntEnum]) -> list[Any]:
    members = {int(member): member for member in kind}
    return [members.get(value) for value in range(max(members) + 1)]


_PLAIN_VALUES: Final[Any] = OrderTerms().values
_TERM_MEMBERS: Final[list[list[Any] | None]] = [
    members_by_value(type(value)) if isinstance(value, IntEnum) else None for value in _PLAIN_VALUES
]


@final
class _Recent:
    """The strings and terms that were read lately, each at the place that its hash gives.

    Accounts and symbols repeat from row to row. Reusing the object saves making it, and then
    hashing it at each look-up in a dict.
    """

    def __init__(self) -> None:
        self.name_keys = vec[i64]([0] * (2 * _NAME_PLACES))
        self.names = [""] * _NAME_PLACES
        self.terms: list[_KnownTerms | None] = [None] * _TERMS_PLACES


@final
class _KnownTerms:
    def __init__(self, columns: i64, values: vec[i64], terms: OrderTerms) -> None:
        self.columns = columns  # A bit for each term that has a column.
        self.values = values
        self.terms = terms


_RECENT: Final = _Recent()


@final
class ColumnReader:
    """Call `next_column`, and then read one value for each row."""

    def __init__(self, data: bytes, rows: i64) -> None:
        self._data: Final = data + _PADDING
        self._text: Final = data.decode("latin-1")  # An ASCII string is a slice of this.
        self._end: i64 = len(data)
        self._rows = rows
        self._at: i64 = 0
        self._column: i64 = 0
        self._columns_seen: i64 = 0
        self._column_end: i64 = 0
        self._last_name = ""
        self._last_first: i64 = 0  # With the next, that name's bytes and length as two words.
        self._last_second: i64 = 0
        self._term_columns: i64 = 0
        self._term_places = vec[i64]()
        self._term_values = vec[i64]()  # One column after another.

    def next_column(self) -> i64:
        """Its field number, or 0 at the end of the table."""
        if self._at != self._column_end or self._at > self._end:
            raise Irregular
        if self._at == self._end:
            return 0
        tag = self._tag_here()
        if tag & 7 != LENGTH_DELIMITED or not self._column < tag >> 3 < 63:
            raise Irregular
        self._column = tag >> 3
        self._columns_seen |= i64(1) << self._column
        return self._column

    def require(self, column: i64) -> None:
        """A column of an enum with no zero cannot be left out."""
        if not self._columns_seen >> column & 1:
            raise Irregular

    def begin_numbers(self) -> None:
        self.number()
        length = self._length()
        self._column_end = self._at + length

    def number(self) -> i64:
        at = self._at
        if at >= self._end:
            raise Irregular
        value: i64 = self._data[at]
        if value < 128:
            self._at = at + 1
            return value
        return self._long_number(value & 127, at + 1)

    def fixed(self) -> i64:
        at = self._at
        if at + 8 > self._end:
            raise Irregular
        self._at = at + 8
        return read_i64_le(self._data, at)

    def member(self, members: list[Any]) -> Any:
        return _member(members, self.number())

    def text(self) -> str:
        """A string that is seldom the same as another row's, such as an order's id."""
        start = self._next_string()
        return self._string(start, self._at)

    def name(self) -> str:
        """A string that many rows share, such as a symbol."""
        start = self._next_string()
        length = self._at - start
        if length > _NAME_BYTES:
            return self._string(start, self._at)
        first = self._word(start, min(length, 7)) | length << 56
        second = self._word(start + 7, max(length - 7, 0))
        if first != self._last_first or second != self._last_second:
            self._last_first, self._last_second = first, second
            self._last_name = self._recent_name(start, first, second)
        return self._last_name

    def term_column(self, place: i64, coding: str) -> None:
        """Reads the whole column of the term that has this place in TERM_NAMES."""
        self.begin_numbers()
        self._term_columns |= i64(1) << place
        self._term_places = append(self._term_places, place)
        values, is_fixed, is_signed = self._term_values, coding == "fixed", coding == "signed"
        for _ in range(self._rows):
            value = self.fixed() if is_fixed else self.number()
            values = append(values, value >> 1 ^ -(value & 1) if is_signed else value)
        self._term_values = values

    def terms(self, row: i64) -> OrderTerms:
        """Once all the columns have been read."""
        values, rows, count = self._term_values, self._rows, len(self._term_places)
        place = self._term_columns
        for at in range(count):
            place = (place ^ values[at * rows + row]) * _MIXER >> 48 & (_TERMS_PLACES - 1)
        known = _RECENT.terms[place]
        if known is not None and known.columns == self._term_columns:
            for at in range(count):
                if known.values[at] != values[at * rows + row]:
                    break
            else:
                return known.terms
        known = _RECENT.terms[place] = self._new_terms(row)
        return known.terms

    def _recent_name(self, start: i64, first: i64, second: i64) -> str:
        place = (first ^ second * 31) * _MIXER >> 48 & (_NAME_PLACES - 1)
        recent = _RECENT
        if recent.name_keys[2 * place] != first or recent.name_keys[2 * place + 1] != second:
            recent.names[place] = self._string(start, self._at)
            recent.name_keys[2 * place], recent.name_keys[2 * place + 1] = first, second
        return recent.names[place]

    def _new_terms(self, row: i64) -> _KnownTerms:
        arguments, key = list(_PLAIN_VALUES), vec[i64]()
        for at in range(len(self._term_places)):
            place, value = self._term_places[at], self._term_values[at * self._rows + row]
            members = _TERM_MEMBERS[place]
            arguments[place] = value if members is None else _member(members, value)
            key = append(key, value)
        return _KnownTerms(self._term_columns, key, shared_terms(*arguments))

    def _long_number(self, value: i64, at: i64) -> i64:
        """The padding ends any number that is cut short."""
        shift: i64 = 7
        while shift < 63:
            byte: i64 = self._data[at]
            at += 1
            value |= (byte & 127) << shift
            if byte < 128:
                if byte == 0:
                    break
                self._at = at
                return value
            shift += 7
        raise Irregular

    def _tag_here(self) -> i64:
        at = self._at
        tag = self.number()
        self._at = at
        return tag

    def _length(self) -> i64:
        length = self.number()
        if length > self._end - self._at:
            raise Irregular
        return length

    def _next_string(self) -> i64:
        """Moves past it, and returns where it starts. Each string has the column's tag again."""
        if self.number() != self._column << 3 | LENGTH_DELIMITED:
            raise Irregular
        length = self._length()
        start = self._at
        self._at = self._column_end = start + length
        return start

    def _word(self, start: i64, length: i64) -> i64:
        return read_i64_le(self._data, start) & ((i64(1) << 8 * length) - 1)

    def _string(self, start: i64, end: i64) -> str:
        text = self._text[start:end]
        if text.isascii():
            return text
        try:
            return self._data[start:end].decode()
        except UnicodeDecodeError:
            raise Irregular from None


def _member(members: list[Any], value: i64) -> Any:
    member = members[value] if value < len(members) else None
    if member is None:
        raise Irregular
    return member
