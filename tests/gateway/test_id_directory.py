"""The gateway's table of ids agrees with the shards, whatever was in flight along the way."""

import random

import pytest

from openbell.domain.commands import Cancel, MassCancel, MoveClock, NewOrder
from openbell.domain.events import OrderAccepted, StartOfDay
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import DAY, HOUR
from openbell.gateway.id_shards import NO_SHARD
from openbell.infra.bus.merger import EventBatch
from openbell.wire.v1.link_pb2 import Batch, Record
from tests.gateway.test_shard_router import NOW, SYMBOL_ON, TwoShards

ACCOUNTS, IDS = ["A", "A/OUCH"], [str(n) for n in range(25)]


def order(account, id, shard, until=0):
    terms = OrderTerms(Tif.DAY, until=until)
    return NewOrder(account, "AAAA", id, SYMBOL_ON[shard], Side.BUY, 100, 90_000, terms)


def random_command(rng, account):
    id, shard, roll = rng.choice(IDS), rng.randrange(2), rng.random()
    if roll < 0.05:
        return MassCancel(account, id, SYMBOL_ON[shard])
    if roll < 0.15:
        return Cancel(account, id)
    command = order(account, id, shard, until=HOUR if roll < 0.6 else 0)  # An hour is too late.
    if roll > 0.9 and "/" in account:
        command.replaces = rng.choice(IDS)
    return command


@pytest.mark.parametrize("seed", range(40))
def test_once_all_is_answered_it_has_just_the_ids_that_the_shards_have(seed):
    rng, gateway = random.Random(seed), TwoShards()
    for _ in range(30):
        account, at = rng.choice(ACCOUNTS), rng.randrange(2)
        commands = [random_command(rng, account) for _ in range(rng.randint(1, 4))]
        gateway.dispatcher.submit(commands, None, NOW)
        gateway.dispatcher.flush(NOW)
        if gateway.shards[at].unacknowledged_commands:
            gateway.journal(at)
    gateway.answers()
    for account in ACCOUNTS:
        used = [each.engine.state.members.account_orders(account) for each in gateway.shards]
        for id in IDS:
            shards = [at for at, orders in enumerate(used) if orders.used_ids.has(id)]
            assert [gateway.dispatcher.router.ids.find(account, id)] == (shards or [NO_SHARD])


def test_an_order_of_our_account_that_we_did_not_send_is_learned():
    """As while a firm is being moved from another gateway."""
    gateway = TwoShards()
    gateway.send(order("A", "ours", 1))
    gateway.shards[1].batches[0].append(order("A", "theirs", 1))
    gateway.answers()
    assert gateway.dispatcher.router.ids.find("A", "theirs") == 1


def test_a_day_that_starts_within_a_batch_frees_only_the_ids_before_it():
    gateway = TwoShards()
    dispatcher, shard = gateway.dispatcher, gateway.shards[1]
    commands = [order("A", "before", 1), MoveClock("A", NOW + DAY), order("A", "after", 1)]
    dispatcher.submit(commands, None, NOW)
    dispatcher.flush(NOW)
    gateway.send(order("A", "sent", 1))
    dispatcher.submit([order("A", "unsent", 1)], None, NOW)
    events = shard.engine.apply(NOW, shard.batches[0])
    [start] = [at for at, event in enumerate(events) if isinstance(event, StartOfDay)]
    assert any(isinstance(event, OrderAccepted) for event in events[start:])
    record = Record(start_of_day=1, batches=[Batch(sender="gateway", incarnation=1, seq=1)])
    dispatcher.learn(EventBatch(1, NOW, events[:start], None))
    dispatcher.begin_day([[], []])
    dispatcher.learn(EventBatch(1, NOW, events[start + 1 :], record))
    found = [dispatcher.router.ids.find("A", id) for id in ("before", "after", "sent", "unsent")]
    assert found == [NO_SHARD, 1, 1, 1]


def test_an_order_whose_copy_another_shard_rejects_keeps_its_shard_over_a_start_of_day():
    gateway = TwoShards()
    gateway.send(order("A", "x", 1))
    gateway.shards[1].is_up = lambda now: False
    gateway.send(order("A", "x", 1))
    gateway.dispatcher.begin_day([[], []])
    assert gateway.answers() == ["duplicate_id", "accepted"]
    assert gateway.dispatcher.router.ids.find("A", "x") == 1
