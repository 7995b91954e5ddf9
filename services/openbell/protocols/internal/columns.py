"""Commands and events to and from batches, which have a table of columns for each kind.

The frequent kinds have code of their own, in `frequent_tables.py`. It gives the same bytes and rows
as `table.py`, which takes all the others, and any table that the first finds irregular.

A later release may add kinds and columns. A reader of events passes over those that it does not
know. A command with one is refused whole, since without that term it would mean something else.
"""

from collections.abc import Collection, Sequence
from types import ModuleType
from typing import Any, Final, Generic, TypeVar, final

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from librt.strings import BytesWriter
from mypy_extensions import i64, mypyc_attr, u8

from openbell.domain import commands, events
from openbell.protocols.internal.column_reader import Irregular
from openbell.protocols.internal.frequent_tables import READERS, WRITERS
from openbell.protocols.internal.table import UPGRADE, Table
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1 import commands_pb2, events_pb2

Row = TypeVar("Row")

_IS_COMPILED: Final = not __file__.endswith(".py")
_KINDS: Final = 256  # A row's kind is one byte.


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


@final
@mypyc_attr(acyclic=True)
class _Group:
    """A batch's rows of one kind."""

    def __init__(self, kind: u8) -> None:
        self.kind = kind
        self.rows: list[Any] = []
        self.count: i64 = 0
        self.taken: i64 = 0


@final
class Codec(Generic[Row]):
    def __init__(
        self,
        batch_type: Any,
        module: ModuleType,
        *,
        strict: bool = False,
        use_generated: bool = _IS_COMPILED,
    ) -> None:
        """With `strict`, a column that it does not know is an error.

        The generated code is several times faster than protobuf's if compiled, and slower if not.
        """
        self._strict = strict
        self._readers = READERS if use_generated else {}
        self._writers = WRITERS if use_generated else {}
        self._batch_type = _unopened(batch_type)
        fields = [field for field in batch_type.DESCRIPTOR.fields if field.name != "kinds"]
        tables = [Table(field, module) for field in fields]
        self._tables = {table.kind: table for table in tables}
        self._by_type: dict[object, Table] = {table.row_type: table for table in tables}

    def encode(self, rows: Sequence[Row]) -> bytes:
        kinds = BytesWriter()
        groups: dict[object, _Group] = {}
        for row in list(rows):
            group = groups.get(type(row))
            if group is None:
                group = groups[type(row)] = _Group(self._by_type[type(row)].kind)
            kinds.append(group.kind)
            group.rows.append(row)
        fields = {"kinds": kinds.getvalue()}
        for row_type, group in groups.items():
            table = self._by_type[row_type]
            fields[table.name] = self._write(table, group.rows)
        data: bytes = self._batch_type(**fields).SerializeToString()
        return data

    def kinds_of(self, types: Collection[type]) -> bytes:
        return bytes(sorted([self._by_type[each].kind for each in types]))

    def kinds_in(self, data: bytes) -> set[int]:
        kinds: bytes = parse(self._batch_type, data).kinds
        found: set[int] = set()
        while kinds:  # A pass in C for each kind is quicker than a step here for each row.
            found.add(kinds[0])
            kinds = kinds.translate(None, kinds[:1])
        return found

    def decode(self, data: bytes, only: Collection[type] | None = None) -> list[Row]:
        """The rows in order. Kinds that are not in `only` never become objects, known or not."""
        batch = parse(self._batch_type, data)
        kinds: bytes = batch.kinds
        by_kind: list[_Group | None] = [None] * _KINDS
        wanted: list[_Group] = []
        for group in _count_kinds(kinds, by_kind):
            table = self._tables.get(group.kind)
            if table is None and only is None:
                raise BadFrame(f"unknown kind {group.kind}; {UPGRADE}")
            if table is not None and (only is None or table.row_type in only):
                group.rows = self._read(table, getattr(batch, table.name), group.count)
                wanted.append(group)
            else:
                by_kind[group.kind] = None
        if len(wanted) <= 1:
            return wanted[0].rows if wanted else []
        return _interleave(kinds, by_kind)

    def _write(self, table: Table, rows: list[Any]) -> bytes:
        writer = self._writers.get(table.row_type)
        if writer is not None:
            try:
                return writer(rows)
            except Irregular:
                pass
        return table.write(rows)

    def _read(self, table: Table, data: bytes, count: i64) -> list[Any]:
        reader = self._readers.get(table.row_type)
        if reader is not None:
            try:
                return reader(data, count)
            except Irregular:
                pass
        try:
            return table.read(data, count, self._strict)
        except KeyError as error:
            raise BadFrame(f"unknown enum value {error}; {UPGRADE}") from None


def _count_kinds(kinds: bytes, by_kind: list[_Group | None]) -> list[_Group]:
    groups: list[_Group] = []
    for at in range(i64(len(kinds))):
        group = by_kind[kinds[at]]
        if group is None:
            group = by_kind[kinds[at]] = _Group(kinds[at])
            groups.append(group)
        group.count += 1
    return groups


def _interleave(kinds: bytes, by_kind: list[_Group | None]) -> list[Any]:
    rows: list[Any] = []
    for at in range(i64(len(kinds))):
        group = by_kind[kinds[at]]
        if group is not None:
            rows.append(group.rows[group.taken])
            group.taken += 1
    return rows


COMMANDS: Codec[commands.Command] = Codec(commands_pb2.Commands, commands, strict=True)
EVENTS: Codec[events.EngineEvent] = Codec(events_pb2.Events, events)
