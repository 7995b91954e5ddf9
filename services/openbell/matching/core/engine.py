"""Matching's core: hands each command and each timer to the rule that it belongs to."""

from typing import final

from openbell.domain.commands import (
    AwayPrint,
    AwayQuote,
    Barrier,
    Cancel,
    Command,
    Disconnect,
    KillSwitch,
    LapseQuotes,
    MoveClock,
    NewOrder,
    PassBarrier,
    Refusal,
    Replace,
    RouteAnswer,
    ShowBook,
)
from openbell.domain.events import Event, Rejected
from openbell.domain.terms import CancelReason
from openbell.domain.times import in_regular_hours
from openbell.matching.core import halt_cross, listing
from openbell.matching.core.barrier import Barriers
from openbell.matching.core.desk import Desk
from openbell.matching.core.floor import Floor
from openbell.matching.core.routing import Router
from openbell.matching.core.timers import Alarm, Timer


@final
class Engine:
    def __init__(self) -> None:
        self.floor = Floor()
        self.router = Router(self.floor)
        self.desk = Desk(self.floor, self.router)
        self._barriers = Barriers(self.floor)

    def apply(self, time: int, commands: list[Command]) -> list[Event]:
        """Fire the timers due by `time`, then run the commands."""
        self._advance(time)
        for command in commands:
            if isinstance(command, NewOrder):
                self.desk.enter(command)
            elif isinstance(command, Cancel):
                self.desk.cancel(command)
            elif isinstance(command, Replace):
                self.desk.replace(command)
            else:
                self._operate(command)
        events = self.floor.events
        self.floor.events = []
        return events

    def _operate(self, command: Command) -> None:
        floor, desk = self.floor, self.desk
        if isinstance(command, MoveClock):
            self._advance(command.time)
        elif isinstance(command, AwayQuote):
            self.router.quote(command)
        elif isinstance(command, AwayPrint):
            self.router.print(command)
        elif isinstance(command, RouteAnswer):
            self._barriers.stirred = True
            desk.take_back(self.router.answered(command))
        elif isinstance(command, LapseQuotes):
            self.router.lapse()
        elif isinstance(command, Refusal):
            floor.events.append(_rejection(floor.now, command))
        elif isinstance(command, KillSwitch):
            desk.kill_switch(command)
        elif isinstance(command, Disconnect):
            orders = desk.members.blotter(command.account).orders
            desk.end_all(list(orders.values()), CancelReason.DISCONNECTED)
        elif isinstance(command, Barrier):
            self._barriers.add(command)
        elif isinstance(command, PassBarrier):
            self._pass_barrier(command)
        elif isinstance(command, ShowBook):
            listing.show_book(floor, command)
        else:
            listing.set_up(floor, desk.members, command)

    def _advance(self, time: int) -> None:
        floor = self.floor
        while floor.timers.next_due <= time:
            timer = floor.timers.pop()
            self._set_time(timer.due)
            self._fire(timer)
        self._set_time(max(floor.now, time))

    def _set_time(self, time: int) -> None:
        self.floor.now = time
        self.floor.regular_hours = in_regular_hours(time)

    def _fire(self, timer: Timer) -> None:
        alarm, market, order = timer.alarm, timer.market, timer.order
        if alarm is Alarm.UNTIL and order is not None:
            self.desk.end(order, CancelReason.EXPIRED)
        elif alarm is Alarm.FLASH_END and order is not None:
            self.desk.end_flash(market, order)
        elif alarm is Alarm.ROUTE_TIMEOUT:
            self.desk.take_back(self.router.timed_out(timer.tag))
        elif alarm is Alarm.INDICATOR:
            halt_cross.indicate(self.floor, market)
        else:
            halt_cross.reopen(self.floor, market)

    def _pass_barrier(self, passed: PassBarrier) -> None:
        barriers = self._barriers
        if not barriers.completes_round(passed):
            return
        next_due = self.floor.timers.next_due
        if barriers.stirred:
            barriers.go_round()
        elif next_due <= barriers.until:
            self._advance(next_due)
            barriers.go_round()
        else:
            self._advance(barriers.until)
            barriers.settle()


def _rejection(now: int, refusal: Refusal) -> Rejected:
    return Rejected(
        now,
        refusal.symbol,
        refusal.account,
        refusal.id,
        refusal.action,
        refusal.reason,
        refusal.detail,
    )
