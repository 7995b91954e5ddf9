import pytest

from openbell.domain.commands import MarketWideHalt
from openbell.domain.events import BreakerTripped, IndexChanged, RulesSet, SessionChanged
from openbell.domain.prices import DOLLAR
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Session
from openbell.domain.times import DAY, HOUR, MINUTE, parse_time_of_day
from openbell.halt_monitor.core.circuit_breaker import CircuitBreaker
from openbell.halt_monitor.core.monitor import HaltMonitor

PRIOR_CLOSE = 5000 * DOLLAR
LEVEL_1, LEVEL_2, LEVEL_3 = 4650 * DOLLAR, 4350 * DOLLAR, 4000 * DOLLAR


def opening(day=0, close=16 * HOUR):
    return SessionChanged(day * DAY + 9 * HOUR + 30 * MINUTE, Session.REGULAR, day * DAY + close)


def monitor(*events, breaker=None, on=True):
    core = HaltMonitor(breaker)
    core.apply([RulesSet(0, RuleSettings(breakers_on=on).dump()), *events])
    return core


def index(time, level):
    return IndexChanged(time, level, PRIOR_CLOSE)


def tripped(time, began, level=1, at=LEVEL_1):
    return BreakerTripped(time, level, at, PRIOR_CLOSE, 700, began + 15 * MINUTE)


def levels(core, *events):
    core.apply(list(events))
    return [halt.level for halt in core.react()]


@pytest.mark.parametrize(
    ("close", "time", "level", "declared"),
    [
        (16, "10:00", LEVEL_1 + 1, []),
        (16, "10:00", LEVEL_1, [1]),
        (16, "10:00", LEVEL_2 + 1, [1]),
        (16, "10:00", LEVEL_2, [2]),
        (16, "10:00", LEVEL_3 + 1, [2]),
        (16, "10:00", LEVEL_3, [3]),
        (16, "15:24:59.999999999", LEVEL_1, [1]),
        (16, "15:25", LEVEL_2, []),
        (16, "15:59:59", LEVEL_3, [3]),
        (13, "12:24:59", LEVEL_1, [1]),
        (13, "12:25", LEVEL_1, []),
    ],
)
def test_the_level_follows_the_fall_and_the_time(close, time, level, declared):
    core = monitor(opening(close=close * HOUR))
    assert levels(core, index(parse_time_of_day(time), level)) == declared


def test_nothing_trips_with_the_rule_off_or_outside_regular_hours():
    assert levels(monitor(opening(), on=False), index(10 * HOUR, LEVEL_3)) == []
    assert levels(monitor(), index(9 * HOUR, LEVEL_3), opening()) == []
    closing = SessionChanged(16 * HOUR, Session.AFTER_HOURS, 20 * HOUR)
    assert levels(monitor(opening(), closing), index(16 * HOUR, LEVEL_3)) == []


def test_each_level_trips_once_a_day():
    core = monitor(opening())
    assert levels(core, index(10 * HOUR, LEVEL_1), index(10 * HOUR, LEVEL_1 - 1)) == [1]
    assert levels(core) == []
    assert levels(core, tripped(10 * HOUR, 10 * HOUR), index(11 * HOUR, LEVEL_1)) == []
    assert levels(core, index(12 * HOUR, LEVEL_2)) == [2]
    assert levels(core, opening(day=1)) == []
    assert levels(core, index(DAY + 10 * HOUR, LEVEL_1)) == [1]


def test_a_jump_to_level_2_uses_up_level_1():
    core = monitor(opening())
    assert levels(core, index(10 * HOUR, LEVEL_2)) == [2]
    assert levels(core, tripped(10 * HOUR, 10 * HOUR, 2, LEVEL_2), index(11 * HOUR, LEVEL_1)) == []


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_shards_on_either_side_of_the_cutoff_get_the_same_halt(order):
    breaker, cutoff = CircuitBreaker(), parse_time_of_day("15:25")
    cores = [monitor(opening(), breaker=breaker) for _ in order]
    for shard in order:
        cores[shard].apply([index(cutoff - 1 + shard, LEVEL_1)])
    assert [core.react() for core in cores] == [[MarketWideHalt(1, cutoff - 1, LEVEL_1)]] * 2


def test_a_shard_that_has_yet_to_open_gets_its_halt_when_it_does():
    breaker, bell = CircuitBreaker(), opening().time
    ahead, behind = monitor(opening(), breaker=breaker), monitor(breaker=breaker)
    assert levels(ahead, index(bell, LEVEL_1)) == [1]
    assert levels(behind, index(bell - 1, LEVEL_1)) == []
    assert levels(behind, opening()) == [1]


def test_after_a_restart_only_the_shard_that_missed_a_halt_gets_it_and_for_the_same_time():
    breaker, time = CircuitBreaker(), 10 * HOUR
    missed = monitor(opening(), index(time, LEVEL_1), breaker=breaker)
    done = monitor(
        opening(), index(time + 5, LEVEL_1), tripped(time + 9, time + 5), breaker=breaker
    )
    assert done.react() == []
    assert missed.react() == [MarketWideHalt(1, time + 5, LEVEL_1)]


def test_a_pause_that_ran_out_unheard_does_not_use_up_its_level():
    core = monitor(opening(), index(10 * HOUR, LEVEL_1), index(11 * HOUR, LEVEL_1))
    assert core.react() == [MarketWideHalt(1, 11 * HOUR, LEVEL_1)]


def test_level_3_is_owed_for_the_rest_of_its_day_and_no_longer():
    fall = [opening(), index(10 * HOUR, LEVEL_3), index(15 * HOUR, PRIOR_CLOSE)]
    assert monitor(*fall).react() == [MarketWideHalt(3, 10 * HOUR, LEVEL_3)]
    assert monitor(*fall, opening(day=1)).react() == []
