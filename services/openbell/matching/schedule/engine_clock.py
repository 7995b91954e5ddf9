"""The engine's time: it moves forward, and fires each timer on the way.

Each record brings a time. An operator can also move the clock, in three ways:

    MoveClock   at once, within this record
    BeginClockMove   over many records, which the service makes, with other commands between them
    Barrier     in steps, stopping after each trade or route so that the followers can react

While a long command is being done in slices, the clock stands still and no timer fires.
"""

from typing import Final, final

from openbell.domain.commands import (
    Barrier,
    BarrierAck,
    BeginClockMove,
    Command,
    MoveClock,
    SetSpeed,
)
from openbell.domain.events import OrderRouted, Settled, Traded
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Cause, RejectReason
from openbell.domain.times import DAY, LONGEST_MOVE_DAYS, REAL_SPEED, SHORT_MOVE_NS, format_time
from openbell.matching.orders.rejections import reject
from openbell.matching.schedule.barrier import Barriers
from openbell.matching.schedule.scheduler import SessionScheduler
from openbell.matching.state import EngineState

RECORD_WORK: Final = 10_000
"""The most work that timers may do in one record, counted in events. A replay must stop a barrier
at the same places, so a change to how work is counted needs a new revision of the rules.
"""
BOOKS_PER_EVENT: Final = 64
"""A timer for the whole market looks at every book, and this many cost about one event."""


