import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.gateway.id_shards import NO_SHARD, IdShards


class Colliding(str):
    def __hash__(self):
        return 7


@pytest.mark.parametrize("kind", [str, Colliding])
@given(st.lists(st.tuples(st.text("0ÿ€\0", max_size=9), st.integers(0, 63)), max_size=40))
def test_it_answers_as_a_dict_does(kind, entries):
    shards, plain = IdShards(), {}
    for id, shard in entries:
        assert shards.get(kind(id)) == plain.get(id, NO_SHARD)
        shards.put(kind(id), shard)
        plain[id] = shard
    asked = [kind(each) for id in plain for each in (id, id[:-1], id + "0", id + "\0" * 20)]
    shards.prefetch(asked)
    assert [shards.get(id) for id in asked] == [plain.get(str(id), NO_SHARD) for id in asked]


def test_it_keeps_every_id_as_it_grows():
    rng, shards = random.Random(1), IdShards()
    plain = {rng.randbytes(rng.randrange(4, 19)).hex(): rng.randrange(64) for _ in range(20_000)}
    for id, shard in plain.items():
        shards.put(id, shard)
    assert {id: shards.get(id) for id in plain} == plain
    assert {shards.get(id + "x") for id in plain} == {NO_SHARD}
