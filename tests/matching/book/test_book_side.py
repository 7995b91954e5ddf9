import random

import pytest

from openbell.domain.prices import CENT, DOLLAR, NO_PRICE
from openbell.domain.terms import Side
from openbell.matching.book.book_side import BookSide
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import Slot


@pytest.mark.parametrize("side", [Side.BUY, Side.SELL])
def test_emptied_levels_never_show_and_do_not_pile_up(side):
    rng, book_side, prices = random.Random(1), BookSide(side), {}
    for step in range(1000):
        if prices and rng.random() < (0.35 if step // 250 % 2 == 0 else 0.7):
            slot = rng.choice(list(prices))
            book_side.take(slot, 100)
            del prices[slot]
        else:
            slot = Slot(step)
            prices[slot] = DOLLAR + rng.randrange(600) * CENT // 2
            book_side.add(slot, prices[slot], 100, Visibility.QUOTED)
        expected = sorted(prices, key=prices.get, reverse=side is Side.BUY)
        assert book_side.slots() == expected
        assert [book_side.first(), *map(book_side.behind, expected)] == [*expected, None]
        assert book_side.best_price() == (prices[expected[0]] if expected else NO_PRICE)
        assert set(book_side.shares_by_price()) == set(prices.values())
        assert len(book_side.levels) <= 2 * len(prices) + 16
