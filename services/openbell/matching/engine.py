"""Matching's core: hands each command and each timer to the rule that it belongs to."""

from typing import Final, final

from openbell.domain import commands as do
from openbell.domain.commands import (
    Cancel,
    Command,
    NewOrder,
    PassBarrier,
    Pause,
    Replace,
    RouteAnswer,
)
from openbell.domain.events import Event, Rejected, Routed, Traded
from openbell.domain.terms import Action, CancelReason, Cause, RejectReason
from openbell.domain.times import DAY, LONGEST_MOVE_DAYS, REAL_SPEED, SHORT_MOVE_NS, format_time
from openbell.matching.auctions import halt_cross
from openbell.matching.barrier import Barriers
from openbell.matching.book import prefetch
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import listing
from openbell.matching.orders.manager import OrderManager
from openbell.matching.rules.crossing_network import CrossingNetwork
from openbell.matching.rules.routing import OrderRouter
from openbell.matching.schedule import halts
from openbell.matching.schedule.scheduler import SessionScheduler
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.state import EngineState

ROUND_EVENTS: Final = 10_000
"""The clock's work for one record, in events. Replay repeats a barrier's walk, so a change to
how work is counted needs a new revision of the rules.
"""
MARKETS_AN_EVENT: Final = 64
"""A bell looks at every market, and this many cost about as much as an event."""


