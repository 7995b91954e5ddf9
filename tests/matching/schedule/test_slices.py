"""Who waits for a long command, what the records say meanwhile, and a restart in the middle."""

import random
from contextlib import closing
from itertools import count
from types import SimpleNamespace

import pytest

from openbell.domain import commands as do
from openbell.domain.events import MassCancelled, OrderAccepted, OrderCancelled, Traded
from openbell.domain.orders import OrderTerms
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import RejectReason, Side, Tif
from openbell.domain.times import HOUR, SECOND
from openbell.infra.storage.journal import Journal
from openbell.matching.persistence.quarantine import Quarantine
from openbell.matching.queries import QueryResponder
from openbell.matching.schedule.long_work import ALL_STEPS
from openbell.matching.sequencer import Sequencer
from openbell.matching.shard import MatchingShard
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.wire.v1.link_pb2 import Batch, ShardQuery

TEN, CLOSE = 10 * HOUR, 16 * HOUR
KILL = do.KillSwitch("ADMIN", "MAKE", True)
SLICE, FINISH = do.NextSlice(2), do.NextSlice(ALL_STEPS)


def order(user, id, symbol, side=Side.BUY, size=100, price=90_000, tif=Tif.DAY):
    return do.NewOrder(user, user[:4], id, symbol, side, size, price, OrderTerms(tif))


def offer(id, symbol="BUSY"):
    return order("MAKER", str(id), symbol, Side.SELL, price=100_000)


def ids(events, kind):
    return [each.id for each in events if isinstance(each, kind)]


class Shard:
    """MAKER has twenty offers in BUSY, and a slice is two orders."""

    def __init__(self):
        self.sequencer, self.records, self._seq = Sequencer(), [], count(1)
        listings = [do.ListSymbol(symbol, 100_000, False) for symbol in ("BUSY", "QUIET", "THIRD")]
        self.run(do.SetRules(RuleSettings(slice_size=2).dump()), *listings, *map(offer, range(20)))

    def run(self, *commands, time=TEN):
        data = COMMANDS.encode(list(commands))
        self.sequencer.offer(Batch(sender="gateway", seq=next(self._seq), commands=data))
        record, events = self.sequencer.seal(time)
        self.records.append(record)
        return events


@pytest.fixture
def shard():
    return Shard()


SWEEP = order("TAKER", "sweep", "BUSY", size=2000, price=100_000)


@pytest.mark.parametrize("long", [KILL, do.MassCancel("MAKER", "m"), do.Disconnect("MAKER"), SWEEP])
def test_another_symbol_trades_while_the_busy_one_waits(shard, long):
    shard.run(long)
    late = order("LATE", "late", "BUSY", price=100_000)
    said = shard.run(late, order("OTHER", "other", "QUIET"), SLICE, time=TEN + SECOND)
    assert (ids(said, OrderAccepted), len(said) <= 5) == (["other"], True)
    assert {each.time for each in said if hasattr(each, "time")} == {TEN}
    *_, last = shard.run(FINISH)
    assert (last.id, last.display_size) == ("late", 100)  # It found nothing to trade with.
    assert shard.run(order("OTHER", "next", "QUIET"), time=TEN + SECOND)[0].time == TEN + SECOND


def test_nobody_trades_against_a_quote_whose_cancel_waits(shard):
    shard.run(order("SLOW", "quote", "QUIET"), KILL)
    hit = order("FAST", "hit", "QUIET", Side.SELL)
    assert shard.run(order("SLOW", "busy", "BUSY"), do.Cancel("SLOW", "quote"), hit) == []
    assert ids(shard.run(order("OTHER", "other", "THIRD")), OrderAccepted) == ["other"]
    said = shard.run(FINISH)
    assert ids(said, OrderAccepted) == ["busy", "hit"]
    assert not any(isinstance(each, Traded) for each in said)


def test_everything_waits_behind_a_command_for_the_whole_market(shard):
    shard.run(SWEEP)
    assert shard.run(do.KillSwitch("ADMIN", "OTHE", True), order("OTHER", "o", "QUIET")) == []
    assert shard.run(FINISH)[-1].reason is RejectReason.RISK


def test_a_barrier_waits_and_holds_up_nobody_else(shard):
    shard.run(SWEEP)
    [said] = shard.run(do.Barrier("ADMIN", "b", 0), order("OTHER", "o", "QUIET"))
    assert said.id == "o"
    assert type(shard.run(FINISH)[-1]).__name__ == "BarrierRound"


def test_a_symbol_with_few_of_the_orders_is_cleared_when_it_is_wanted(shard):
    shard.run(offer("x", "QUIET"), offer("y", "QUIET"), do.MassCancel("MAKER", "m"))
    said = shard.run(order("OTHER", "o", "QUIET", price=100_000))
    assert (ids(said, OrderCancelled), said[-1].display_size) == (["x", "y"], 100)
    assert shard.run(FINISH)[-1] == MassCancelled(TEN, "", "MAKER", "m", 22)


def test_orders_are_cancelled_oldest_first_however_far_apart(shard):
    rng, state = random.Random(1), shard.sequencer.engine.state
    names = [rng.randbytes(4).hex() for _ in range(300)]
    for name in names:
        state.last_ref += rng.choice([0, 3000, 10**10])
        shard.run(offer(name))
    assert ids(shard.run(KILL, FINISH), OrderCancelled) == [*map(str, range(20)), *names]


