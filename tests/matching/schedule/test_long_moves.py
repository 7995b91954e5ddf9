"""The clock's work is cut into bounded records, which replay, and idle symbols are left out."""

import json
import random

import pytest

from openbell import Exchange, Imbalance, Order
from openbell.domain import commands as do
from openbell.domain import events as said
from openbell.domain.follower import BARRIER_SERVICES
from openbell.domain.orders import OrderTerms
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import RejectReason, Side, Tif
from openbell.domain.times import DAY, HOUR, LAST_TIME, MAX_SPEED, REAL_SPEED
from openbell.matching.clock import Clock
from openbell.matching.engine import MatchingEngine
from openbell.matching.schedule.engine_clock import RECORD_WORK
from openbell.matching.sequencer import Sequencer
from openbell.protocols.internal.columns import COMMANDS
from openbell.wire.v1.link_pb2 import Batch

TEN = 10 * HOUR


class Shard:
    def __init__(self, symbols, *commands):
        self.sequencer, self.records = Sequencer(), []
        listings = [do.ListSymbol(f"S{n}", 100_000, True) for n in range(symbols)]
        self.run(TEN, *listings, *commands)

    def run(self, time, *commands):
        batch = Batch(sender="g", incarnation=1, seq=len(self.records) + 1)
        batch.commands = COMMANDS.encode(commands)
        self.sequencer.offer(batch)
        record, events = self.sequencer.seal(time)
        self.records.append(record)
        return events

    def pass_barrier(self):
        round = self.sequencer.engine.barriers.round
        return self.run(TEN, *(do.BarrierAck(each, round) for each in BARRIER_SERVICES))

    def replays(self):
        again = Sequencer()
        for record in self.records:
            again.replay(record)
        return again.save() == self.sequencer.save()


def order(n, tif, side=Side.BUY, price=99_000):
    return do.NewOrder("A", "AAAA", f"{n}-{tif}-{side}", f"S{n}", side, 100, price, OrderTerms(tif))


def of_kind(kind, events):
    return [each for each in events if isinstance(each, kind)]


def test_a_record_stops_short_of_its_time_and_nothing_else_changes():
    orders = [order(n, tif) for n in range(200) for tif in (Tif.GTC, Tif.CLOSE)]
    shard, whole, steps = Shard(200, *orders), Shard(200, *orders), []
    while shard.records[-1].time < TEN + 3 * DAY:
        steps.append(shard.run(TEN + 3 * DAY))
    assert max(map(len, steps)) < RECORD_WORK + 3 * 200
    assert max(len(of_kind(said.StartOfDay, step)) for step in steps) == 1
    expected = whole.sequencer.engine.apply(TEN + 3 * DAY, [])
    assert len(expected) > 2 * RECORD_WORK
    assert list(map(repr, (each for step in steps for each in step))) == list(map(repr, expected))
    assert shard.replays()


def test_a_move_outlasts_a_snapshot_and_ends_at_its_time():
    shard = Shard(2, do.BeginClockMove("OP", TEN + 2 * DAY, "m"))
    shard.run(TEN + 2 * DAY)
    loaded = Sequencer()
    loaded.load(shard.sequencer.head, shard.sequencer.save())
    assert loaded.engine.clock.moves == [do.BeginClockMove("OP", TEN + 2 * DAY, "m")]
    while loaded.engine.clock.moves:
        record, _ = loaded.seal(TEN + 2 * DAY)
    assert record.time == TEN + 2 * DAY


