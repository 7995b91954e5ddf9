"""The matching engine: commands in, events out. It hands each command to the code that runs it.

It has no I/O and calls no rule by name. A command that it does not know is offered to the rules.
"""

from functools import partial
from typing import final

from openbell.domain import commands as do
from openbell.domain.commands import BarrierAck, Cancel, Command, NewOrder, Replace
from openbell.domain.events import EngineEvent, NoteJournaled
from openbell.domain.rejections import Rejection
from openbell.domain.terms import RejectReason
from openbell.matching import away_markets, configuration
from openbell.matching.auctions import halt_cross
from openbell.matching.book import prefetch
from openbell.matching.orders import order_entry, order_manager
from openbell.matching.orders.mass_cancel import disconnect, kill_switch, mass_cancel
from openbell.matching.orders.rejections import reject
from openbell.matching.orders.replace import replace
from openbell.matching.rules.registry import RULES
from openbell.matching.schedule.barrier import Barriers
from openbell.matching.schedule.engine_clock import EngineClock
from openbell.matching.schedule.scheduler import SessionScheduler
from openbell.matching.schedule.slices import Slices
from openbell.matching.state import EngineState

SymbolCommand = do.AwayQuote | do.AwayPrint | do.Halt | do.Resume | do.ShowBook | do.SetMark


@final
class MatchingEngine:
    def __init__(self) -> None:
        self.state = state = EngineState()
        self.scheduler = SessionScheduler(state)
        self.barriers = Barriers(state)
        self.clock = EngineClock(state, self.scheduler, self.barriers)
        self.slices = Slices(state, self._run_one)
        self.running = -1  # The index of the command that is being run, to name one that raises.
        self._prefetcher = prefetch.OrderPrefetcher(state.members, state.books)
        state.rules.all = [rule(state) for rule in RULES]
        state.rules.refresh()
        for rule in state.rules.all:
            state.timers.register(rule.timer_kinds, rule.on_timer)
        state.timers.register((order_entry.EXPIRY,), partial(order_manager.expire, state))
        state.timers.register(halt_cross.TIMER_KINDS, partial(halt_cross.on_timer, state))

    def catch_up(self, time: int) -> int:
        """Fire the timers due by `time`, or as many as one record may hold.

        Returns the time reached. `apply` at that time then gives all the events, the same as if
        it had been called alone.
        """
        return self.clock.catch_up(time)

    def apply(self, time: int, commands: list[Command]) -> list[EngineEvent]:
        """Fire the timers due by `time`, then run the commands."""
        self.clock.begin_record(time)
        self.slices.begin_record()
        return self.run(commands)

    def run(self, commands: list[Command]) -> list[EngineEvent]:
        """More of the record that `apply` began. How the commands are divided changes nothing."""
        state, work, cascade = self.state, self.state.work, self.state.cascade
        for at, command in enumerate(commands):
            self.running = at
            if at % prefetch.AT_ONCE == 0:
                self._prefetcher.fetch(commands, at)
            if work.is_busy:
                self.slices.offer(command)
            else:
                self._run_one(command)
        self.running = -1
        self.scheduler.indicators.end_events()
        events, state.events, cascade.events_seen = state.events, [], 0
        return events

    def has_backlog(self) -> bool:
        """Whether stops or pegs wait for the next record, which need have no commands."""
        return self.state.cascade.has_backlog()

    def _run_one(self, command: Command) -> None:
        state, barriers = self.state, self.barriers
        if barriers.held and not isinstance(command, (BarrierAck, do.Reaction)):
            barriers.release()
        if isinstance(command, NewOrder):
            if command.replaces:
                replace(state, command)
            else:
                order_entry.enter(state, command)
        elif isinstance(command, Cancel):
            order_manager.cancel(state, command)
        elif isinstance(command, Replace):
            replace(state, command)
        elif isinstance(command, (do.AwayQuote, do.AwayPrint)):
            self._run_for_symbol(command)
        else:
            self._run_other(command)
        if state.work.has_new_job:
            self.slices.note_job(command)
        if state.cascade.watchers:
            state.cascade.run()

    def _run_other(self, command: Command) -> None:
        state = self.state
        if isinstance(command, do.PreTradeReject):
            if command.replaces:
                replace(state, command)
            else:
                rejection = Rejection(command.reason, command.detail, command.cause)
                reject(state, command, rejection, command.symbol)
        elif isinstance(command, do.Reaction):
            self.barriers.hold(command)
        elif isinstance(command, SymbolCommand):
            self._run_for_symbol(command)
        elif isinstance(command, do.LapseQuotes):
            away_markets.drop_all_quotes(state)
        elif isinstance(command, do.MassCancel):
            mass_cancel(state, command)
        elif isinstance(command, do.GatewayNote):
            note = NoteJournaled(state.now, command.account, command.id, command.gateway_context)
            state.events.append(note)
        elif isinstance(command, do.KillSwitch):
            kill_switch(state, command)
        elif isinstance(command, do.Disconnect):
            disconnect(state, command.account)
        elif not (self.clock.run(command) or configuration.run(state, self.scheduler, command)):
            state.rules.on_command(command)

    def _run_for_symbol(self, command: SymbolCommand) -> None:
        state = self.state
        book = state.books.by_symbol.get(command.symbol)
        if book is None:
            reject(state, command, Rejection(RejectReason.UNKNOWN_SYMBOL), command.symbol)
        elif isinstance(command, do.AwayQuote):
            away_markets.quote(state, book, command)
        elif isinstance(command, do.AwayPrint):
            away_markets.trade(state, book, command)
        elif isinstance(command, do.Halt):
            halt_cross.halt(state, book)
        elif isinstance(command, do.Resume):
            halt_cross.resume(state, book)
        elif isinstance(command, do.ShowBook):
            configuration.show_book(state, book, command.account)
        else:
            configuration.set_mark(state, book, command)
