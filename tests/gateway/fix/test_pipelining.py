"""A client that does not wait for answers gets the same ones as a client that does."""

import random

import pytest

from tests.gateway.fix.harness import BUY, SELL, FixHarness, parsed
from tests.support.fix import cancel, order, replace

TERMS = [{}] * 8 + [{18: 6}, {59: 3}, {59: 4}, {111: 100}, {40: 4, 99: "10.01"}, {1: "desk"}]


def chains(rng):
    """Orders, each followed by replaces and cancels that mostly name the request before."""
    requests, orders = [], []
    for id in map(str, range(40)):
        size = rng.choice([100, 200, 300, 500, 0])
        price = rng.choice(["9.99", "10.00", "10.01", "10.02", "10.001"])
        if not orders or rng.random() < 0.3:
            orders.append(([id], side := rng.choice([BUY, SELL]), more := rng.choice(TERMS)))
            requests.append(order(id, side, size, price, more=more))
            continue
        ids, side, more = rng.choice(orders[-2:])
        named = ids[-1] if rng.random() < 0.9 else rng.choice(ids)
        more = more if rng.random() < 0.8 else rng.choice(TERMS)
        is_cancel = rng.random() < 0.2
        requests.append(
            cancel(id, named, side)
            if is_cancel
            else replace(id, named, side, size, price, more=more)
        )
        ids.append(id)
    return requests


@pytest.mark.parametrize("seed", range(12))
def test_the_reports_are_the_same(seed):
    requests, strict = chains(random.Random(seed)), seed % 3 == 0
    patient, hasty = FixHarness(strict=strict), FixHarness(strict=strict)
    one_at_a_time = [report for request in requests for report in patient.send(request)]
    assert hasty.send(*requests) == one_at_a_time


@pytest.mark.parametrize(
    ("strict", "more", "ready"), [(False, {}, 4), (True, {}, 2), (False, {18: 6}, 1)]
)
def test_a_chain_of_plain_replaces_does_not_wait(strict, more, ready):
    handler, taken = FixHarness(strict=strict).handlers["DEMO1"], 0
    chain = [order("a", BUY, 100, "9.00", more=more), replace("b", "a", BUY, 200, "9.00")]
    for request in map(
        parsed, [*chain, replace("c", "b", BUY, 300, "9.00"), cancel("d", "c", BUY)]
    ):
        if not handler.is_ready_for(request):
            break
        handler.on_request(2, request)
        taken += 1
    assert taken == ready
