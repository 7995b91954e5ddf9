import pytest

from openbell.domain.commands import Barrier, BarrierAck, ListSymbol, NewOrder
from openbell.domain.events import BarrierRound, Settled
from openbell.domain.follower import BARRIER_SERVICES
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR
from openbell.errors import OpenbellError
from openbell.matching.engine import MatchingEngine
from openbell.matching.sequencer import Sequencer
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.wire.v1.link_pb2 import Batch

TEN = 10 * HOUR


def batch(incarnation, seq, *commands):
    return Batch(sender="g", incarnation=incarnation, seq=seq, commands=COMMANDS.encode(commands))


def test_a_batch_is_taken_once_in_order_and_from_the_latest_incarnation():
    sequencer = Sequencer()
    for key in [(5, 2), (5, 1), (5, 1), (5, 3), (5, 2), (6, 2), (6, 1), (5, 3), (4, 1), (6, 2)]:
        sequencer.offer(batch(*key))
    record, _ = sequencer.seal(TEN)
    assert [(b.incarnation, b.seq) for b in record.batches] == [(5, 1), (5, 2), (6, 1), (6, 2)]


def test_recovery_checks_the_recorded_events():
    first = Sequencer()
    order = NewOrder("A", "AAAA", "b", "WXYZ", Side.BUY, 100, 100_000, OrderTerms(Tif.DAY))
    first.offer(batch(1, 1, ListSymbol("WXYZ", 100_000, True), order))
    record, events = first.seal(TEN)

    again = Sequencer()
    again.replay(record)
    assert again.engine.state.books.by_symbol["WXYZ"].bids.best_price() == 100_000
    assert again.sequences.is_stale(batch(1, 1))

    record.events = EVENTS.encode(events[:-1])
    with pytest.raises(OpenbellError, match="record 1 does not replay"):
        Sequencer().replay(record)


def test_a_barrier_waits_for_every_service_to_pass_this_round():
    engine = MatchingEngine()
    assert engine.apply(TEN, [Barrier("A", "x", 0)]) == [BarrierRound(TEN, 1)]
    *others, last = BARRIER_SERVICES
    early = [BarrierAck(service, 1) for service in others * 2] + [BarrierAck(last, 7)]
    assert engine.apply(TEN, early) == []
    assert engine.apply(TEN, [BarrierAck(last, 1)]) == [Settled(TEN, "A", "x")]
