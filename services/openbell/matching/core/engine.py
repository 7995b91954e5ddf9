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
from openbell.domain.events import Event, Routed, Traded
from openbell.domain.terms import Action, CancelReason, Cause, RejectReason
from openbell.domain.times import DAY, LONGEST_MOVE_DAYS, REAL_SPEED
from openbell.matching.core import halt_cross, halts, listing, prefetch
from openbell.matching.core.barrier import Barriers
from openbell.matching.core.bells import Bells
from openbell.matching.core.crossing_network import CrossingNetwork
from openbell.matching.core.desk import Desk
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.routing import Router
from openbell.matching.core.timers import Alarm, Timer

ROUND_EVENTS: Final = 10_000
"""A barrier that walks the clock goes round again after about this many, to bound a record."""


@final
class Engine:
    def __init__(self) -> None:
        self.floor = Floor()
        self.router = Router(self.floor)
        self.desk = Desk(self.floor, self.router)
        self.speed = REAL_SPEED  # For the shell's clock. It is kept here to outlast a restart.
        self.configured_speed = REAL_SPEED
        self.network = CrossingNetwork(self.floor)
        self.bells = Bells(self.floor, self.desk, self.router, self.network)
        self.barriers = Barriers(self.floor)
        self._lookahead = prefetch.Lookahead(self.desk.members)

    def apply(self, time: int, commands: list[Command]) -> list[Event]:
        """Fire the timers due by `time`, then run the commands."""
        barriers, network = self.barriers, self.network
        if time > self.floor.now:
            self._release()
        self._advance(time)
        for at, command in enumerate(commands):
            if at % prefetch.AT_ONCE == 0:
                self._lookahead.fetch(commands, at)
            if barriers.held and not isinstance(command, (PassBarrier, Pause, RouteAnswer)):
                self._release()
            if isinstance(command, NewOrder):
                self.desk.reception.enter(command)
            elif isinstance(command, Cancel):
                self.desk.cancel(command)
            elif isinstance(command, Replace):
                self.desk.replace(command)
            elif isinstance(command, (Pause, RouteAnswer)):
                barriers.held.append(command)
                if not barriers.is_up():
                    self._release()
            else:
                self._operate(command)
            if network.delayed:
                network.retry()
        events = self.floor.events
        self.floor.events = []
        return events

    def _operate(self, command: Command) -> None:
        floor, desk = self.floor, self.desk
        if isinstance(command, do.MoveClock):
            if not command.account or self._may_move(command.account, "", command.time):
                self._advance(command.time)
        elif isinstance(command, do.AwayQuote):
            self.router.quote(command)
        elif isinstance(command, do.AwayPrint):
            self.router.print(command)
        elif isinstance(command, do.LapseQuotes):
            self.router.lapse()
        elif isinstance(command, do.Refusal):
            desk.reception.refuse(command)
        elif isinstance(command, do.KillSwitch):
            desk.kill_switch(command)
        elif isinstance(command, do.Disconnect):
            desk.disconnect(command.account)
        elif isinstance(command, do.Halt):
            halts.halt(floor, command)
        elif isinstance(command, do.Resume):
            halts.resume(floor, command)
        elif isinstance(command, do.Barrier):
            # A running clock may have passed `until` while the barrier was on its way.
            if self._may_move(command.account, command.id, max(command.until, floor.now)):
                self.barriers.add(command)
        elif isinstance(command, PassBarrier):
            self._pass_barrier(command)
        elif isinstance(command, do.ShowBook):
            listing.show_book(floor, command)
        elif isinstance(command, do.SetMark):
            listing.set_mark(floor, command)
        elif isinstance(command, do.SetSpeed):
            self._set_speed(command)
        else:
            listing.set_up(floor, desk.members, self.bells, command)

    def _release(self) -> None:
        """Run what the followers have said."""
        for command in self.barriers.release():
            if isinstance(command, Pause):
                halts.pause_across_markets(self.floor, command)
            elif isinstance(command, RouteAnswer):
                self.desk.take_back(self.router.answered(command))
            self.network.retry()

    def _may_move(self, account: str, id: str, time: int) -> bool:
        ahead = time - self.floor.now
        if 0 <= ahead <= LONGEST_MOVE_DAYS * DAY:
            return True
        cause = Cause.CLOCK_BACKWARDS if ahead < 0 else Cause.CLOCK_TOO_FAR
        self.floor.reject("", account, id, Action.ADMIN, RejectReason.BAD_FIELD, cause)
        return False

    def _set_speed(self, command: do.SetSpeed) -> None:
        if command.account:
            self.speed = command.speed
        elif command.speed != self.configured_speed:
            self.speed = self.configured_speed = command.speed

    def _advance(self, time: int) -> None:
        floor = self.floor
        while floor.timers.next_due <= time:
            timer = floor.timers.pop()
            floor.now = timer.due
            if timer.market is None:
                self.bells.ring(timer)
            else:
                self._fire(timer, timer.market)
            self.network.retry()
        floor.now = max(floor.now, time)

    def _fire(self, timer: Timer, market: Market) -> None:
        alarm, order = timer.alarm, timer.order
        if alarm is Alarm.UNTIL and order is not None:
            self.desk.end(order, CancelReason.EXPIRED)
        elif alarm is Alarm.FLASH_END and order is not None:
            self.desk.end_flash(market, order)
        elif alarm is Alarm.ROUTE_TIMEOUT:
            self.desk.take_back(self.router.timed_out(timer.tag))
        elif alarm is Alarm.NETWORK_WAIT and timer.due == market.cross_delayed_until:
            self.network.give_up(market)
        elif alarm is Alarm.INDICATOR and timer.tag == market.state_changes:
            halt_cross.indicate(self.floor, market)
        elif alarm is Alarm.REOPEN and timer.tag == market.state_changes:
            halt_cross.reopen(self.floor, market)

    def _pass_barrier(self, passed: PassBarrier) -> None:
        barriers = self.barriers
        if not barriers.completes_round(passed):
            return
        self._release()
        if barriers.stirred or self._walk_to(barriers.until):
            barriers.go_round()
        else:
            barriers.settle()

    def _walk_to(self, time: int) -> bool:
        """Returns whether timers fired. It stops at a trade or a route, which may get an answer."""
        timers, events = self.floor.timers, self.floor.events
        if timers.next_due > time:
            self._advance(time)
            return False
        first = seen = len(events)
        while timers.next_due <= time and seen - first < ROUND_EVENTS:
            self._advance(timers.next_due)
            if any(isinstance(event, (Traded, Routed)) for event in events[seen:]):
                break
            seen = len(events)
        return True
