"""When a worker wakes to send, and whose fault it is if it sends late.

A worker cannot wake at the very moment that a request is due, and at a high rate it cannot afford
to wake for each one. If it sent after that moment, its own delay would be in every latency. So it
wakes a little before, and sends all that will fall due until it next wakes. A request that goes
early is timed from when it went.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.domain.times import MILLISECOND, SECOND
from openbell.tools.load.core.schedule import SendSchedule

WAKE_AHEAD_NS: Final = 200_000  # Enough for the kernel's timer slack, and for an idle core to wake.

# The least time between two sends grows with the rate, within these limits, so that the cost of
# waking is spread over more requests when it matters.
_PAUSE_NS_PER_RATE: Final = 5  # For each request a second.
_SHORTEST_PAUSE_NS: Final = MILLISECOND // 4
_LONGEST_PAUSE_NS: Final = MILLISECOND

# The exchange has a backlog if it owes more answers than this, and more than we send in that time.
_BACKLOG_REQUESTS: Final = 1000
_BACKLOG_NS: Final = 100 * MILLISECOND


@final
class Pacer:
    """`gap` is the mean time between the requests of all the schedules together."""

    def __init__(self, schedules: list[SendSchedule], gap: float, end: i64) -> None:
        self.is_over = False
        self._schedules = schedules
        self._end = end
        pause = SECOND / gap * _PAUSE_NS_PER_RATE
        self._pause: i64 = int(min(max(pause, _SHORTEST_PAUSE_NS), _LONGEST_PAUSE_NS))
        self._last_turn: i64 = 0
        self._held: list[SendSchedule] = []  # Those that the exchange held up in the last turn.
        self._full_until: i64 = -SECOND
        self._period_start: i64 = 0
        self._period_sent: i64 = 0
        self._backlog: i64 = _BACKLOG_REQUESTS

    def send(self, now: i64) -> i64:
        """Has the clients write what is due, and returns when to call again at the latest."""
        for schedule in self._held:
            schedule.add_blocked_time(now - self._last_turn)
        self._held.clear()
        self._last_turn = now
        has_backlog = self._has_backlog(now)
        sends = False
        for schedule in self._schedules:
            sends = sends or (schedule.is_ready() and schedule.due <= now + WAKE_AHEAD_NS)
        wake = self._end if now < self._end else now + _BACKLOG_NS
        self.is_over = now >= self._end
        for schedule in self._schedules:
            if schedule.is_full():
                self._full_until = now + _BACKLOG_NS
            else:
                until = now + WAKE_AHEAD_NS + self._pause if sends else now
                self._period_sent += schedule.send_due(now, until)
            if not schedule.is_over():
                self.is_over = False
                is_ready = schedule.is_ready()
                if is_ready:
                    wake = min(wake, schedule.due - WAKE_AHEAD_NS)
                if has_backlog or not is_ready:
                    self._held.append(schedule)
        return wake

    def count_lateness(self, now: i64) -> None:
        """Call it after each `send`, just before the bytes go to the sockets."""
        for schedule in self._schedules:
            schedule.count_lateness(now)

    def _has_backlog(self, now: i64) -> bool:
        """While it has one, a request that we sent sooner would only have waited there longer."""
        if now - self._period_start >= _BACKLOG_NS:
            sent = self._period_sent * _BACKLOG_NS // (now - self._period_start)
            self._backlog = max(sent, _BACKLOG_REQUESTS)
            self._period_start, self._period_sent = now, 0
        owed: i64 = 0
        for schedule in self._schedules:
            owed += schedule.unanswered()
        return owed > max(self._backlog, self._period_sent) or now < self._full_until
