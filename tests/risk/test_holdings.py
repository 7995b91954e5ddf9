import random
from collections import Counter

from openbell.domain.orders import TERM_NAMES, OrderTerms
from openbell.domain.prices import MAX_PRICE, MAX_SIZE
from openbell.domain.terms import Peg, SelfTrade, ShortSale, Tif
from openbell.risk.core.holdings import Lot, OpenShares


def test_the_cheapest_shares_are_the_closing_ones_however_many_prices_come_and_go():
    rng, open_shares, lots = random.Random(1), OpenShares(), []
    for step in range(2000):
        if not lots or rng.random() < (0.7, 0.25)[step // 250 % 2]:
            price = rng.choice([0, MAX_PRICE, *rng.sample(range(300), 4)])
            lots.append(Lot(rng.choice([0, 1, 100, MAX_SIZE]), price, None))
            open_shares.add(lots[-1], 1)
        else:
            open_shares.add(lots.pop(rng.randrange(len(lots))), -1)
        by_price = Counter()
        for lot in lots:
            by_price[lot.price] += lot.shares
        left = closing = rng.randint(0, by_price.total() + 1)
        cost = 0
        for price, shares in sorted(by_price.items()):
            cost += max(shares - left, 0) * (price * 100 + 7)
            left = max(left - shares, 0)
        assert open_shares.cost(closing, 7) == cost


def test_a_ceiling_leaves_every_other_term_as_it_was():
    enums = {"tif": Tif.GTC, "short_sale": ShortSale.SHORT, "peg": Peg.MARKET}
    enums["self_match"] = max(SelfTrade)
    terms = OrderTerms(**{name: 100 + at for at, name in enumerate(TERM_NAMES)} | enums)
    assert terms.with_ceiling(5) == terms.changed(ceiling=5)
