"""During a long command, a submitter hears "journaled" only once its commands are answered."""

from openbell.domain.commands import Cancel
from openbell.gateway.dispatcher import Dispatcher
from openbell.infra.bus.merger import EventBatch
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
