from hypothesis import given
from hypothesis import strategies as st

from openbell.matching.book.spent_ids import SpentIds


@given(st.lists(st.text("01a", max_size=3), max_size=40))
def test_it_is_a_set_whatever_the_order(ids):
    spent, plain = SpentIds(), set()
    for id in ids:
        assert spent.has(id) == (id in plain)
        if id not in plain:
            spent.add(id)
            plain.add(id)
    assert spent.in_order() == sorted(plain, key=lambda id: (len(id), id))
