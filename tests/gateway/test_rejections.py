"""A rejection never misleads a client about whether its order is live."""

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.shards import place_of
from openbell.domain.terms import RejectReason, Side, Tif
from openbell.domain.times import DAY, SECOND
from openbell.gateway.throttle import Throttle
from tests.gateway.test_shard_router import TwoShards
from tests.support.one_symbol import OneSymbol


def order(id):
    return NewOrder("A", "AAAA", id, "WXYZ", Side.BUY, 100, 90_000, OrderTerms(Tif.DAY))


def test_an_order_sent_again_is_a_duplicate_even_if_the_copy_is_over_a_limit():
    wxyz = OneSymbol(firms={"AAAA": {"max_exposure": 1000}})
    assert wxyz.buy("a", 100, "9.00", firm="AAAA") == []
    assert wxyz.buy("a", 100, "9.00", firm="AAAA") == ["rejected a duplicate_id"]
    assert wxyz.buy("b", 100, "9.00", firm="AAAA") == ["rejected b risk"]


def with_a_shard_down(first):
    """WXYZ's shard has been sent `first`, and is now down. Returns the other shard's number too."""
    gateway, down = TwoShards(), place_of("WXYZ", 2)
    gateway.send(first)
    gateway.shards[down].is_up = lambda now: False
    return gateway, 1 - down


def test_a_replace_rejected_for_a_shard_that_is_down_can_be_sent_again():
    old, replacement = order("old"), order("new")
    old.account, replacement.account, replacement.replaces = "A/OUCH", "A/OUCH", "old"
    gateway, up = with_a_shard_down(old)
    for _ in range(2):
        gateway.send(replacement)
        gateway.journal(up)
    assert gateway.outcomes == ["unavailable", "unavailable"]
    assert gateway.dispatcher.router.route(replacement, up) == (1 - up, replacement)


def test_an_order_rejected_for_a_shard_that_is_down_is_no_duplicate_the_next_time():
    gateway, up = with_a_shard_down(order("waits"))
    for id in ("x", "x", "waits"):
        gateway.send(order(id))
        gateway.journal(up)
    assert gateway.outcomes == ["unavailable", "unavailable", "duplicate_id"]


def test_a_client_a_little_over_its_rate_still_gets_most_orders_through():
    throttle, unread, answers = Throttle(1000), [], []
    for tick in range(60 * 50):
        now = DAY + tick * SECOND // 50
        unread += [order("x")] * 21
        if not throttle.is_over(now):
            answers += throttle.admit(unread, now)
            unread = []
    rejected = [each for each in answers if getattr(each, "reason", 0) is RejectReason.TOO_FAST]
    assert 0 < len(rejected) < len(answers) / 4
