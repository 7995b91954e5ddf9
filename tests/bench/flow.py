"""The benchmark's flow: one symbol; about half new orders, 6% IOCs and 45% cancels."""

import random
from typing import NamedTuple

from openbell.domain.prices import CENT, DOLLAR

MID = 100 * DOLLAR


class Step(NamedTuple):
    kind: str  # limit, ioc or cancel
    id: int
    buy: bool = False
    size: int = 0
    price: int = 0


def make_flow(commands, seed=1, resting=0):
    """Cancels name only orders that are still open, which takes a book to know.

    The first `resting` steps only build up the book.
    """
    rng = random.Random(seed)
    book = _Book()
    flow = []
    while len(flow) < commands:
        id, roll, buy = len(flow) + 1, rng.random(), rng.random() < 0.5
        roll = 1 if len(flow) < resting else roll
        toward = CENT if buy else -CENT
        if roll < 0.44 and book.ids:
            flow.append(Step("cancel", book.cancel_any(rng)))
            continue
        if roll < 0.50:
            step = Step("ioc", id, buy, 100, MID + rng.randint(1, 6) * toward)
        else:
            behind = 1 + int(rng.expovariate(1 / 20)) % 150
            step = Step("limit", id, buy, 100 * rng.randint(1, 9), MID - behind * toward)
        book.enter(step)
        flow.append(step)
    return flow


class _Book:
    def __init__(self):
        self.ids = []
        self._index = {}
        self._orders = {}
        self._levels = {True: {}, False: {}}

    def enter(self, step):
        left, contra = step.size, self._levels[not step.buy]
        while left and contra:
            price = min(contra) if step.buy else max(contra)
            if price > step.price if step.buy else price < step.price:
                break
            id, size = next(iter(contra[price].items()))
            contra[price][id] -= min(left, size)
            if left >= size:
                self._remove(id)
            left -= min(left, size)
        if left and step.kind == "limit":
            self._levels[step.buy].setdefault(step.price, {})[step.id] = left
            self._orders[step.id] = step
            self._index[step.id] = len(self.ids)
            self.ids.append(step.id)

    def cancel_any(self, rng):
        id = rng.choice(self.ids)
        self._remove(id)
        return id

    def _remove(self, id):
        step, index, last = self._orders.pop(id), self._index.pop(id), self.ids.pop()
        if last != id:
            self.ids[index], self._index[last] = last, index
        levels = self._levels[step.buy]
        del levels[step.price][id]
        if not levels[step.price]:
            del levels[step.price]
