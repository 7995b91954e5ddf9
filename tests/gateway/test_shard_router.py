"""Order ids stay unique across two shards, even for a client that does not wait for answers."""

import pytest

from openbell.domain.commands import Barrier, Cancel, ListSymbol, NewOrder
from openbell.domain.events import OrderAccepted, OrderCancelled, RequestRejected
from openbell.domain.orders import OrderTerms
from openbell.domain.shards import place_of
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR
from openbell.gateway.dispatcher import Dispatcher
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import BATCH_COMMANDS
from openbell.matching.engine import MatchingEngine
from openbell.protocols.internal.columns import COMMANDS
from openbell.wire.v1.link_pb2 import Batch, Record

NOW = 10 * HOUR
SYMBOL_ON = {place_of(symbol, 2): symbol for symbol in ("AAPL", "MSFT", "WXYZ", "ABCD")}


class FakeShard:
    """Stands in for a link, and its outbox, and has the matching engine behind it."""

    heard_at, matching, time = NOW, 0, NOW
    sender, incarnation = "gateway", 1

    def __init__(self, index):
        self.engine, self.batches, self.journaled = MatchingEngine(), [], 0
        self.outbox = self
        self.engine.apply(NOW, [ListSymbol(SYMBOL_ON[index], 100_000, True)])

    def is_up(self, now):
        return True

    def is_full(self):
        return False

    @property
    def unacknowledged_commands(self):
        return sum(map(len, self.batches[self.journaled :]))

    def next_seq(self):
        return len(self.batches) + 1

    def push(self, commands, count, now):
        self.batches.append(COMMANDS.decode(commands))
        return len(self.batches)


class TwoShards:
    def __init__(self):
        self.shards, self.outcomes = [FakeShard(0), FakeShard(1)], []
        self.dispatcher = Dispatcher(self.shards)

    def send(self, *commands):
        for command in commands:
            self.dispatcher.submit([command], None, NOW)
            self.dispatcher.flush(NOW)

    def journal(self, index):
        shard = self.shards[index]
        events = shard.engine.apply(NOW, shard.batches[shard.journaled])
        shard.journaled += 1
        record = Record(batches=[Batch(sender="gateway", incarnation=1, seq=shard.journaled)])
        self.dispatcher.learn(EventBatch(index, NOW, events, record))
        self.dispatcher.confirm(EventBatch(index, NOW, events, record))
        self.outcomes += [
            each.reason.name.lower()
            if isinstance(each, RequestRejected)
            else type(each).__name__.removeprefix("Order").lower()
            for each in events
            if isinstance(each, OrderAccepted | OrderCancelled | RequestRejected)
        ]

    def answers(self):
        for index, shard in enumerate(self.shards):
            while shard.journaled < len(shard.batches):
                self.journal(index)
        return self.outcomes


def order(shard, account="A", until=0):
    return NewOrder(
        account,
        "AAAA",
        "x",
        SYMBOL_ON[shard],
        Side.BUY,
        100,
        90_000,
        OrderTerms(Tif.DAY, until=until),
    )


@pytest.mark.parametrize("account", ["A", "A/OUCH"])
@pytest.mark.parametrize("waits", [False, True])
def test_an_id_in_use_on_another_shard_is_a_duplicate(account, waits):
    gateway = TwoShards()
    gateway.send(order(0, account))
    if waits:
        gateway.answers()
    gateway.send(order(1, account))
    assert gateway.answers() == ["accepted", "duplicate_id"]


def test_the_id_of_an_order_that_another_shard_is_about_to_reject_is_no_duplicate():
    gateway = TwoShards()
    gateway.send(order(0, until=HOUR), order(1))
    assert gateway.answers() == ["too_late", "too_fast"]
    gateway.send(order(1))
    assert gateway.answers()[2:] == ["accepted"]


@pytest.mark.parametrize("account", ["A", "A/OUCH"])
@pytest.mark.parametrize("waits", [False, True])
def test_an_order_sent_again_while_its_shard_is_down_is_not_told_that_it_failed(account, waits):
    gateway = TwoShards()
    gateway.send(order(0, account))
    if waits:
        gateway.answers()
    gateway.shards[0].is_up = lambda now: False
    another = order(0, account)
    another.id = "y"
    gateway.send(order(0, account), another)
    assert gateway.answers() == ["accepted", "duplicate_id", "unavailable"]


def test_a_full_batch_does_not_end_between_a_request_and_its_receipt():
    shard, pair = FakeShard(0), [Cancel("A", "a", "A/FIX"), Barrier("A", "receipt", -1)]
    dispatcher, commands = Dispatcher([shard]), [order(0), *pair * BATCH_COMMANDS]
    dispatcher.submit(commands, None, NOW)
    dispatcher.flush(NOW)
    assert [each for batch in shard.batches for each in batch] == commands
    assert all(len(batch) <= BATCH_COMMANDS and batch[-1] == pair[1] for batch in shard.batches)
