"""Seeded random commands for one symbol, with price jumps big enough to trigger every rule."""

import random

from openbell.domain.commands import Cancel, NewOrder, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif


def random_command(rng: random.Random, number):
    price = 1_000_000 + 100 * round(rng.gauss(0, 3) if rng.random() < 0.8 else rng.gauss(0, 400))
    size = rng.choice([30, 100, 100, 250, 1000])
    recent = str(number - rng.randrange(30))
    roll = rng.random()
    if roll < 0.25:
        return Cancel("A", recent)
    if roll < 0.35:
        return Replace("A", recent, size, rng.choice([0, price]))
    side, tif = rng.choice([Side.BUY, Side.SELL]), Tif.IOC if roll < 0.42 else Tif.DAY
    return NewOrder(
        "A", "AAAA", str(number), "WXYZ", side, size, 0 if roll > 0.93 else price, OrderTerms(tif)
    )
