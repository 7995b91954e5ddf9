"""Commands and events to and from batches of columns.

One codec serves every kind: a table in the .proto file is named after its class, and its columns
after the fields, in order. The loops over rows are all `map`s, so they run in C.

A later release may add kinds and columns. A reader of events passes over those that it does not
know. A command with one is refused whole, since without that term it would mean something else.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from itertools import repeat
from operator import attrgetter, itemgetter
from types import ModuleType
from typing import Any, Generic, TypeVar

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.unknown_fields import UnknownFieldSet

from openbell.domain import commands, events
from openbell.domain import terms as enums
from openbell.domain.orders import TERM_NAMES, OrderTerms
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1 import commands_pb2, events_pb2

Row = TypeVar("Row")
_ZEROS = {
    FieldDescriptor.TYPE_STRING: "",
    FieldDescriptor.TYPE_BYTES: b"",
    FieldDescriptor.TYPE_BOOL: False,
}
_UPGRADE = "if a later release wrote it, upgrade this one"


class _Table:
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

    def read(self, data: bytes, count: int, strict: bool) -> Iterator[Any]:
        message = parse(self._message, data)
        if strict and len(unknown := UnknownFieldSet(message)):
            raise BadFrame(f"unknown column {unknown[0].field_number} of {self.name}; {_UPGRADE}")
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
        return map(self.row_type, *columns)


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


def _unopened(batch_type: Any) -> Any:
    """The batch with each table as bytes, which is the same on the wire, so that a service parses
    only the tables that it needs.
    """
    file = FileDescriptorProto(name="unopened.proto", syntax="proto3")
    message = file.message_type.add(name="Unopened")
    for field in batch_type.DESCRIPTOR.fields:
        message.field.add(
            name=field.name, number=field.number, type=FieldDescriptorProto.TYPE_BYTES
        )
    pool = DescriptorPool()
    pool.Add(file)
    return GetMessageClass(pool.FindMessageTypeByName("Unopened"))


class Codec(Generic[Row]):
    def __init__(self, batch_type: Any, module: ModuleType, *, strict: bool = False) -> None:
        """With `strict`, a column that it does not know is an error."""
        self._strict = strict
        self._batch_type = _unopened(batch_type)
        fields = [field for field in batch_type.DESCRIPTOR.fields if field.name != "kinds"]
        tables = [_Table(field, module) for field in fields]
        self._tables = {table.kind: table for table in tables}
        self._by_type: dict[object, _Table] = {table.row_type: table for table in tables}

    def encode(self, rows: Sequence[Row]) -> bytes:
        kinds: list[int] = []
        groups: dict[int, list[Any]] = {}
        for row in list(rows):
            kind = self._by_type[type(row)].kind
            kinds.append(kind)
            group = groups.get(kind)
            if group is None:
                groups[kind] = [row]
            else:
                group.append(row)
        fields = {"kinds": bytes(kinds)}
        for kind, group in groups.items():
            table = self._tables[kind]
            fields[table.name] = table.write(group)
        data: bytes = self._batch_type(**fields).SerializeToString()
        return data

    def kinds_of(self, types: Collection[type]) -> bytes:
        return bytes(sorted([self._by_type[each].kind for each in types]))

    def kinds_in(self, data: bytes) -> set[int]:
        return set(parse(self._batch_type, data).kinds)

    def decode(self, data: bytes, only: Collection[type] | None = None) -> list[Row]:
        """The rows in order. Kinds that are not in `only` never become objects, known or not."""
        batch = parse(self._batch_type, data)
        kinds: bytes = batch.kinds
        readers: dict[int, Iterator[Row]] = {}
        unwanted: list[int] = []
        try:
            for kind in set(kinds):
                table = self._tables.get(kind)
                if table is None and only is None:
                    raise BadFrame(f"unknown kind {kind}; {_UPGRADE}")
                if table is not None and (only is None or table.row_type in only):
                    stored = getattr(batch, table.name)
                    readers[kind] = table.read(stored, kinds.count(kind), self._strict)
                else:
                    unwanted.append(kind)
            wanted = kinds.translate(None, bytes(unwanted)) if unwanted else kinds
            return list(map(next, map(readers.__getitem__, wanted)))
        except KeyError as error:
            raise BadFrame(f"unknown enum value {error}; {_UPGRADE}") from None


COMMANDS: Codec[commands.Command] = Codec(commands_pb2.Commands, commands, strict=True)
EVENTS: Codec[events.EngineEvent] = Codec(events_pb2.Events, events)
