"""The `clock` section, and the calendar of trading days."""

import time
from datetime import date, datetime
from typing import Annotated, Self

from pydantic import model_validator

from openbell.domain import times
from openbell.domain.commands import SetCalendar
from openbell.infra.files import values
from openbell.infra.files.values import InvalidValue, Section


def eastern_time(unix_ns: int) -> int:
    """As the exchange counts time: nanoseconds since New York's clocks read 1970-01-01 00:00."""
    offset = datetime.fromtimestamp(unix_ns // times.SECOND, values.EASTERN).utcoffset()
    assert offset is not None
    return unix_ns + int(offset.total_seconds()) * times.SECOND


def eastern_now() -> int:
    return eastern_time(time.time_ns())


def read_speed(text: str) -> int:
    return times.parse_speed(f"{values.number(text.removesuffix('x'), 'a speed'):f}")


class ClockSection(Section):
    date: values.Day | None = None
    start: values.TimeOfDay = 10 * times.HOUR
    speed: Annotated[int, values.from_text(read_speed)] = times.REAL_SPEED
    wall: bool = False
    calendar: bool | None = None

    @model_validator(mode="after")
    def _wall_sets_the_rest(self) -> Self:
        for key in ("date", "start", "speed"):
            if self.wall and key in self.model_fields_set:
                raise InvalidValue((key,), "does not go with wall, which follows the real time")
        return self

    def start_time(self) -> int:
        if self.wall:
            return eastern_now()
        return times.midnight(self.date or times.date_of(eastern_now())) + self.start

    def trading_days(self, seed: int) -> SetCalendar:
        if not (self.wall if self.calendar is None else self.calendar):
            return SetCalendar(seed)
        return SetCalendar(seed, True, self._days("public"), self._days("half_day"))

    def _days(self, category: str) -> str:
        import holidays  # Slow to import, and most clocks need no calendar.

        # From a year back, for a journal whose clock is behind the real one.
        years = range(
            times.date_of(self.start_time()).year - 1, times.date_of(times.LAST_TIME).year + 1
        )
        days = holidays.financial_holidays("NYSE", years=years, categories=(category,))
        return " ".join(map(date.isoformat, sorted(days)))
