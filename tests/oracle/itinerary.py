"""When the flow's commands come: in bursts round the scheduled times of a few days in a row."""

from collections import namedtuple

from openbell.domain import commands
from openbell.domain.terms import Tif
from openbell.domain.times import DAY, HOUR, MINUTE, SECOND, date_of
from openbell.matching.schedule.trading_day import Calendar

MIDNIGHT = 14_903 * DAY  # A Thursday.
NETWORK = [Tif.NXT, Tif.REG, Tif.ALX]

# The next command is no earlier than `start` and no later than `limit`, and favours these `tifs`.
Stop = namedtuple("Stop", "start limit tifs")


def calendar(rng):
    def some_days(share):
        days = [date_of(MIDNIGHT + n * DAY) for n in range(7) if rng.random() < share]
        return " ".join(day.isoformat() for day in days)

    return commands.SetCalendar(
        rng.getrandbits(32), rng.random() < 0.5, some_days(0.1), some_days(0.2)
    )


def stops(rng, setting, rules):
    """One for each command, without end."""
    days, time = Calendar(setting), MIDNIGHT
    while True:
        day = days.day_at(time, rules)
        for due, share, tifs in sorted(_schedule(days, day, rules)):
            if rng.random() < share:
                yield from _round(rng, due, tifs)
        time = day.system_close


def _schedule(days, day, rules):
    """Each with how often the flow is there for it."""
    yield day.system_open, 0.25, [Tif.GTC, Tif.OPEN]
    yield day.midnight + rules.network_entry, 0.1, NETWORK
    yield day.open_cutoff, 0.5, [Tif.OPEN]
    yield day.open, 0.5, []
    yield day.open + 15 * MINUTE, 0.3, []
    yield day.midnight + 11 * HOUR, 0.9, None
    for start in [*rules.network_times, day.close % DAY + 30 * MINUTE]:
        instant = days.random_instant(day.midnight + start, 5 * SECOND)
        yield (instant, 0.45, NETWORK) if instant < day.close else (instant, 0.8, [Tif.ALX])
    yield day.close - 25 * MINUTE, 0.3, [Tif.CLOSE]
    yield day.close_cutoff, 0.5, [Tif.CLOSE]
    yield day.close, 0.7, [Tif.EXTENDED, Tif.GTC]
    yield day.system_close, 0.3, [Tif.GTC]
    if rules.timetable_on:
        yield day.open - 5 * MINUTE, 0.2, [Tif.OPEN]
        yield day.open - 30 * SECOND, 0.2, [Tif.OPEN]
        yield day.close - 5 * MINUTE, 0.3, [Tif.CLOSE]
        yield day.close - 2 * MINUTE, 0.2, [Tif.CLOSE]
    if rules.breakers_on:
        yield day.close - 35 * MINUTE, 0.2, []


def _round(rng, due, tifs):
    if tifs is None:  # Nothing scheduled: a long stretch of the continuous market.
        yield from [Stop(due, due + HOUR, [])] * 250
        return
    lead = rng.choice([SECOND // 2, 3 * SECOND, 20 * SECOND, MINUTE, 5 * MINUTE])
    yield from [Stop(due - lead, due - 1, tifs)] * rng.choice([15, 30, 60])
    # Flashes and routes are short, so only these are still under way at that time.
    yield from [Stop(due - SECOND // 4, due - 1, tifs)] * rng.choice([0, 5])
    start = due + rng.choice([-1, 0, 0, 1])
    yield Stop(start, start, tifs)
    yield from [Stop(due, due + HOUR, tifs)] * rng.choice([3, 10, 25])
