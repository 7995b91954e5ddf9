"""A rejection never misleads a client about whether its order is live."""

from types import SimpleNamespace

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.shards import place_of
from openbell.domain.terms import RejectReason, Side, Tif
from openbell.domain.times import DAY, SECOND
from openbell.gateway.dispatcher import Dispatcher
from openbell.gateway.throttle import Throttle
from openbell.infra.bus.merger import EventBatch
from openbell.matching.engine import MatchingEngine
from openbell.wire.v1.link_pb2 import Batch, Record
from tests.support.one_symbol import OneSymbol


def order(id):
    return NewOrder("A", "AAAA", id, "WXYZ", Side.BUY, 100, 90_000, OrderTerms(Tif.DAY))


def test_an_order_sent_again_is_a_duplicate_even_if_the_copy_is_over_a_limit():
    wxyz = OneSymbol(firms={"AAAA": {"max_exposure": 1000}})
    assert wxyz.buy("a", 100, "9.00", firm="AAAA") == []
    assert wxyz.buy("a", 100, "9.00", firm="AAAA") == ["rejected a duplicate_id"]
    assert wxyz.buy("b", 100, "9.00", firm="AAAA") == ["rejected b risk"]


def with_a_shard_down(sent):
    """A dispatcher for which WXYZ's shard is down after the time DAY, and the other shard."""
    down = place_of("WXYZ", 2)

    def link(shard):
        return SimpleNamespace(
            heard_at=DAY,
            matching=0,
            time=0,
            outbox=SimpleNamespace(is_full=lambda: False, sender="gateway", incarnation=1),
            is_up=lambda now: shard != down or now == DAY,
            submit=lambda commands, now: sent.extend(commands) or 1,
        )

    return Dispatcher([link(0), link(1)]), 1 - down


def test_a_replace_rejected_for_a_shard_that_is_down_can_be_sent_again():
    sent, replacement = [], order("new")
    replacement.account, replacement.replaces = "A/OUCH", "old"
    dispatcher, up = with_a_shard_down(sent)
    dispatcher.router.ids_of("A/OUCH").in_flight["old"] = 1 - up
    for _ in range(2):
        dispatcher.submit([replacement], None, DAY + 1)
        dispatcher.flush(DAY + 1)
        [rejected] = MatchingEngine().apply(0, sent[-1:])
        assert rejected.reason is RejectReason.UNAVAILABLE
        dispatcher.router.learn(up, [rejected])
    assert dispatcher.router.route(replacement, up) == (1 - up, replacement)


def test_an_order_rejected_for_a_shard_that_is_down_is_no_duplicate_the_next_time():
    sent = []
    dispatcher, up = with_a_shard_down(sent)
    for now, id in [(DAY, "waits"), (DAY + 1, "x"), (DAY + 1, "x"), (DAY + 1, "waits")]:
        dispatcher.submit([order(id)], None, now)
        dispatcher.flush(now)
        journaled = Record(batches=[Batch(sender="gateway", incarnation=1, seq=1)])
        dispatcher.confirm(EventBatch(up, now, [], journaled))
    assert [each.reason.name for each in sent[1:]] == ["UNAVAILABLE", "UNAVAILABLE", "DUPLICATE_ID"]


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
