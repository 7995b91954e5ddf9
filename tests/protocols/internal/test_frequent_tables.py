"""The generated code against protobuf's own, which every other kind goes through."""

import random

import pytest

from build_tools import tables
from openbell.domain import commands, events, terms
from openbell.protocols.internal.columns import Codec
from openbell.protocols.internal.frequent_tables import READERS, WRITERS
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1 import commands_pb2, events_pb2
from tests.protocols.internal.test_columns import build

FAMILIES = [(commands_pb2.Commands, commands, True), (events_pb2.Events, events, False)]
TEXTS = ["", "A", "A\0", "WXYZ", "1234567", "12345678", "x" * 14, "x" * 15, "é", "名" * 70]
NUMBERS = [0, 1, 127, 128, 16_384, 1_000_000, 2**31 - 1, 2**56, 2**63 - 1]


def random_value(rng, column, irregular):
    if column.enum_type:
        return rng.choice(list(getattr(terms, column.enum_type.name)))
    if column.type == column.TYPE_STRING:
        return rng.choice([*TEXTS, f"{rng.getrandbits(20):x}"])
    if column.type == column.TYPE_BOOL:
        return rng.random() < 0.5
    if column.type == column.TYPE_SINT64 and not irregular:
        return rng.randint(-300, 300)
    return rng.choice([*NUMBERS, -1, -(2**63)] if irregular else NUMBERS)


def random_rows(rng, batch_type, module, irregular=False):
    """Of one frequent kind. About half of its columns hold only one value, often 0."""
    frequent = [kind for kind in READERS if getattr(module, kind.__name__, None) is kind]
    kind = rng.choice(frequent)
    columns = batch_type.DESCRIPTOR.nested_types_by_name[kind.__name__].fields
    same = {}
    for column in columns:
        if rng.random() < 0.5:
            value = random_value(rng, column, False)
            same[column.name] = value if column.enum_type else type(value)()
    return [
        build(kind, **{each.name: random_value(rng, each, irregular) for each in columns} | same)
        for _ in range(rng.choice([1, 1, 2, 5, 20]))
    ]


def both(batch_type, module, strict):
    return [Codec(batch_type, module, strict=strict, use_generated=use) for use in (True, False)]


def outcome(codec, data):
    try:
        return codec.decode(data)
    except BadFrame as error:
        return str(error)


def test_the_generated_code_is_up_to_date():
    assert tables.TARGET.read_text() == tables.source(), "run make proto"


@pytest.mark.parametrize(("batch_type", "module", "strict"), FAMILIES)
def test_it_takes_the_usual_table_without_protobufs_help(batch_type, module, strict):
    rng, (_, general) = random.Random(1), both(batch_type, module, strict)
    for _ in range(150):
        rows = random_rows(rng, batch_type, module)
        batch = batch_type.FromString(general.encode(rows))
        name = batch_type.DESCRIPTOR.fields_by_number[batch.kinds[0]].name
        data = getattr(batch, name).SerializeToString()
        assert WRITERS[type(rows[0])](rows) == data
        assert repr(READERS[type(rows[0])](data, len(rows))) == repr(rows)


@pytest.mark.parametrize(("batch_type", "module", "strict"), FAMILIES)
def test_mixed_batches_and_negative_numbers_give_the_same_bytes(batch_type, module, strict):
    rng, (generated, general) = random.Random(2), both(batch_type, module, strict)
    for _ in range(40):
        groups = [random_rows(rng, batch_type, module, rng.random() < 0.3) for _ in range(3)]
        rows = [row for group in groups for row in group]
        rng.shuffle(rows)
        assert generated.encode(rows) == general.encode(rows)
        assert generated.decode(general.encode(rows)) == rows


@pytest.mark.parametrize(("batch_type", "module", "strict"), FAMILIES)
def test_a_damaged_batch_gives_the_same_rows_or_the_same_error(batch_type, module, strict):
    rng, (generated, general) = random.Random(3), both(batch_type, module, strict)
    errors = 0
    for _ in range(200):
        whole = general.encode(random_rows(rng, batch_type, module)[:3])
        for _ in range(5):
            data = bytearray(whole)
            data[rng.randrange(len(data))] = rng.choice([0, 1, 2, 128, 255, rng.randrange(256)])
            expected = outcome(general, bytes(data))
            assert outcome(generated, bytes(data)) == expected
            errors += isinstance(expected, str)
    assert 200 < errors < 800
