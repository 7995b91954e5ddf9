"""The naive exchange: hands each command and timer to its rule.

It has the default settings built in, but for the switches and the times that the flow varies.
All that it takes from the engine is the network's random instants.
"""

import json
from datetime import date

from openbell.domain import commands
from openbell.domain.terms import Action, Cause, Mark, RejectReason, Session
from openbell.matching.schedule.trading_day import Calendar
from tests.oracle import naive_day, naive_halts, naive_rules, naive_tape
from tests.oracle.naive_book import BUY, SELL, SIDES, Book
from tests.oracle.naive_clock import DAY, WHOLE_SECOND, Clock
from tests.oracle.naive_orders import NaiveOrders
from tests.oracle.today import naive_breaks, naive_cascade, naive_luld


class NaiveExchange:
    def __init__(self):
        self.clock, self.books, self.modes = Clock(), {}, {}
        self.day = naive_day.Day(self.clock, self.books, used_ids=set())
        self.orders = NaiveOrders(self.day)

    def apply(self, time, command):
        self._advance(time)
        book = self.books.get(getattr(command, "symbol", None))
        match command:
            case commands.NewOrder():
                self.orders.enter(command)
            case commands.Cancel():
                self.orders.cancel(command)
            case commands.MassCancel():
                self.orders.mass_cancel(command)
            case commands.Replace():
                self.orders.replace(command)
            case commands.AwayQuote():
                naive_rules.quote(book, command)
            case commands.AwayPrint():
                book.printed(command.price, command.size)
            case commands.RouteAnswer():
                for book in self.books.values():
                    if command.route in book.routes:
                        naive_rules.answer(book, command)
            case commands.Halt():
                naive_halts.halt(book)
            case commands.Resume():
                self.day.breakers.resume(book)
            case commands.SetIndex():
                self.day.breakers.set_index(command.level)
            case commands.MarketWideHalt():
                self.day.breakers.trip(command)
            case commands.BreakTrade():
                naive_breaks.break_trade(self.clock, self.books, command)
            case commands.Pause():
                naive_halts.pause_across_markets(book, command.print_time)
            case commands.SetMark():
                self._set_mark(book, command)
            case commands.MoveClock():
                self._advance(command.time)
            case _:
                self._set_up(command)
        self._look_again()
        self.day.watch_the_seconds()
        events, self.clock.events = self.clock.events, []
        return events

    def listing(self):
        return [
            (symbol, order.id, SIDES[sign], order.price, order.open)
            for symbol, book in self.books.items()
            for sign in (BUY, SELL)
            for order in book.ranked(sign)
        ]

    def displayed(self, symbol):
        return [
            (SIDES[sign], part.order.price, part.size, part.order.place == "flashed")
            for sign in (BUY, SELL)
            for part in self.books[symbol].parts(sign)
            if part.displayed
        ]

    def declared(self):
        """The cross-market pauses whose five minutes are running: symbol, print time and price."""
        causes = {symbol: naive_tape.declared(book) for symbol, book in self.books.items()}
        return {(symbol, *cause) for symbol, cause in causes.items() if cause}

    def _advance(self, time):
        clock = self.clock
        while clock.timers and clock.timers[0].due <= time:
            timer, said = clock.timers.pop(0), len(clock.events)
            clock.now = timer.due
            timer.action(*timer.args)
            kinds = {event[0] for event in clock.events[said:]}
            # Most timers only watch, and looking again after each would take most of the time.
            if kinds != {"imbalance"} and (kinds or timer.rank != WHOLE_SECOND):
                self._look_again()
            self.day.watch_the_seconds(before_the_check=timer.rank < WHOLE_SECOND)
        clock.now = time

    def _look_again(self):
        for book in self.books.values():
            naive_cascade.run(book)

    def _set_mark(self, book, command):
        if command.mark is Mark.OFFICIAL_CLOSE:
            if self.clock.session is Session.CLOSED:
                reason = RejectReason.CLOSED
                self.clock.say("rejected", (command.account, ""), Action.ADMIN, reason, Cause.NONE)
                return
            book.close_supplied = True
        elif self.clock.session is Session.AFTER_HOURS:
            book.tomorrows_prior_close = command.price
        naive_day.mark(book, command.mark, command.price)

    def _set_up(self, command):
        match command:
            case commands.SetRules():
                self.clock.rules = json.loads(command.rules)
                self.modes.clear()
                for book in self.books.values():
                    naive_luld.switched(book)
            case commands.SetCalendar():
                self.day.random_instant = Calendar(command).random_instant
                self.clock.days_off = _midnights(command.holidays)
                self.clock.early_closes = _midnights(command.early_closes)
                self.clock.weekends_off = command.weekends_off
            case commands.SetFirm():
                self.modes[command.firm] = command.self_trade
            case commands.ListSymbol():
                if not self.books:
                    self.day.plan()
                book = self.books[command.symbol] = Book(self.clock, command, self.modes)
                self.clock.symbols = len(self.books)
                if command.halted:
                    naive_halts.halt(book)
            case _:
                raise NotImplementedError(command)


def _midnights(days):
    return {(date.fromisoformat(day) - date(1970, 1, 1)).days * DAY for day in days.split()}
