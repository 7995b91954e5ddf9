from datetime import UTC, datetime

import pytest

from openbell.domain.times import HOUR, REAL_SPEED, SECOND, format_time
from openbell.infra.config.clock import eastern_time
from openbell.matching.clock import Clock


def test_it_runs_at_its_speed_and_only_forward():
    clock = Clock(1000, now=0)
    clock.follow(1000, 2500, now=0)
    assert (clock.read(100), clock.real_ns_until(1500, 100)) == (1250, 100)
    clock.follow(1100, 2500, 100)
    assert clock.read(100) == 1250
    clock.follow(9000, 2500, 100)
    assert clock.read(102) == 9005
    clock.follow(9000, 0, 102)
    assert (clock.read(500), clock.real_ns_until(9500, 500)) == (9005, None)


def test_a_wall_clock_skips_the_springs_hour_and_waits_out_the_autumns():
    wall = [HOUR]
    clock = Clock(HOUR, 0, lambda: wall[0])
    clock.follow(HOUR, REAL_SPEED, 0)
    readings = []
    for now, hours in enumerate([3, 2, 3, 4], 1):
        wall[0] = hours * HOUR
        clock.follow(clock.read(now), REAL_SPEED, now)
        readings.append(clock.read(now) // HOUR)
    assert readings == [3, 3, 3, 4]
    clock.follow(6 * HOUR, REAL_SPEED, 5)
    wall[0] += HOUR
    assert clock.read(6) == 7 * HOUR


@pytest.mark.parametrize(
    ("utc", "eastern"),
    [
        ("2010-03-12 14:30", "2010-03-12 09:30:00"),
        ("2010-03-15 13:30", "2010-03-15 09:30:00"),
        ("2010-11-08 14:30", "2010-11-08 09:30:00"),
    ],
)
def test_daylight_saving(utc, eastern):
    unix = int(datetime.fromisoformat(utc).replace(tzinfo=UTC).timestamp())
    assert format_time(eastern_time(unix * SECOND)) == eastern
