import random
from collections import Counter

import pytest

from openbell import Order
from openbell.domain.terms import CancelReason
from openbell.infra.config.load import to_config
from openbell.sdk.client import operator, requests
from openbell.sdk.client.open_orders import ClientOrders, price_units
from openbell.sdk.embedded.wiring import EmbeddedTransport
from tests.support.running import STILL_CLOCK


def random_request(rng, number):
    price, size = f"{100 + rng.randrange(-5, 6) / 100:.2f}", rng.choice([50, 100, 300])
    recent, roll = str(number - rng.randrange(10)), rng.random()
    if roll < 0.15:
        return requests.cancel(recent)
    if roll < 0.35:
        return requests.replace(recent, size, rng.choice([None, price]))
    if roll < 0.4:
        return requests.away_quote("WXYZ", "AWAY", None, 100, rng.choice([None, price]), 100)
    terms = rng.choice([{}, {}, {"tif": "ioc"}, {"hidden": True}, {"post_only": True}])
    side = rng.choice(["buy", "sell"])
    return requests.new_order(Order(side, size, "WXYZ", price, id=str(number), **terms))


@pytest.mark.parametrize("seed", range(3))
def test_the_open_orders_are_those_in_matchings_book(seed):
    rng, transport = random.Random(seed), EmbeddedTransport(to_config(STILL_CLOCK))
    tracker, kinds = ClientOrders(), Counter()
    for number in range(300):
        for report in transport.send([random_request(rng, number)]):
            tracker.apply(report)
            kinds[report.WhichOneof("kind")] += 1
        book = operator.show_book(transport, "WXYZ")
        resting = {o.id: (price_units(str(o.price)), o.size) for o in book.bids + book.asks}
        assert {id: (o.price, o.open) for id, o in tracker.open.items()} == resting
    assert kinds.keys() >= {"trade", "cancelled", "replaced", "repriced", "rejected"}


def test_an_order_that_the_caller_kept_shows_how_it_ended():
    transport, tracker = EmbeddedTransport(to_config(STILL_CLOCK)), ClientOrders()
    orders = [Order("sell", 100, "WXYZ", "100.05"), Order("buy", 300, "WXYZ", "100.10", tif="ioc")]
    reports = transport.send([requests.new_order(order) for order in orders])
    sell, buy = filter(None, map(tracker.apply, reports))
    assert tracker.open == {}
    assert (sell.open, sell.filled, sell.cancel_reason) == (0, 100, None)
    assert (buy.filled_value, buy.cancel_reason) == (100 * 1_000_500, CancelReason.UNFILLED)
