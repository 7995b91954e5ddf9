"""Matching's core: hands each command and each timer to the rule that it belongs to."""

from typing import final

from openbell.domain.commands import (
    Barrier,
    Cancel,
    Command,
    ListSymbol,
    MoveClock,
    NewOrder,
    PassBarrier,
    Refusal,
    Replace,
    SetRules,
    ShowBook,
)
from openbell.domain.events import BookEnd, Event, Listed, Rejected, Resting, RulesSet
from openbell.domain.rules import load_rules
from openbell.domain.terms import Action, RejectReason
from openbell.matching.core import halt_cross
from openbell.matching.core.barrier import Barriers
from openbell.matching.core.desk import Desk
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Directory
from openbell.matching.core.timers import Alarm, Timer


@final
class Engine:
    def __init__(self) -> None:
        self.floor = Floor()
        self.markets = Directory()
        self._desk = Desk(self.floor, self.markets)
        self._barriers = Barriers(self.floor)
        self._rules_text = ""

    def apply(self, time: int, commands: list[Command]) -> list[Event]:
        """Fire the timers due by `time`, then run the commands."""
        self._advance(time)
        for command in commands:
            if isinstance(command, NewOrder):
                self._desk.enter(command)
            elif isinstance(command, Cancel):
                self._desk.cancel(command)
            elif isinstance(command, Replace):
                self._desk.replace(command)
            else:
                self._operate(command)
        events = self.floor.events
        self.floor.events = []
        return events

    def _operate(self, command: Command) -> None:
        floor = self.floor
        if isinstance(command, MoveClock):
            self._advance(command.time)
        elif isinstance(command, Refusal):
            floor.events.append(
                Rejected(
                    floor.now,
                    command.symbol,
                    command.account,
                    command.id,
                    command.action,
                    command.reason,
                    command.detail,
                )
            )
        elif isinstance(command, Barrier):
            self._barriers.add(command)
        elif isinstance(command, PassBarrier):
            self._pass_barrier(command)
        elif isinstance(command, ShowBook):
            self._show_book(command)
        elif isinstance(command, ListSymbol):
            self._list(command)
        elif isinstance(command, SetRules) and command.rules != self._rules_text:
            self._rules_text = command.rules
            floor.rules = load_rules(command.rules)
            floor.events.append(RulesSet(floor.now, command.rules))

    def _advance(self, time: int) -> None:
        floor = self.floor
        while floor.timers.next_due <= time:
            timer = floor.timers.pop()
            floor.now = timer.due
            self._fire(timer)
        floor.now = max(floor.now, time)

    def _fire(self, timer: Timer) -> None:
        market = self.markets.by_symbol[timer.symbol]
        if timer.alarm is Alarm.INDICATOR:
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

    def _list(self, listing: ListSymbol) -> None:
        market = self.markets.by_symbol.get(listing.symbol)
        if market is None:
            self.markets.add(listing)
        elif market.listing == listing:
            return
        else:
            market.listing = listing
        self.floor.events.append(
            Listed(self.floor.now, listing.symbol, listing.prior_close, listing.guard)
        )

    def _show_book(self, show: ShowBook) -> None:
        floor = self.floor
        market = self.markets.by_symbol.get(show.symbol)
        if market is None:
            floor.reject(show.symbol, show.account, "", Action.ADMIN, RejectReason.UNKNOWN_SYMBOL)
            return
        for slot in market.bids.slots() + market.asks.slots():
            order = slot.order
            floor.events.append(
                Resting(
                    floor.now,
                    show.symbol,
                    show.account,
                    order.id,
                    order.ref,
                    order.side,
                    order.price,
                    order.open,
                )
            )
        floor.events.append(BookEnd(floor.now, show.symbol, show.account, market.state))
