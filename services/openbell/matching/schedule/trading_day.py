"""Which days are trading days, and the times of one."""

from datetime import date
from hashlib import blake2b
from typing import Final, final

from openbell.domain.commands import SetCalendar
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross
from openbell.domain.times import DAY, MILLISECOND, date_of, midnight

_SATURDAY: Final = 5


@final
class CrossTimes:
    """From `freeze`, the orders for a cross cannot be changed, and indicators are published."""

    def __init__(self, freeze: int, market_cutoff: int, limit_cutoff: int, cross: int) -> None:
        self.freeze = freeze
        self.market_cutoff = market_cutoff or freeze
        self.limit_cutoff = limit_cutoff or freeze
        self.cross = cross


@final
class TradingDay:
    """On a day that closes early, every time that is measured from the close moves with it."""

    def __init__(self, start: int, settings: RuleSettings, early: bool) -> None:
        self.midnight = start
        self.system_open = start + settings.system_open
        self.open = start + settings.market_open
        self.close = start + settings.market_close
        if early and settings.market_open < settings.early_close < settings.market_close:
            self.close = start + settings.early_close
        self.system_close = self.close + settings.system_close - settings.market_close
        self.open_cutoff = max(self.open - settings.open_cutoff_ns, self.system_open)
        self.close_cutoff = max(self.close - settings.close_cutoff_ns, self.open)
        # Without a timetable, all new orders for a cross stop when the old ones are frozen.
        self.has_timetable = settings.timetable_on
        self.open_market_cutoff = self.open_limit_cutoff = 0
        self.close_market_cutoff = self.close_limit_cutoff = 0
        if self.has_timetable:
            self._set_timetable(settings)

    def times_of(self, cross: Cross) -> CrossTimes:
        if cross is Cross.OPEN:
            cutoffs = self.open_cutoff, self.open_market_cutoff, self.open_limit_cutoff
            return CrossTimes(*cutoffs, self.open)
        cutoffs = self.close_cutoff, self.close_market_cutoff, self.close_limit_cutoff
        return CrossTimes(*cutoffs, self.close)

    def _set_timetable(self, settings: RuleSettings) -> None:
        self.open_cutoff = max(self.open - settings.open_freeze_ns, self.system_open)
        self.open_market_cutoff = max(self.open - settings.open_market_ns, self.system_open)
        self.open_limit_cutoff = max(self.open - settings.open_limit_ns, self.system_open)
        self.close_cutoff = max(self.close - settings.close_freeze_ns, self.open)
        self.close_market_cutoff = max(self.close - settings.close_market_ns, self.open)
        self.close_limit_cutoff = max(self.close - settings.close_limit_ns, self.open)


@final
class Calendar:
    def __init__(self, setting: SetCalendar) -> None:
        self.setting = setting
        self._weekends_off = setting.weekends_off
        self._holidays = _midnights(setting.holidays)
        self._early_closes = _midnights(setting.early_closes)

    def day_at(self, time: int, settings: RuleSettings) -> TradingDay:
        """The trading day that is under way, or else the next."""
        start = time - time % DAY
        while True:
            day = TradingDay(start, settings, start in self._early_closes)
            weekend = self._weekends_off and date_of(start).weekday() >= _SATURDAY
            if time < day.system_close and not weekend and start not in self._holidays:
                return day
            start += DAY

    def random_instant(self, start: int, window_ns: int) -> int:
        """A whole millisecond in the window. It cannot be foreseen without the seed."""
        digest = blake2b(f"{self.setting.seed} {start}".encode(), digest_size=8).digest()
        return start + int.from_bytes(digest, "big") % (window_ns // MILLISECOND) * MILLISECOND


def _midnights(days: str) -> set[int]:
    return {midnight(date.fromisoformat(day)) for day in days.split()}
