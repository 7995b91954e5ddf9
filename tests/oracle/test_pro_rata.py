"""A second round of pro rata needs several part-filled orders, which whole days seldom leave."""

import random

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Tif
from openbell.matching.auctions import pro_rata
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import BookOrder, Firm
from tests.oracle import naive_book, naive_network
from tests.oracle.naive_book import BUY, LOT, SELL, SIDES


def any_order(rng, id):
    lots = rng.randint(1, 12)
    size, left = lots * LOT, rng.randint(1, lots) * LOT
    min_size = rng.choice([0, 0, rng.randint(1, size)])
    sign = rng.choice([BUY, SELL])
    return naive_book.Order("a", id, "AAAA", sign, size, left, 0, Tif.REG, 0, 0, min_size)


def claim(naive):
    entry = NewOrder(
        "a", "AAAA", naive.id, "WXYZ", SIDES[naive.sign], naive.size, 0, OrderTerms(Tif.REG)
    )
    entry.terms = entry.terms.changed(min_size=naive.min_size)
    order = BookOrder(entry, AccountOrders("a"), Firm("AAAA"), 0, 0)
    order.open = naive.open
    return pro_rata.Claim(order)


def test_part_filled_orders_get_the_naive_allocation():
    rng = random.Random(0)
    for _ in range(2000):
        orders = [any_order(rng, str(n)) for n in range(rng.randint(2, 9))]
        buys, sells = ([claim(o) for o in orders if o.sign == sign] for sign in (BUY, SELL))
        pro_rata.allocate(buys, sells)
        expected = {order.id: lots for order, lots in naive_network.allocate(orders).items()}
        assert {each.order.id: each.given for each in buys + sells} == expected, orders
