"""The largest sizes and prices through every core. Compiled, their native ints would wrap."""

import random
from collections import Counter

import pytest

from openbell.domain import commands
from openbell.domain.accounts import Limits
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR, MAX_PRICE, MAX_SIZE, format_price, parse_price
from openbell.domain.terms import HIDDEN, POST_ONLY, Peg, ShortSale, Side, Tif
from openbell.domain.times import HOUR, MINUTE, SECOND
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.risk.core.engine import RiskEngine
from tests.market_data.core.market import Market
from tests.support.itch import Book

TOP = format_price(MAX_PRICE)
LIMIT = 10**17 * DOLLAR  # Past 64 bits.
TERMS = [
    *[{}] * 4,
    {"tif": Tif.IOC},
    {"tif": Tif.CLOSE},
    {"flags": HIDDEN},
    {"flags": POST_ONLY},
    {"show": 999_900},
    {"flags": HIDDEN, "min_size": MAX_SIZE},
    {"stop": MAX_PRICE},
    {"peg": Peg.MIDPOINT},
    {"peg": Peg.MARKET, "offset": MAX_PRICE},
    {"peg": Peg.PRIMARY, "offset": -MAX_PRICE},
    {"short_sale": ShortSale.SHORT},
]


class CheckedMarket(Market):
    """With risk before it and the halt monitor after it, and batches encoded between them."""

    def __init__(self):
        firms = {firm: Limits(cash=LIMIT, exposure=LIMIT) for firm in ("AAAA", "BBBB")}
        self.risk, self.monitor = RiskEngine(firms), HaltMonitor()
        super().__init__({"ABCDEFGH": TOP}, start=15 * HOUR)

    def run(self, command):
        batch = COMMANDS.decode(COMMANDS.encode([command]))
        self.risk.check(batch, 1)
        super().run(*COMMANDS.decode(COMMANDS.encode(batch)))
        self.risk.release(1)

    def _publish(self, shard, batch):
        batch = EVENTS.decode(EVENTS.encode(batch))
        self.risk.apply(batch)
        self.monitor.apply(batch)
        super()._publish(shard, batch)


def random_command(rng, number):
    firm, symbol, old = rng.choice(["AAAA", "BBBB"]), "ABCDEFGH", str(rng.randint(0, number))
    size = rng.choice([*[MAX_SIZE] * 9, 1, MAX_SIZE + 1, 2**31, 2**63 - 1, -1])
    near = [MAX_PRICE - cents * CENT for cents in range(9)]
    price = rng.choice([*near, *near, 0, 1, MAX_PRICE + CENT, 100 << 32, -CENT])
    kind = rng.random()
    if kind < 0.05:
        return commands.AwayQuote("op", symbol, "AWAY", near[-1], size, price, size)
    if kind < 0.15:
        return commands.Replace(firm, old, size, price)
    side, terms = rng.choice([Side.BUY, Side.SELL]), OrderTerms(**rng.choice(TERMS))
    return commands.NewOrder(firm, firm, str(number), symbol, side, size, price, terms)


def trade_at_random(seed, count):
    market, rng = CheckedMarket(), random.Random(seed)
    for number in range(count):
        market.run(random_command(rng, number))
        if number % 20 == 0:
            market.wait(10)
    return market


@pytest.mark.parametrize("seed", range(2))
def test_every_core_agrees_with_matching(seed):
    market = trade_at_random(seed, 700)
    shown = Counter()
    for (_, side, price), queue in Book(market.feeds.itch).queues().items():
        shown[side, price] = sum(size for _, size in queue)
    book = market.engines[0].state.books.by_symbol["ABCDEFGH"]
    sides = {"B": book.bids, "S": book.asks}
    assert shown == Counter({(s, e.price): e.quoted for s in sides for e in sides[s].levels})
    market.go_to(21 * HOUR)
    trades = [(each.size, each.price) for each in market.trades()]
    assert sum(size * price for size, price in trades) * 100 > 2**63  # In the units of money.
    assert [(each.size, parse_price(each.price)) for each in market.updates("sale")] == trades
    assert Book(market.feeds.itch).volume == sum(size for size, _ in trades)
    assert market.monitor.audit.disagreements == market.monitor.band_audit.disagreements == []
    for name, firm in market.risk.positions.firms.items():
        assert (firm.reserved, market.risk.exposure.exposure(name)) == (0, 0)


def test_a_quote_and_an_imbalance_can_have_more_shares_than_fit_in_32_bits():
    market, orders = Market({"WXYZ": TOP}, start=15 * HOUR), 2**32 // MAX_SIZE + 1
    for side, tif in ((Side.BUY, Tif.DAY), (Side.SELL, Tif.CLOSE)):
        terms = ("WXYZ", side, MAX_SIZE, MAX_PRICE - DOLLAR, OrderTerms(tif))
        market.run_all(
            [commands.NewOrder("a", "AAAA", f"{side} {n}", *terms) for n in range(orders)]
        )
    market.go_to(15 * HOUR + 50 * MINUTE + SECOND)
    indicator, update = market.itch("I")[-1], market.updates("imbalance")[-1]
    shares = orders * MAX_SIZE
    assert market.updates("quote")[-1].bid_size == shares
    assert update.paired + update.imbalance == shares
    assert indicator.paired_shares + indicator.imbalance_shares == shares
