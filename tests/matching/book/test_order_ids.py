import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.matching.book.account_orders import AccountOrders


def hashed_as(hash_of):
    return type("Id", (str,), {"__hash__": lambda id: hash_of(int(id))})


@given(st.lists(st.text("01a€", max_size=3), max_size=40))
def test_it_is_a_set_whatever_the_order(ids):
    used, plain = AccountOrders("A").used_ids, set()
    for id in ids:
        assert used.has(id) == (id in plain)
        used.add(id)
        plain.add(id)
    assert used.count() == len(plain)
    for stored in (json.loads(json.dumps(used.save())), list(dict.fromkeys(ids))):
        loaded = AccountOrders("A").used_ids
        loaded.load(stored)
        assert loaded.count() == len(plain) and all(map(loaded.has, plain))
        assert loaded.save() == used.save()


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        pytest.param(str, 30_000, id="many splits"),
        pytest.param(hashed_as(lambda n: -7), 300, id="one hash"),
        pytest.param(hashed_as(lambda n: n % 4096), 3500, id="no split parts them"),
    ],
)
def test_each_id_keeps_its_number_whatever_the_hash(kind, count):
    used, rng = AccountOrders("A").used_ids, random.Random(1)
    texts = [str(n * 4096 + n % 4096) for n in rng.sample(range(count), count)]
    numbers = [used.add(kind(text)) for text in texts]
    assert len(set(numbers)) == used.count() == count
    assert [used.number_of(kind(text)) for text in texts] == numbers
    assert not any(used.has(kind(f"-{text}")) for text in texts[:100])