@final
class EngineClock:
    def __init__(self, state: EngineState, scheduler: SessionScheduler, barriers: Barriers) -> None:
        self._state = state
        self._scheduler = scheduler
        self._barriers = barriers
        # The service's clock runs at this speed. It is kept here so that it outlasts a restart.
        self.speed = self.configured_speed = REAL_SPEED
        self.moves: list[BeginClockMove] = []  # Under way.
        self._timer_work = 0
        self._caught_up = False  # Whether `catch_up` has already begun the next record.

    def begin_record(self, time: int) -> None:
        if not self._caught_up:
            self._state.cascade.begin_record()
        self._caught_up = False
        if self._state.work.is_busy:
            return
        if time > self._state.now:
            self._barriers.release()
        self._advance(time, in_slices=True)
        if self.moves:
            self.moves = [move for move in self.moves if move.time > time]

    def catch_up(self, time: int) -> int:
        """Returns the time reached, which falls short after too much work, at a day's start or
        at a job.
        """
        state, timers = self._state, self._state.timers
        if state.work.is_busy:
            return state.now
        if timers.next_due > time:
            return time
        if not self._caught_up:
            self._caught_up = True
            state.cascade.begin_record()
        start, days, most = state.now, self._scheduler.day_starts, self._work() + RECORD_WORK
        if time > start:
            self._barriers.release()
        while timers.next_due <= time:
            self._advance(timers.next_due, in_slices=True)
            if state.work.jobs or (state.now > start and self._is_record_full(days, most)):
                return state.now
        return time

    def run(self, command: Command) -> bool:
        """Returns False if the command is not about the clock."""
        if isinstance(command, MoveClock):
            if not command.account or self._may_move(command, command.time):
                self._advance(command.time)
        elif isinstance(command, BeginClockMove):
            self._begin_move(command)
        elif isinstance(command, Barrier) and command.until < 0:
            # It only shows its sender that the commands before it were journaled.
            self._state.events.append(Settled(self._state.now, command.account, command.id))
        elif isinstance(command, Barrier):
            # A running clock may have passed `until` while the barrier was on its way here.
            if self._may_move(command, max(command.until, self._state.now)):
                self._barriers.add(command)
        elif isinstance(command, BarrierAck):
            if self._barriers.completes_round(command):
                self._end_round()
        elif isinstance(command, SetSpeed):
            self._set_speed(command)
        else:
            return False
        return True

    def _advance(self, time: int, in_slices: bool = False) -> None:
        """With `in_slices`, the last timer may leave a job, if it is due at just that time."""
        state = self._state
        while state.timers.next_due <= time:
            timer = state.timers.pop()
            state.now, state.timers.firing = timer.due, timer.kind
            self._timer_work += 1
            if timer.book is None:
                self._timer_work += len(state.books.by_locate) // BOOKS_PER_EVENT
            if timer.book is not None or timer.tag == state.generation:
                state.timers.fire(timer)
            if state.work.has_new_job and not (in_slices and self._may_stand_at(time)):
                state.work.finish_new_job()
            if state.cascade.watchers:
                state.cascade.run()
        state.now, state.timers.firing = max(state.now, time), None

    def _may_stand_at(self, time: int) -> bool:
        """Not at the end of an operator's move, whose answer must follow all that it brought."""
        is_last = self._state.now == time and self._state.timers.next_due > time
        return is_last and all(move.time > time for move in self.moves)

    def _work(self) -> int:
        """Only the difference between two readings in one record means anything."""
        return len(self._state.events) + self._timer_work

    def _is_record_full(self, days_before: int, most_work: int) -> bool:
        return self._work() >= most_work or self._scheduler.day_starts != days_before

    def _may_move(self, command: Command, time: int) -> bool:
        ahead = time - self._state.now
        if 0 <= ahead <= LONGEST_MOVE_DAYS * DAY:
            return True
        cause = Cause.CLOCK_BACKWARDS if ahead < 0 else Cause.CLOCK_TOO_FAR
        reject(self._state, command, Rejection(RejectReason.BAD_FIELD, cause=cause))
        return False

    def _begin_move(self, move: BeginClockMove) -> None:
        if move.account:
            if self._may_move(move, move.time):
                self.moves.append(move)
        # A gateway is bringing this shard up to the others' time. If a barrier is already taking
        # the clock there, leave it to that, since it has to stop at the trades on the way.
        elif not any(barrier.until >= move.time for barrier in self._barriers.waiting):
            if move.time <= self._state.now + SHORT_MOVE_NS:
                self._advance(move.time)
            else:
                self.moves.append(move)

    def _set_speed(self, command: SetSpeed) -> None:
        if command.account:
            self.speed = command.speed
            if not command.speed and self._state.settings.revision >= 2:
                self._abandon_moves()
        elif command.speed != self.configured_speed:
            self.speed = self.configured_speed = command.speed

    def _abandon_moves(self) -> None:
        """An operator has stopped the clock. Only a gateway's move, between shards, goes on."""
        state, barriers, now = self._state, self._barriers, self._state.now
        abandoned: list[Command] = [each for each in barriers.waiting if each.until > now]
        abandoned += [move for move in self.moves if move.account and move.time > now]
        barriers.waiting = [each for each in barriers.waiting if each.until <= now]
        self.moves = [move for move in self.moves if not move.account or move.time <= now]
        detail = f"the clock was stopped on its way, at {format_time(now)}"
        for command in abandoned:
            reject(state, command, Rejection(RejectReason.UNAVAILABLE, detail))

    def _end_round(self) -> None:
        """Every follower has passed. If none reacted, move on towards the barriers' times."""
        barriers = self._barriers
        barriers.release()
        is_busy = barriers.saw_reactions or self._state.cascade.has_backlog()
        if not is_busy and all(move.account for move in self.moves):
            while barriers.waiting and not self._step_towards(self._next_stop()):
                barriers.settle()
        if barriers.waiting:
            barriers.begin_round()

    def _next_stop(self) -> int:
        """The nearest barrier's time, so that a distant one keeps no other waiting."""
        if self._state.settings.revision < 2:
            return self._barriers.until
        return min([barrier.until for barrier in self._barriers.waiting])

    def _step_towards(self, time: int) -> bool:
        """Returns whether timers fired. It stops at a trade or a route, for followers to react."""
        timers, events = self._state.timers, self._state.events
        if timers.next_due > time:
            self._advance(time)
            return False
        first = seen = len(events)
        days, most = self._scheduler.day_starts, self._work() + RECORD_WORK
        while timers.next_due <= time and seen - first < RECORD_WORK:
            self._advance(timers.next_due)
            if any(isinstance(event, (Traded, OrderRouted)) for event in events[seen:]):
                break
            if self._state.settings.revision >= 2 and self._is_record_full(days, most):
                break
            if self._state.cascade.has_backlog():
                break
            seen = len(events)
        return True
