import random

import pytest

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import MAX_PRICE, MAX_SIZE
from openbell.domain.terms import Side, Tif
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import BookOrder, Firm

FIRM = Firm("AAAA")
IDS = {
    "counting": str,
    "hexadecimal": "{:x}".format,
    "long": lambda n: f"{n}" + "0" * 40,
    "not ascii": lambda n: f"é{n}€",
}


def order(account_orders, id, firm=FIRM):
    entry = NewOrder("A", firm.name, id, "WXYZ", Side.BUY, MAX_SIZE, MAX_PRICE, OrderTerms(Tif.DAY))
    made = BookOrder(entry, account_orders, firm, 0, 1)
    account_orders.add(made)
    return made


@pytest.mark.parametrize("kind", IDS)
def test_it_finds_what_a_dict_would(kind):
    rng, account_orders, model = random.Random(1), AccountOrders("A"), {}
    for step in range(6000):
        id = IDS[kind](rng.randrange(1 + step // 4))
        assert account_orders.find(id) is model.get(id)
        if id in model:
            account_orders.remove(model.pop(id))
        else:
            model[id] = order(account_orders, id)
    assert account_orders.count == len(model) > 500
    assert sorted(order.id for order in account_orders.orders()) == sorted(model)
    account_orders.clear()


def test_a_new_day_keeps_only_the_open_orders_ids_and_an_ended_order_still_knows_its_own():
    account_orders = AccountOrders("A")
    orders = [order(account_orders, f"{n:04}") for n in range(600)]
    for each in orders[::2]:
        account_orders.remove(each)
    account_orders.free_ids()
    assert [each.id for each in orders] == [f"{n:04}" for n in range(600)]
    assert account_orders.used_ids.save() == [(4, 300, "".join(each.id for each in orders[1::2]))]
    assert [account_orders.find(each.id) for each in orders[:4]] == [
        None,
        orders[1],
        None,
        orders[3],
    ]
    account_orders.clear()


def test_an_order_has_its_own_firm_and_holds_the_largest_size_and_price():
    account_orders, other = AccountOrders("A"), Firm("BBBB")
    first, second = order(account_orders, "1"), order(account_orders, "2", other)
    assert (first.firm, second.firm) == (FIRM, other)
    assert first.open * first.price == MAX_SIZE * MAX_PRICE
    account_orders.clear()
