"""When batches are sent, and when a submitter hears that its commands have been answered."""

from openbell.domain.commands import BeginClockMove, Cancel
from openbell.gateway.dispatcher import Dispatcher
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import BATCH_COMMANDS
from openbell.wire.v1.link_pb2 import Batch, Progress, Record
from tests.gateway.test_shard_router import NOW, FakeShard


def test_only_the_users_that_wait_are_told_late():
    dispatcher, told = Dispatcher([FakeShard(0)]), []
    for account in ("SLOW/FIX", "QUICK"):
        dispatcher.submit([Cancel(account, "a")], lambda name=account: told.append(name), NOW)
        dispatcher.flush(NOW)
    batches = [Batch(sender="gateway", incarnation=1, seq=seq) for seq in (1, 2)]
    busy = Record(progress=Progress(taken=batches, users=["SLOW"]))
    dispatcher.confirm(EventBatch(0, NOW, [], busy))
    assert told == ["QUICK"]
    done = Record(batches=batches[1:], progress=Progress(answered=batches[1:]))
    dispatcher.confirm(EventBatch(0, NOW, [], done))
    assert told == ["QUICK", "SLOW/FIX"]


def test_while_more_is_coming_a_busy_shard_gets_only_full_batches():
    shard, told = FakeShard(0), []
    dispatcher = Dispatcher([shard])
    for name, count in [("idle", 10), ("held", 700), ("split", 700)]:
        dispatcher.submit([Cancel(name, "a")] * count, lambda name=name: told.append(name), NOW)
        dispatcher.flush(NOW, more_to_come=True)
    assert [len(each) for each in shard.batches] == [10, BATCH_COMMANDS]
    assert dispatcher.has_unsent()
    dispatcher.flush(NOW)
    assert [len(each) for each in shard.batches[2:]] == [1400 - BATCH_COMMANDS]
    for seq, name in enumerate(["idle", "held", "split"], 1):
        record = Record(batches=[Batch(sender="gateway", incarnation=1, seq=seq)])
        dispatcher.confirm(EventBatch(0, NOW, [], record))
        assert told[seq - 1 :] == [name]


def test_a_held_request_is_not_confirmed_by_a_batch_that_the_link_sent_itself():
    shard, told = FakeShard(0), []
    dispatcher = Dispatcher([shard])
    shard.batches.append([BeginClockMove("", NOW)])
    dispatcher.submit([Cancel("A", "a")], lambda: told.append("A"), NOW)
    dispatcher.flush(NOW, more_to_come=True)
    dispatcher.flush(NOW)
    for seq in (1, 2):
        assert not told
        record = Record(batches=[Batch(sender="gateway", incarnation=1, seq=seq)])
        dispatcher.confirm(EventBatch(0, NOW, [], record))
    assert told == ["A"]
