"""A client that does not wait for answers gets the same ones as a client that does."""

import random
import time
from types import SimpleNamespace

import pytest

from openbell.gateway.fix.chaining import Chaining
from openbell.infra.config.load import to_config
from tests.gateway.fix.harness import BUY, SELL, FixHarness, parsed, summarise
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


def same_either_way(requests, **settings):
    patient, hasty = FixHarness(**settings), FixHarness(**settings)
    one_at_a_time = [report for request in requests for report in patient.send(request)]
    assert hasty.send(*requests) == one_at_a_time
    return one_at_a_time


@pytest.mark.parametrize("seed", range(12))
def test_the_reports_are_the_same(seed):
    same_either_way(chains(random.Random(seed)), strict=seed % 3 == 0)


@pytest.mark.parametrize(
    ("firm", "more"), [({"anti_internalization": "decrement"}, {}), ({}, {2964: "D"})]
)
@pytest.mark.parametrize("loser", ["an order", "a replace", "a resting order"])
def test_a_replace_allows_for_shares_that_were_just_decremented(firm, more, loser):
    small, large = order("s", SELL, 100, "10.00"), order("a", BUY, 300, "10.00", more=more)
    earlier = {
        "an order": [small, large],
        "a replace": [
            small,
            order("first", BUY, 300, "9.00", more=more),
            replace("a", "first", BUY, 300, "10.00"),
        ],
        "a resting order": [order("a", BUY, 300, "10.00"), order("s", SELL, 100, "10", more=more)],
    }
    reports = same_either_way([*earlier[loser], replace("b", "a", BUY, 500, "9.50")], **firm)
    assert summarise(reports, 11, 38, 151)[-1] == "b 500 500"


@pytest.mark.parametrize(
    "limit", [{"max_order_size": 200}, {"max_exposure": "2500"}, {"cash": "2500"}]
)
def test_a_replace_of_a_rejected_order_is_not_judged_by_a_risk_limit(limit):
    requests = [order("a", BUY, 100, "9.00", more={59: 3}), replace("b", "a", BUY, 300, "9.00")]
    assert summarise(same_either_way(requests, **limit), 11, 58)[-1].startswith("b unknown_order")


def test_who_may_chain():
    def link(is_up=True, silent_seconds=0):
        heard_at = time.monotonic_ns() + (60 - silent_seconds) * 10**9
        return SimpleNamespace(is_up=lambda now: is_up, heard_at=heard_at)

    def allowed(*links):
        return [user for user in accounts if Chaining(config, links).is_allowed(user, "AAAA")]

    accounts = {"PLAIN": {}, "READER": {"read_only": True}, "CASH": {"cash": 100}}
    config = to_config({"accounts": {u: own | {"firm": "AAAA"} for u, own in accounts.items()}})
    assert allowed(link(), link()) == allowed(link(is_up=False)) == ["PLAIN"]
    assert allowed(link(), link(is_up=False)) == allowed(link(silent_seconds=61), link()) == []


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
