"""Any kind of command or event to and from its table, through protobuf's own classes.

A table in the .proto file is named after its class, and its columns after the fields, in order.
The loops over rows are all `map`s, so they run in C even when this file is interpreted.
"""

from functools import cache, lru_cache
from itertools import islice, repeat
from operator import attrgetter, itemgetter
from types import ModuleType
from typing import Any, final

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.unknown_fields import UnknownFieldSet

from openbell.domain import terms as enums
from openbell.domain.orders import TERM_NAMES, OrderTerms
from openbell.protocols.native.frames import BadFrame, parse

_ZEROS = {
    FieldDescriptor.TYPE_STRING: "",
    FieldDescriptor.TYPE_BYTES: b"",
    FieldDescriptor.TYPE_BOOL: False,
}
UPGRADE = "if a later release wrote it, upgrade this one"


@final
class Table:
    def __init__(self, field: Any, module: ModuleType) -> None:
        columns = list(field.message_type.fields)
        self.name: str = field.name
        self.kind: int = field.number
        self.row_type: Any = getattr(module, field.message_type.name)
        self._message: Any = GetMessageClass(field.message_type)
        self._columns = columns  # Kept, or protobuf would make them anew for each batch.
        names: list[str] = [column.name for column in columns]
        # An order's terms are one field of its class, which stands where the `tif` column does.
        self._terms_at = names.index("tif") if "tif" in names else -1
        terms = TERM_NAMES if self._terms_at >= 0 else ()
        self._term_columns = {at: name for at, name in enumerate(names) if name in terms}
        self._own_columns = [at for at, name in enumerate(names) if name not in terms]
        own = [names[at] for at in self._own_columns]
        self._names = [*own, *terms]
        # The last item is only read as the terms. It also makes even one field come as a tuple.
        self._fields: Any = attrgetter(*own, "terms.values" if terms else own[0])
        self._members = [_members(column) for column in columns]
        self._blanks = [
            repeat(_ZEROS.get(column.type, 0) if members is None else members.get(0))
            for column, members in zip(columns, self._members, strict=True)
        ]
        # An enum with no zero cannot be left out.
        self._required = [i for i, each in enumerate(self._members) if each and 0 not in each]

    def write(self, rows: list[Any]) -> bytes:
        """A column that is all zeros is left out."""
        columns: dict[str, Any] = {}
        if len(rows) == 1:
            row: tuple[Any, ...] = self._fields(rows[0])
            if self._term_columns:
                row = row[:-1] + row[-1]
            for name, value in zip(self._names, row, strict=False):
                if value:
                    columns[name] = [value]
        else:
            by_column: list[Any] = list(zip(*map(self._fields, rows), strict=True))
            if self._term_columns:
                columns = _term_columns(by_column.pop())
            for name, values in zip(self._names, by_column, strict=False):
                if any(values):
                    columns[name] = values
        data: bytes = self._message(**columns).SerializeToString()
        return data

    def read(self, data: bytes, count: int, strict: bool) -> list[Any]:
        message = parse(self._message, data)
        if strict and len(unknown := UnknownFieldSet(message)):
            raise BadFrame(f"unknown column {unknown[0].field_number} of {self.name}; {UPGRADE}")
        columns: list[Any] = list(self._blanks)
        for field, stored in message.ListFields():
            index: int = field.index
            values: list[Any] = stored[:]
            if len(values) != count:
                raise BadFrame(f"column {field.name} has {len(values)} values for {count} rows")
            members = self._members[index]
            columns[index] = values if members is None else map(members.__getitem__, values)
        for index in self._required:
            if columns[index] is self._blanks[index]:
                raise KeyError(0)
        if self._term_columns:
            given = [at for at in self._term_columns if columns[at] is not self._blanks[at]]
            reader = _terms_reader(tuple([self._term_columns[at] for at in given]))
            terms = map(reader, *[columns[at] for at in given])
            columns = [columns[at] for at in self._own_columns]
            columns.insert(self._terms_at, terms)
        return list(islice(map(self.row_type, *columns), count))


def _term_columns(rows: tuple[Any, ...]) -> dict[str, Any]:
    """Most orders share their terms with many others, so few rows show which columns are in use."""
    distinct = dict(zip(map(id, rows), rows, strict=True)).values()
    return {
        TERM_NAMES[at]: list(map(itemgetter(at), rows))
        for at, values in enumerate(zip(*distinct, strict=True))
        if any(values)
    }


@cache
def _terms_reader(names: tuple[str, ...]) -> Any:
    """Makes OrderTerms from just these columns. Most batches leave most terms out, and a short key
    is quicker to look up.
    """
    plain = OrderTerms()

    def read(*values: int) -> OrderTerms:
        return plain.changed(**dict(zip(names, values, strict=True)))

    return lru_cache(maxsize=1024)(read)


def _members(column: Any) -> dict[int, Any] | None:
    if column.enum_type is None:
        return None
    return {int(member): member for member in getattr(enums, column.enum_type.name)}
