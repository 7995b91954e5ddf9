import random

import pytest

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.matching.book.account_orders import AccountOrders, serial_of
from openbell.matching.book.order import BookOrder, Firm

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
    rng, account_orders, model = random.Random(1), AccountOrders("A"), {}
    for step in range(6000):
        id = IDS[kind](rng.randrange(1 + step // 4))
        assert account_orders.find(id) is model.get(id)
        if id in model:
            account_orders.remove(model.pop(id))
        else:
            entry = NewOrder("A", "AAAA", id, "WXYZ", Side.BUY, 100, 1, OrderTerms(Tif.DAY))
            model[id] = BookOrder(entry, account_orders, Firm("AAAA"), 0, step)
            account_orders.add(model[id])
    assert account_orders.count == len(model) > 500
    assert sorted(order.id for order in account_orders.orders()) == sorted(model)
    account_orders.clear()