@final
class MatchingEngine:
    def __init__(self) -> None:
        self.state = EngineState()
        self.router = OrderRouter(self.state)
        self.manager = OrderManager(self.state, self.router)
        self.speed = REAL_SPEED  # For the shell's clock. It is kept here to outlast a restart.
        self.configured_speed = REAL_SPEED
        self.network = CrossingNetwork(self.state)
        self.scheduler = SessionScheduler(self.state, self.manager, self.router, self.network)
        self.barriers = Barriers(self.state)
        self.moves: list[do.BeginMove] = []  # Under way. The shell's records carry them out.
        self.running = -1  # Which of the commands, to name one that raises.
        self._timer_work = 0
        self._lookahead = prefetch.Lookahead(self.manager.members)

    def catch_up(self, time: int) -> int:
        """Fire the timers due by `time`, or as many as one record may hold, up to a day's start.

        Returns the time reached. `apply` at that time then gives all the events, the same as if
        it had been called alone.
        """
        state, timers = self.state, self.state.timers
        if timers.next_due > time:
            return time
        start, day_starts, most = state.now, self.scheduler.day_starts, self._work() + ROUND_EVENTS
        if time > start:
            self._release()
        while timers.next_due <= time:
            self._advance(timers.next_due)
            if state.now > start and (
                self._work() >= most or self.scheduler.day_starts != day_starts
            ):
                return state.now
        return time

    def apply(self, time: int, commands: list[Command]) -> list[Event]:
        """Fire the timers due by `time`, then run the commands."""
        if time > self.state.now:
            self._release()
        self._advance(time)
        if self.moves:
            self.moves = [move for move in self.moves if move.time > time]
        return self.run(commands)

    def run(self, commands: list[Command]) -> list[Event]:
        """More of the record that `apply` began. How they are divided changes nothing."""
        barriers, network = self.barriers, self.network
        for at, command in enumerate(commands):
            self.running = at
            if at % prefetch.AT_ONCE == 0:
                self._lookahead.fetch(commands, at)
            if barriers.held and not isinstance(command, (PassBarrier, Pause, RouteAnswer)):
                self._release()
            if isinstance(command, NewOrder):
                self.manager.order_entry.enter(command)
            elif isinstance(command, Cancel):
                self.manager.cancel(command)
            elif isinstance(command, Replace):
                self.manager.replace(command)
            elif isinstance(command, (Pause, RouteAnswer)):
                barriers.held.append(command)
                if not barriers.is_up():
                    self._release()
            else:
                self._operate(command)
            if network.delayed:
                network.retry()
        self.running = -1
        events = self.state.events
        self.state.events = []
        return events

    def _operate(self, command: Command) -> None:
        state, manager = self.state, self.manager
        if isinstance(command, do.MoveClock):
            if not command.account or self._may_move(command.account, "", command.time):
                self._advance(command.time)
        elif isinstance(command, do.BeginMove):
            self._begin_move(command)
        elif isinstance(command, do.AwayQuote):
            self.router.quote(command)
        elif isinstance(command, do.AwayPrint):
            self.router.print(command)
        elif isinstance(command, do.LapseQuotes):
            self.router.lapse()
        elif isinstance(command, do.PreTradeReject):
            manager.order_entry.refuse(command)
        elif isinstance(command, do.KillSwitch):
            manager.kill_switch(command)
        elif isinstance(command, do.Disconnect):
            manager.disconnect(command.account)
        elif isinstance(command, do.Halt):
            halts.halt(state, command)
        elif isinstance(command, do.Resume):
            halts.resume(state, command)
        elif isinstance(command, do.Barrier):
            # A running clock may have passed `until` while the barrier was on its way.
            if self._may_move(command.account, command.id, max(command.until, state.now)):
                self.barriers.add(command)
        elif isinstance(command, PassBarrier):
            self._pass_barrier(command)
        elif isinstance(command, do.ShowBook):
            listing.show_book(state, command)
        elif isinstance(command, do.SetMark):
            listing.set_mark(state, command)
        elif isinstance(command, do.SetSpeed):
            self._set_speed(command)
        else:
            listing.set_up(state, manager.members, self.scheduler, command)

    def _release(self) -> None:
        """Run what the followers have said."""
        for command in self.barriers.release():
            if isinstance(command, Pause):
                halts.pause_across_markets(self.state, command)
            elif isinstance(command, RouteAnswer):
                self.manager.on_route_done(self.router.answered(command))
            self.network.retry()

    def _begin_move(self, move: do.BeginMove) -> None:
        if move.account:
            if self._may_move(move.account, "", move.time, move.gateway_context):
                self.moves.append(move)
        # A barrier that is on its way there has trades to stop at.
        elif not any(barrier.until >= move.time for barrier in self.barriers.waiting):
            if move.time <= self.state.now + SHORT_MOVE_NS:
                self._advance(move.time)
            else:
                self.moves.append(move)

    def _end_moves(self) -> None:
        """The clock has been stopped. A shard still comes up to the others' time."""
        state = self.state
        ended = [(barrier.account, barrier.id, "") for barrier in self.barriers.take_walking()]
        ended += [
            (move.account, "", move.gateway_context) for move in self.moves if self._can_end(move)
        ]
        self.moves = [move for move in self.moves if not self._can_end(move)]
        reason = RejectReason.UNAVAILABLE
        detail = f"the clock was stopped on its way, at {format_time(state.now)}"
        for account, id, gateway_context in ended:
            state.events.append(
                Rejected(
                    state.now,
                    "",
                    account,
                    id,
                    Action.ADMIN,
                    reason,
                    detail,
                    Cause.NONE,
                    gateway_context,
                )
            )

    def _can_end(self, move: do.BeginMove) -> bool:
        return bool(move.account) and move.time > self.state.now

    def _may_move(self, account: str, id: str, time: int, gateway_context: str = "") -> bool:
        ahead = time - self.state.now
        if 0 <= ahead <= LONGEST_MOVE_DAYS * DAY:
            return True
        cause = Cause.CLOCK_BACKWARDS if ahead < 0 else Cause.CLOCK_TOO_FAR
        self.state.reject(
            "", account, id, Action.ADMIN, RejectReason.BAD_FIELD, cause, gateway_context
        )
        return False

    def _set_speed(self, command: do.SetSpeed) -> None:
        if command.account:
            self.speed = command.speed
            if not command.speed and self.state.rules.revision >= 2:
                self._end_moves()
        elif command.speed != self.configured_speed:
            self.speed = self.configured_speed = command.speed

    def _advance(self, time: int) -> None:
        state = self.state
        while state.timers.next_due <= time:
            timer = state.timers.pop()
            state.now = timer.due
            self._timer_work += 1
            if timer.book is None:
                self._timer_work += len(state.books.by_locate) // MARKETS_AN_EVENT
                self.scheduler.ring(timer)
            else:
                self._fire(timer, timer.book)
            self.network.retry()
        state.now = max(state.now, time)

    def _work(self) -> int:
        """Only the difference between two readings in one record means anything."""
        return len(self.state.events) + self._timer_work

    def _fire(self, timer: Timer, book: OrderBook) -> None:
        alarm, order = timer.alarm, timer.order
        if alarm is Alarm.UNTIL and order is not None:
            self.manager.end(order, CancelReason.EXPIRED)
        elif alarm is Alarm.FLASH_END and order is not None:
            self.manager.end_flash(book, order)
        elif alarm is Alarm.ROUTE_TIMEOUT:
            self.manager.on_route_done(self.router.timed_out(timer.tag))
        elif alarm is Alarm.NETWORK_WAIT and timer.due == book.cross_delayed_until:
            self.network.give_up(book)
        elif alarm is Alarm.INDICATOR and timer.tag == book.state_changes:
            halt_cross.indicate(self.state, book)
        elif alarm is Alarm.REOPEN and timer.tag == book.state_changes:
            halt_cross.reopen(self.state, book)

    def _pass_barrier(self, passed: PassBarrier) -> None:
        barriers = self.barriers
        if not barriers.completes_round(passed):
            return
        self._release()
        if not barriers.stirred and all(move.account for move in self.moves):
            while barriers.waiting and not self._walk_to(self._next_stop()):
                barriers.settle()
        if barriers.waiting:
            barriers.go_round()

    def _next_stop(self) -> int:
        """The nearest barrier's time, so that a long walk keeps no other barrier waiting."""
        if self.state.rules.revision < 2:
            return self.barriers.until
        return min([barrier.until for barrier in self.barriers.waiting])

    def _walk_to(self, time: int) -> bool:
        """Returns whether timers fired. It stops at a trade or a route, which may get an answer."""
        timers, events = self.state.timers, self.state.events
        if timers.next_due > time:
            self._advance(time)
            return False
        first = seen = len(events)
        day_starts, most = self.scheduler.day_starts, self._work() + ROUND_EVENTS
        while timers.next_due <= time and seen - first < ROUND_EVENTS:
            self._advance(timers.next_due)
            if any(isinstance(event, (Traded, Routed)) for event in events[seen:]):
                break
            if self.state.rules.revision >= 2 and (
                self._work() >= most or self.scheduler.day_starts != day_starts
            ):
                break
            seen = len(events)
        return True
