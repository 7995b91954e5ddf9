import itertools
import json

import pytest

from openbell.domain.events import (
    BreakerLevelsSet,
    BreakerTripped,
    IndexChanged,
    MassCancelled,
    RequestRejected,
    SessionChanged,
)
from openbell.domain.terms import Action, RejectReason, Session, Side
from openbell.domain.times import DAY
from openbell.infra.bus.market_wide import MarketWideDeduplicator

STREAMS = {
    "an index that comes back": [IndexChanged(1, level, 50) for level in (48, 47, 48, 48, 46)],
    "breakers on two days": [
        BreakerTripped(day * DAY, level, 40, 50, 700) for day, level in ((1, 1), (1, 2), (2, 1))
    ],
}


@pytest.mark.parametrize("stream", STREAMS.values(), ids=STREAMS)
def test_each_event_passes_once_however_two_shards_interleave(stream):
    turns = range(2 * len(stream))
    for second_shards_turns in itertools.combinations(turns, len(stream)):
        deduplicator, left, passed = MarketWideDeduplicator(2), [iter(stream), iter(stream)], []
        for shard in (int(turn in second_shards_turns) for turn in turns):
            passed += deduplicator.filter([next(left[shard])], shard)
        assert passed == stream


def test_breaker_levels_pass_again_on_a_new_day_or_when_they_change():
    deduplicator = MarketWideDeduplicator(3)
    for time, close in ((DAY, 100), (2 * DAY, 100), (2 * DAY + 9, 200)):
        copies = [BreakerLevelsSet(time + n, close, close - 7, 2, 1) for n in range(3)]
        assert deduplicator.filter(copies) == copies[:1]


def done(count, symbol=""):
    return MassCancelled(1, symbol, "A", "m", count, Side.BUY, "context")


def duplicate(symbol="", detail=""):
    reason = RejectReason.DUPLICATE_ID
    return RequestRejected(
        1, symbol, "A", "m", Action.CANCEL, reason, detail, gateway_context="context"
    )


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ([done(2), duplicate()], [done(3), duplicate()], [done(5), duplicate()]),
        ([done(2), duplicate()], [done(3)], [done(5)]),
        ([duplicate()], [done(3)], [duplicate()]),
    ],
    ids=["sent twice", "the first copy reached one shard", "an order has the id on one shard"],
)
def test_a_mass_cancel_gets_one_answer_after_the_last_shards(first, second, expected, restarts):
    turns = range(len(first) + len(second))
    for second_shards_turns in itertools.combinations(turns, len(second)):
        deduplicator, left, passed = MarketWideDeduplicator(2), [iter(first), iter(second)], []
        for shard in (int(turn in second_shards_turns) for turn in turns):
            passed += deduplicator.filter([next(left[shard])], shard)
            if restarts:
                saved, deduplicator = deduplicator.save(), MarketWideDeduplicator(2)
                deduplicator.load(json.loads(json.dumps(saved)))
        assert passed == expected


def test_an_answer_from_one_shard_only_passes_at_once():
    answers = [done(1, "WXYZ"), duplicate("WXYZ"), duplicate(detail="the gateway's own")]
    assert MarketWideDeduplicator(2).filter(answers) == answers


@pytest.mark.parametrize(("yesterday", "count"), [(done(2), 5), (duplicate(), 7)])
def test_a_new_day_keeps_a_part_answer_and_forgets_a_second_copy(yesterday, count):
    deduplicator = MarketWideDeduplicator(2)
    deduplicator.filter([yesterday, SessionChanged(DAY, Session.PRE_MARKET, DAY + 1)], 0)
    passed = deduplicator.filter([done(3)], 1) or deduplicator.filter([done(4)], 0)
    assert passed == [done(count)]
