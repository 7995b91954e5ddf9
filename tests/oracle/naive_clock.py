"""What all symbols share: the time, the day's hours, the timers and what has been said."""

from bisect import insort
from collections import namedtuple

from openbell.domain.terms import Session

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# Timers that are due together fire in this order, and then in the order they were set.
UNTIL, FLASH_END, TIME_OUT, INDICATOR, LIMIT_STATE, REOPENING = range(6)
NETWORK_WAIT, WHOLE_SECOND, SCHEDULED = range(6, 9)

Timer = namedtuple("Timer", "due rank count action args")
Hours = namedtuple("Hours", "midnight start open close end")


def hours(midnight, start, early):
    open, close = midnight + 9 * HOUR + 30 * MINUTE, midnight + (13 if early else 16) * HOUR
    return Hours(midnight, midnight + start, open, close, close + 4 * HOUR)


class Clock:
    def __init__(self):
        self.now = 0
        self.count = 0
        self.rules = None
        self.symbols = 0
        self.session = Session.CLOSED
        self.today = None  # At night, the next trading day.
        self.weekends_off = False
        self.days_off = set()
        self.early_closes = set()
        self.routes_sent = self.matches = 0
        self.timers = []
        self.events = []

    def next_time(self):
        self.count += 1
        return self.count

    def say(self, kind, *facts):
        self.events.append((kind, self.now, *facts))

    def set_timer(self, due, rank, action, *args):
        insort(self.timers, Timer(due, rank, self.next_time(), action, args))

    def day_of(self, time):
        """The trading day that is under way at `time`, or else the next."""
        midnight = time - time % DAY
        while True:
            day = hours(midnight, self.rules["system_open"], midnight in self.early_closes)
            weekend = self.weekends_off and midnight // DAY % 7 in (2, 3)  # Day 0 was a Thursday.
            if time < day.end and midnight not in self.days_off and not weekend:
                return day
            midnight += DAY
