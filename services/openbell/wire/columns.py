"""Commands and events to and from batches of columns.

One codec serves every kind: a table in the .proto file is named after its class, and its columns
after the fields, in order. The loops over rows are all `map`s, so they run in C.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import repeat
from operator import attrgetter
from types import ModuleType
from typing import Any, Generic, TypeVar

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from openbell.domain import commands, events, terms
from openbell.wire.frames import BadFrame, parse
from openbell.wire.v1 import commands_pb2, events_pb2

Row = TypeVar("Row")
_ZEROS = {
    FieldDescriptor.TYPE_STRING: "",
    FieldDescriptor.TYPE_BYTES: b"",
    FieldDescriptor.TYPE_BOOL: False,
}


class _Column:
    def __init__(self, field: Any) -> None:
        self.name: str = field.name
        self.get = attrgetter(field.name)
        self._zero = _ZEROS.get(field.type, 0)
        self._member: Callable[[Any], Any] | None = None
        if field.enum_type is not None:
            members = getattr(terms, field.enum_type.name)
            self._member = {int(member): member for member in members}.__getitem__

    def read(self, stored: Sequence[Any] | None, count: int) -> Iterable[Any]:
        if stored is not None and len(stored) != count:
            raise BadFrame(f"column {self.name} has {len(stored)} values for {count} rows")
        values = repeat(self._zero, count) if stored is None else stored[:]
        return values if self._member is None else map(self._member, values)


class _Table:
    def __init__(self, field: Any, module: ModuleType) -> None:
        self.name: str = field.name
        self.kind: int = field.number
        self.row_type: type = getattr(module, field.message_type.name)
        self._columns = [_Column(column) for column in field.message_type.fields]

    def write(self, rows: list[Any]) -> dict[str, list[Any]]:
        columns = {column.name: list(map(column.get, rows)) for column in self._columns}
        return {name: values for name, values in columns.items() if any(values)}

    def read(self, table: Message, count: int) -> Iterator[Any]:
        stored = {field.name: values for field, values in table.ListFields()}
        columns = [column.read(stored.get(column.name), count) for column in self._columns]
        return map(self.row_type, *columns)


class Codec(Generic[Row]):
    def __init__(self, batch_type: type[Message], module: ModuleType) -> None:
        self._batch_type = batch_type
        fields = [field for field in batch_type.DESCRIPTOR.fields if field.name != "kinds"]
        tables = [_Table(field, module) for field in fields]
        self._tables = {table.kind: table for table in tables}
        self._kinds = {table.row_type: table.kind for table in tables}

    def encode(self, rows: Sequence[Row]) -> bytes:
        kinds = bytes(map(self._kinds.__getitem__, map(type, rows)))
        groups: defaultdict[int, list[Row]] = defaultdict(list)
        for kind, row in zip(kinds, rows, strict=True):
            groups[kind].append(row)
        fields: dict[str, Any] = {"kinds": kinds}
        for kind, group in groups.items():
            table = self._tables[kind]
            fields[table.name] = table.write(group)
        return self._batch_type(**fields).SerializeToString()

    def decode(self, data: bytes, only: Collection[type] | None = None) -> list[Row]:
        """The rows in order. Kinds that are not in `only` never become objects."""
        batch: Any = parse(self._batch_type, data)
        kinds: bytes = batch.kinds
        readers: dict[int, Iterator[Row]] = {}
        unwanted = bytearray()
        try:
            for kind in set(kinds):
                table = self._tables[kind]
                if only is None or table.row_type in only:
                    readers[kind] = table.read(getattr(batch, table.name), kinds.count(kind))
                else:
                    unwanted.append(kind)
            return list(map(next, map(readers.__getitem__, kinds.translate(None, unwanted))))
        except KeyError as error:
            raise BadFrame(f"unknown kind or enum value {error}") from None


COMMANDS: Codec[commands.Command] = Codec(commands_pb2.Commands, commands)
EVENTS: Codec[events.Event] = Codec(events_pb2.Events, events)
