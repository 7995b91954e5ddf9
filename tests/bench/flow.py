"""The benchmarks' order flows. Each names only orders that are still open, which takes a book to
know, so every engine can take all of it.
"""

import gzip
import random
from typing import NamedTuple

from openbell.domain.prices import CENT, DOLLAR

MID = 100 * DOLLAR
SYMBOLS = 20
ACCOUNTS = 10
MIX = {"limit": 43, "cancel": 40, "replace": 8, "reduce": 2, "ioc": 4, "market": 1, "quote": 2}
REACH = 10 * CENT  # From MID. The mixed flow trades within it, and other markets quote beyond it.


class Step(NamedTuple):
    """A `reduce` takes `size` shares off an order, and leaves it `left`. A `replace` cancels the
    order `old`, and enters another. A `quote` is another market's, `price` either side of MID.
    """

    kind: str  # One of MIX.
    id: int
    buy: bool = False
    size: int = 0
    price: int = 0
    symbol: int = 0
    account: int = 0
    old: int = 0
    left: int = 0


def make_flow(commands, seed=1, resting=0):
    """One symbol and one account: half limit orders, 6% IOCs and 44% cancels. Ids count upwards.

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
            price = _resting_price(rng, buy)
            step = Step("limit", id, buy, 100 * rng.randint(1, 9), price)
        book.enter(step)
        flow.append(step)
    return flow


def mixed_flow(commands, seed=1, resting=0):
    """The kinds of MIX, spread over SYMBOLS and ACCOUNTS at random. Ids are random 56-bit numbers.

    The first `resting` steps only build up the books.
    """
    rng = random.Random(seed)
    books = [_Book() for _ in range(SYMBOLS)]
    flow = []
    for kind in ["limit"] * resting + rng.choices(list(MIX), MIX.values(), k=commands - resting):
        symbol, account = rng.randrange(SYMBOLS), rng.randrange(ACCOUNTS)
        blank = Step(kind, rng.getrandbits(56), rng.random() < 0.5, 0, 0, symbol, account)
        flow.append(_mixed_step(rng, books[symbol], blank))
        books[symbol].apply(flow[-1])
    return flow


def _mixed_step(rng, book, step):
    size = 100 * rng.randint(1, 9)
    if step.kind == "quote":
        return step._replace(size=size, price=REACH + rng.randint(1, 10) * CENT)
    toward = 1 if step.buy else -1
    if step.kind == "market" and book.shares_within(step.buy, MID + REACH * toward) >= size:
        return step._replace(size=size)
    if step.kind in ("market", "ioc"):
        return step._replace(kind="ioc", size=100, price=MID + rng.randint(1, 6) * CENT * toward)
    if step.kind == "limit" or not book.ids:
        return step._replace(kind="limit", size=size, price=_resting_price(rng, step.buy))
    old, left = book.find(rng.choice(book.ids))
    if step.kind == "reduce" and left > 100:
        return old._replace(kind="reduce", size=100, left=left - 100)
    if step.kind == "replace" and left == old.size:  # Engines count traded shares differently.
        price = _resting_price(rng, old.buy)
        return old._replace(kind="replace", id=step.id, old=old.id, size=size, price=price)
    return old._replace(kind="cancel")


def _resting_price(rng, buy):
    behind = (1 + int(rng.expovariate(1 / 20)) % 150) * CENT
    return MID - behind if buy else MID + behind


def lobster_flow(path, seed=1):
    """A LOBSTER message file, with random ids and accounts. Each visible execution becomes an IOC.

    Hidden executions are left out, and so are cancels of orders that the file does not add.
    """
    rng, book, ids, flow = random.Random(seed), _Book(), {}, []
    with gzip.open(path, "rt") as file:
        rows = [[int(each) for each in line.split(",")[1:6]] for line in file]
    for kind, its_id, size, price, side in rows:
        id, account = rng.getrandbits(56), rng.randrange(ACCOUNTS)
        old, left = book.find(ids.get(its_id))
        if kind == 1:
            ids[its_id] = id
            step = Step("limit", id, side == 1, size, price, account=account)
        elif kind == 4:
            step = Step("ioc", id, side != 1, size, price, account=account)
        elif kind == 2 and size < left:
            step = old._replace(kind="reduce", size=size, left=left - size)
        elif kind in (2, 3) and left:
            step = old._replace(kind="cancel")
        else:
            continue
        book.apply(step)
        flow.append(step)
    return flow


class _Book:
    def __init__(self):
        self.ids = []
        self._index = {}
        self._orders = {}
        self._levels = {True: {}, False: {}}

    def find(self, id):
        """The step that entered an order, and its open shares."""
        step = self._orders.get(id)
        return step, self._levels[step.buy][step.price][id] if step else 0

    def shares_within(self, buy, limit):
        prices = [p for p in self._levels[not buy] if (p <= limit if buy else p >= limit)]
        return sum(sum(self._levels[not buy][price].values()) for price in prices)

    def apply(self, step):
        if step.kind in ("cancel", "replace"):
            self._remove(step.id if step.kind == "cancel" else step.old)
        if step.kind == "reduce":
            self._levels[step.buy][step.price][step.id] = step.left
        elif step.kind not in ("cancel", "quote"):
            self.enter(step)

    def enter(self, step):
        left, contra = step.size, self._levels[not step.buy]
        while left and contra:
            price = min(contra) if step.buy else max(contra)
            if step.price and (price > step.price if step.buy else price < step.price):
                break
            id, size = next(iter(contra[price].items()))
            contra[price][id] -= min(left, size)
            if left >= size:
                self._remove(id)
            left -= min(left, size)
        if left and step.kind in ("limit", "replace"):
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