def test_a_long_walk_keeps_no_other_barrier_waiting_and_a_stop_ends_it():
    shard = Shard(2, do.Barrier("OP", "far", TEN + 30 * DAY))
    assert len(of_kind(said.StartOfDay, shard.pass_barrier())) == 1
    shard.run(TEN, do.Barrier("OP", "now", 0), do.BeginClockMove("OP", TEN + 9 * DAY, "m"))
    events = shard.pass_barrier()
    assert [each.id for each in of_kind(said.Settled, events)] == ["now"]
    assert of_kind(said.StartOfDay, events), "the walk goes on, however often others ask"
    ended = of_kind(said.RequestRejected, shard.run(TEN, do.SetSpeed("OP", 0)))
    assert [(each.id, each.gateway_context) for each in ended] == [("far", ""), ("", "m")]
    assert {each.reason for each in ended} == {RejectReason.UNAVAILABLE}
    assert shard.pass_barrier() == [] and not shard.sequencer.engine.clock.moves
    assert shard.replays()


def test_the_first_revision_indicates_every_symbol_and_settles_barriers_together():
    rules = json.loads(RuleSettings().dump())
    del rules["revision"], rules["idle_indicators_up_to"]
    far, near = do.Barrier("OP", "far", TEN + 2 * DAY), do.Barrier("OP", "now", 0)
    shard = Shard(1, do.SetRules(json.dumps(rules)), far, near, do.SetSpeed("OP", 0))
    walk = shard.pass_barrier()
    assert (len(of_kind(said.ImbalanceIndicator, walk)), len(of_kind(said.StartOfDay, walk))) == (
        2 * 144,
        2,
    )
    assert [each.id for each in shard.pass_barrier()] == ["far", "now"]


def indicators(exchange, time):
    return [each for each in exchange.advance_to(time) if isinstance(each, Imbalance)]


def test_in_a_large_market_only_a_symbol_with_something_to_cross_gets_indicators():
    exchange = Exchange(dict.fromkeys(["BUSY", "REST", *(f"I{n}" for n in range(99))], "10.00"))
    exchange.submit(Order("buy", 100, "REST", "9.99", tif="gtc"))
    exchange.submit(Order("sell", 100, "REST", "10.01", tif="gtc"))
    exchange.submit(Order("sell", 100, "BUSY", "10.00"))
    exchange.submit(Order("buy", 100, "BUSY", tif="close", firm="BBBB"))
    told = indicators(exchange, "15:50:59")
    assert [(each.symbol, each.price) for each in told] == [("BUSY", 10)] * 12
    exchange.kill_switch("BBBB")
    assert [(each.symbol, each.price) for each in indicators(exchange, "19:00")] == [("BUSY", None)]


@pytest.mark.parametrize(("rules", "wanted"), [({}, 120), ({"idle_indicators_up_to": 0}, 0)])
def test_in_a_small_market_idle_symbols_get_indicators_too(rules, wanted):
    exchange = Exchange({"IDLE": "10.00"}, config={"rules": rules})
    assert len(indicators(exchange, "19:00")) == wanted


@pytest.mark.parametrize("seed", range(20))
def test_no_indicator_that_says_something_is_left_out(seed):
    rng, told = random.Random(seed), []
    flow = [do.ListSymbol(f"S{n}", 100_000, True) for n in range(6)]
    flow += [each("OP", f"S{n}") for n in range(3) for each in (do.Halt, do.Resume)]
    for n in range(12):
        tif = rng.choice([Tif.GTC, Tif.GTC, Tif.IOC, Tif.CLOSE])
        side, price = rng.choice([Side.BUY, Side.SELL]), rng.choice([99_000, 100_000, 101_000])
        flow.append(order(rng.randrange(6), tif, side, price))
        flow[-1].id = str(n)
    for most in (0, 6):
        engine = MatchingEngine()
        engine.apply(
            TEN + 346 * 60 * 10**9,
            [do.SetRules(RuleSettings(idle_indicators_up_to=most).dump()), *flow],
        )
        events = of_kind(said.ImbalanceIndicator, engine.apply(17 * HOUR, []))
        told.append([repr(each) for each in events if each.price or each.imbalance])
    assert told[0] == told[1]


def test_the_fastest_clock_stays_at_the_last_time():
    clock = Clock(TEN, 0)
    clock.follow(TEN, MAX_SPEED * REAL_SPEED, 0)
    assert clock.read(7 * DAY) == LAST_TIME
