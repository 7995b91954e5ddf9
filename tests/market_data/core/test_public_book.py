"""The typed tables, against plain dicts, while they grow and shrink."""

import random
from collections import Counter

import pytest

from openbell.domain.events import Listed, SessionChanged
from openbell.domain.prices import MAX_PRICE, MAX_SIZE
from openbell.domain.terms import Session
from openbell.market_data.core.public_book import PublicBook


def best(orders, buy, round_lot):
    shares = Counter()
    for is_buy, price, size, flash, _ in orders.values():
        shares[price] += size * (is_buy == buy and not flash)
    quotable = [each for each in shares.items() if each[1] >= round_lot]
    return (max if buy else min)(quotable, default=(0, 0))


def listed(rows):
    fields = (rows.is_buy, rows.price, rows.size, rows.is_flash, rows.firm)
    return [(rows.ref(row), [field(row) for field in fields]) for row in range(rows.count)]


@pytest.mark.parametrize("shards", [1, 3, 8])
def test_orders_keep_their_queue_order_and_give_the_quote(shards):
    rng, orders, gone = random.Random(shards), {}, []
    book = PublicBook(Listed(0, "WXYZ", 1, False), SessionChanged(0, Session.REGULAR, 0))
    for step in range(6000):
        if not orders or rng.random() < (0.7, 0.25)[step // 1500 % 2]:
            ref = gone.pop() if gone and rng.random() < 0.1 else (1 << 40) + step * shards
            price = rng.choice([MAX_PRICE, rng.randint(1, 20), rng.randint(1, MAX_PRICE)])
            size, firm = rng.choice([30, 100, MAX_SIZE]), rng.choice(["", "AAAA"])
            orders[ref] = [rng.random() < 0.5, price, size, rng.random() < 0.1, firm]
            book.add(ref, *orders[ref])
        elif (order := orders[ref := rng.choice(list(orders))])[3] and step % 2:
            order[3] = False
            book.end_flash(ref)
        else:
            size = order[2] if step % 5 else rng.randint(1, order[2])
            book.reduce(ref, size)
            order[2] -= size
            if not order[2]:
                del orders[ref]
                gone.append(ref)
        if step % 50 == 0:
            assert listed(book.orders.rows.copy()) == list(orders.items())
            for round_lot in (book.round_lot, rng.choice([10, 100])):
                book.requote()
                quote = book.quote
                assert (quote.bid, quote.bid_size) == best(orders, True, book.round_lot)
                assert (quote.ask, quote.ask_size) == best(orders, False, book.round_lot)
                book.set_round_lot(round_lot)
    with pytest.raises(KeyError):
        book.reduce(gone[0], 1)
