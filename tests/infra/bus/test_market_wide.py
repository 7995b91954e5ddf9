import itertools

import pytest

from openbell.domain.events import BreakerLevelsSet, BreakerTripped, IndexChanged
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