def test_day_orders_expire_in_slices(shard):
    while not shard.sequencer.is_busy():
        shard.run(time=CLOSE + SECOND)
    said = shard.run(order("OTHER", "o", "QUIET", tif=Tif.GTC), SLICE, time=CLOSE + SECOND)
    assert [(each.id, each.time) for each in said] == [(id, CLOSE) for id in ("o", "0", "1")]
    assert len(shard.run(FINISH)) == 18
    again = Sequencer()
    for record in shard.records:
        again.replay(record)
    assert again.save() == shard.sequencer.save()


def test_a_batch_is_answered_only_with_its_last_command(shard):
    shard.run(KILL)
    shard.run(order("OTHER", "o", "QUIET"))
    shard.run(order("LATE", "l", "BUSY"))
    shard.run(FINISH)
    shard.run()
    assert [each.HasField("progress") for each in shard.records] == [False, *[True] * 4, False]
    said = [
        (
            [b.seq for b in p.taken],
            [b.seq for b in p.finished],
            p.users,
            [b.seq for b in p.answered],
        )
        for p in (each.progress for each in shard.records[1:5])
    ]
    assert said == [
        ([2], [], ["ADMIN"], []),
        ([3], [3], ["ADMIN"], []),
        ([4], [], ["ADMIN", "LATE"], []),
        ([5], [5], [], [5]),
    ]


@pytest.mark.parametrize("long", [KILL, SWEEP])
def test_a_restart_between_slices_goes_on_where_it_was(shard, long):
    again = Sequencer()
    again.load(shard.sequencer.head, shard.sequencer.save())
    shard.run(long)
    shard.run(SLICE, order("LATE", "l", "BUSY"))
    for record in shard.records[1:]:
        again.replay(record)
    assert again.is_busy()
    assert ids(shard.run(FINISH), OrderAccepted) == ["l"]
    again.replay(shard.records[-1])  # It raises unless it gets the same events.
    assert again.save() == shard.sequencer.save()


def test_a_query_waits_unless_it_names_another_symbol(shard):
    engine = shard.sequencer.engine
    queries = QueryResponder(engine.state, engine.slices.waiting.is_free)

    def waits():
        asked = [
            ShardQuery(query={"orders": {"scope": {"symbol": s}}}) for s in ("", "BUSY", "QUIET")
        ]
        return [queries.must_wait(b"", each) for each in asked]

    shard.run(KILL)
    assert waits() == [True, True, False]
    shard.run(FINISH)
    assert waits() == [False, False, False]


class CrashingEngine:
    def __init__(self, engine):
        self.state, self.catch_up, self.apply = engine.state, engine.catch_up, engine.apply

    def run(self, commands):
        raise MemoryError


def test_a_slice_that_crashes_matching_twice_is_set_aside(shard, tmp_path):
    shard.run(SWEEP)
    shard.run(order("LATE", "l", "BUSY"))
    engine = shard.sequencer.engine
    for _ in range(2):
        quarantine = Quarantine(tmp_path)
        assert quarantine.first_commands() == []
        quarantine.screen(Batch(sender="matching"), [SLICE])
        with pytest.raises(MemoryError):
            quarantine.run(CrashingEngine(engine), TEN, [SLICE])
        quarantine.close()
    quarantine = Quarantine(tmp_path)
    said = shard.run(*quarantine.first_commands(), FINISH)
    quarantine.close()
    assert (ids(said, OrderCancelled), ids(said, OrderAccepted)) == (["sweep"], ["l"])


def test_a_waiting_command_that_crashes_each_start_is_set_aside_and_no_other(
    shard, tmp_path, monkeypatch
):
    def encode(events):
        if "bad" in ids(events, OrderAccepted):
            raise MemoryError

    def start():
        with closing(Journal(tmp_path)) as journal, closing(Quarantine(tmp_path)) as quarantine:
            again = MatchingShard(journal, do.SetShard(0, 1))
            again.recover()
            again.open(1, lambda peer, frame: None)
            again.sequencer.quarantine = quarantine
            list(again.finish_long_commands(quarantine.first_commands()))
            return [e for record in journal.read_after(0) for e in EVENTS.decode(record.events)]

    shard.run(KILL, order("LATE", "bad", "BUSY"))
    with closing(Journal(tmp_path)) as journal:
        list(journal.recover())
        for record in shard.records:
            journal.append(record)
    events = SimpleNamespace(encode=encode)
    monkeypatch.setattr("openbell.matching.persistence.quarantine.EVENTS", events)
    for _ in range(2):
        with pytest.raises(MemoryError):
            start()
    said = start()
    assert len(ids(said, OrderCancelled)) == 20
    assert (said[-1].id, said[-1].reason) == ("bad", RejectReason.UNAVAILABLE)


def test_waiting_commands_that_are_set_aside_are_rejected(shard):
    shard.run(KILL, order("LATE", "l", "BUSY"), do.NextSlice(20))
    [answer] = shard.run(do.NextSlice(0, set_aside=True))
    assert (answer.id, answer.reason) == ("l", RejectReason.UNAVAILABLE)
    assert not shard.sequencer.is_busy()


def test_the_rules_of_an_earlier_release_have_no_slices(shard):
    assert load_settings('{"revision": 3}').slice_size == 0
    shard.run(do.SetRules('{"revision": 3}'), KILL)
    assert len(ids(EVENTS.decode(shard.records[-1].events), OrderCancelled)) == 20
