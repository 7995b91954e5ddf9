from enum import IntEnum
from functools import cache, partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.domain import commands, events, terms
from openbell.domain.commands import Cancel, NewOrder
from openbell.domain.orders import TERM_NAMES, OrderTerms
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.protocols.native.frames import BadFrame, Deframer, framed
from openbell.wire.v1 import commands_pb2, events_pb2, facts_pb2, terms_pb2
from openbell.wire.v1.orders_pb2 import Login

FAMILIES = [
    (COMMANDS, commands_pb2.Commands, commands, commands.Command),
    (EVENTS, events_pb2.Events, events, events.EngineEvent),
]


def any_value(field):
    if field.enum_type:
        return st.sampled_from(list(getattr(terms, field.enum_type.name)))
    by_type = {field.TYPE_STRING: st.text(max_size=4), field.TYPE_BOOL: st.booleans()}
    by_type[field.TYPE_BYTES] = st.binary(max_size=4)
    return by_type.get(field.type, st.just(0) | st.integers(-(2**63), 2**63 - 1))


def build(kind, **columns):
    if "tif" in columns:
        given = {name: columns.pop(name) for name in TERM_NAMES if name in columns}
        columns["terms"] = OrderTerms(**given)
    return kind(**columns)


@cache
def any_row(batch_type, module):
    # Built by name and decoded by position, so a column out of order fails.
    return st.one_of(
        st.builds(
            partial(build, getattr(module, table.name)),
            **{f.name: any_value(f) for f in table.fields},
        )
        for table in batch_type.DESCRIPTOR.nested_types
    )


@pytest.mark.parametrize(("codec", "batch_type", "module", "base"), FAMILIES)
@given(data=st.data())
def test_rows_come_back_equal_and_in_order(codec, batch_type, module, base, data):
    rows = data.draw(st.lists(any_row(batch_type, module)))
    assert codec.decode(codec.encode(rows)) == rows
    for row in rows:
        table = batch_type.DESCRIPTOR.nested_types_by_name[type(row).__name__]
        names = set(row.fields())
        if "terms" in names:
            # Matching turns the first into `until`, and is the only one to set the second.
            absent = "lifetime" if base is events.EngineEvent else "own_limit"
            names = names - {"terms"} | set(TERM_NAMES) - {absent}
        assert names == set(table.fields_by_name)


@pytest.mark.parametrize(("codec", "batch_type", "module", "base"), FAMILIES)
def test_every_kind_has_a_table(codec, batch_type, module, base):
    classes = {name: kind for name, kind in vars(module).items() if isinstance(kind, type)}
    kinds = {
        name
        for name, kind in classes.items()
        if issubclass(kind, base) and not kind.__subclasses__()
    }
    assert kinds == set(batch_type.DESCRIPTOR.nested_types_by_name)


def test_terms_are_those_of_the_proto():
    ours = {
        name: {member.name: member.value for member in kind if member}
        for name, kind in vars(terms).items()
        if getattr(kind, "__base__", None) is IntEnum
    }
    theirs = {
        name: {v.name.removeprefix(kind.values[0].name[:-11]): v.number for v in kind.values[1:]}
        for file in (terms_pb2, facts_pb2)
        for name, kind in file.DESCRIPTOR.enum_types_by_name.items()
    }
    assert ours == theirs


def test_unwanted_kinds_are_passed_over():
    order = NewOrder("A", "AAAA", "1", "WXYZ", terms.Side.BUY, 1, 1, OrderTerms(terms.Tif.DAY))
    data = COMMANDS.encode([Cancel("A", "1"), order, Cancel("A", "2")])
    assert COMMANDS.decode(data, {Cancel}) == [Cancel("A", "1"), Cancel("A", "2")]


@pytest.mark.parametrize(
    ("batch", "cause"),
    [
        ({"kinds": b"\x63"}, "unknown kind"),
        ({"kinds": b"\x03\x03", "cancel": {"id": ["only one"]}}, "1 values for 2 rows"),
        ({"kinds": b"\x02", "new_order": {"side": [1], "tif": [99]}}, "enum value 99"),
        ({"kinds": b"\x02", "new_order": {"side": [1]}}, "enum value 0"),
    ],
)
def test_a_malformed_batch_is_a_bad_frame(batch, cause):
    with pytest.raises(BadFrame, match=cause):
        COMMANDS.decode(commands_pb2.Commands(**batch).SerializeToString())


@given(st.integers(1, 40))
def test_a_stream_cut_anywhere_gives_the_same_frames(step):
    logins = [Login(user="A"), Login(), Login(password="B" * 20)]
    stream, deframer, frames = b"".join(map(framed, logins)), Deframer(100), []
    for start in range(0, len(stream), step):
        deframer.feed(stream[start : start + step])
        frames += iter(deframer.next, None)
    assert [Login.FromString(frame) for frame in frames] == logins
