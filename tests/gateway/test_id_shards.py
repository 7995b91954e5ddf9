import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.gateway.id_shards import NO_SHARD, IdShards


class Colliding(str):
    def __hash__(self):
        return 7


@pytest.mark.parametrize("kind", [str, Colliding])
@given(st.lists(st.tuples(st.text("0ÿ€\0", max_size=9), st.integers(-40, 63)), max_size=40))
def test_it_answers_as_a_dict_does(kind, entries):
    """A negative shard stands for a removal."""
    shards, plain, counts = IdShards(), {}, Counter()
    for id, shard in entries:
        assert shards.get(kind(id)) == plain.get(id, NO_SHARD)
        if shard >= 0:
            shards.add(kind(id), shard, moves=shard % 2 == 0)
            plain[id] = plain.get(id, shard) if shard % 2 else shard
            counts[id] += 1
        elif plain:
            old = list(plain)[shard % len(plain)]
            shards.remove(kind(old))
            counts[old] -= 1
            if not counts[old]:
                del plain[old]
    asked = [kind(each) for id in counts for each in (id, id[:-1], id + "0", id + "\0" * 20)]
    shards.prefetch(asked)
    assert [shards.get(id) for id in asked] == [plain.get(str(id), NO_SHARD) for id in asked]


def test_it_keeps_every_id_as_it_grows():
    rng, shards = random.Random(1), IdShards()
    plain = {rng.randbytes(rng.randrange(4, 19)).hex(): rng.randrange(64) for _ in range(20_000)}
    for id, shard in plain.items():
        shards.add(id, shard, moves=False)
    for id in rng.sample(sorted(plain), 8000):
        shards.remove(id)
        plain[id] = NO_SHARD
    assert {id: shards.get(id) for id in plain} == plain
    assert {shards.get(id + "x") for id in plain} == {NO_SHARD}


def test_ids_that_are_removed_leave_their_room_to_others():
    shards = IdShards()
    for n in range(1000):
        shards.add(f"{n:014}", n % 7, moves=False)
        assert shards.get(f"{n:014}") == n % 7
        shards.remove(f"{n - 10:014}")
    assert shards.size() == 11 * 16
