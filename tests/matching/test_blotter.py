import random

import pytest

from openbell.domain.commands import NewOrder
from openbell.domain.terms import Side, Tif
from openbell.matching.core.blotter import Blotter, serial_of
from openbell.matching.core.order import Firm, Order

IDS = {
    "counting": str,
    "hexadecimal": "{:x}".format,
    "all in one place": lambda n: f"{n}" + "0" * 40,
    "not ascii": lambda n: f"é{n}€",
}


def test_the_ids_that_are_meant_to_clash_do():
    assert len({serial_of(IDS["all in one place"](n)) for n in range(100)}) == 1


@pytest.mark.parametrize("kind", IDS)
def test_it_finds_what_a_dict_would(kind):
    rng, blotter, model = random.Random(1), Blotter("A"), {}
    for step in range(6000):
        id = IDS[kind](rng.randrange(1 + step // 4))
        assert blotter.find(id) is model.get(id)
        if id in model:
            blotter.remove(model.pop(id))
        else:
            entry = NewOrder("A", "AAAA", id, "WXYZ", Side.BUY, 100, 1, Tif.DAY)
            model[id] = Order(entry, blotter, Firm("AAAA"), 0, step)
            blotter.add(model[id])
    assert blotter.count == len(model) > 500
    assert sorted(order.id for order in blotter.orders()) == sorted(model)
    blotter.clear()
