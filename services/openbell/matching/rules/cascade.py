"""What one command or timer sets off: pegs and short sales move, stops enter, and so on in turn.

A rule asks to watch a book. Whenever that book has been touched, these steps are taken, and each
that does anything starts them again from the top:

    on_quote_change   rules take off the book the orders that are no longer at their price
    enter_queued      one order enters
    on_settled        rules judge the quote that is left

Only `cascade_limit` orders of a symbol enter in one record. The rest go on in the next, so that
other requests are not kept waiting. A book may be looked at more often than it changes, as after a
restart, so a look that finds nothing new must do nothing. One that a long command holds is looked
at once that has finished with it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, final

from openbell.domain.terms import Session
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules.rule import Rule

if TYPE_CHECKING:
    from openbell.matching.state import EngineState


@final
class Cascade:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self.watchers: dict[str, list[Rule]] = {}  # By symbol, in the registry's order.
        self.behind: set[str] = set()  # The symbols with orders still queued.
        self.events_seen = 0  # How many of this record's events have been looked through.
        self.all_touched = False  # Set by a change to the whole market.
        self._entered: dict[str, int] = {}  # In this record.
        self._touched: set[str] = set()  # Whether or not an event says so.

    def watch(self, book: OrderBook, rule: Rule) -> None:
        rules = self._watching(book)
        if rule not in rules:
            in_order = self._state.rules.all
            self.watchers[book.symbol] = [r for r in in_order if r is rule or r in rules]

    def unwatch(self, book: OrderBook, rule: Rule) -> None:
        rules = [each for each in self._watching(book) if each is not rule]
        if rules:
            self.watchers[book.symbol] = rules
        else:
            self.watchers.pop(book.symbol, None)

    def carry_over(self, book: OrderBook, rule: Rule) -> None:
        """The rule has read queued orders from a snapshot."""
        self.watch(book, rule)
        self.behind.add(book.symbol)

    def touch(self, book: OrderBook) -> None:
        if book.symbol in self.watchers:
            self._touched.add(book.symbol)

    def has_backlog(self) -> bool:
        return len(self.behind) > 0 and self._state.session is not Session.CLOSED

    def count_entries(self, book: OrderBook, orders: int) -> None:
        self._entered[book.symbol] = self._entered.get(book.symbol, 0) + orders

    def begin_record(self) -> None:
        if self._entered:
            self._entered = {}
        if self.behind:
            self._settle_all(self.behind)

    def run(self) -> None:
        """Every change to a quote or a state has an event, which names the book to check."""
        events, touched = self._state.events, self._touched
        if self.all_touched:
            self.all_touched = False
            touched.update(self.watchers)
        for at in range(self.events_seen, len(events)):
            symbol = getattr(events[at], "symbol", "")
            if symbol in self.watchers:
                touched.add(symbol)
        if touched:
            self._settle_all(touched)
            touched.clear()
        self.events_seen = len(events)

    def _settle_all(self, symbols: set[str]) -> None:
        books = [self._state.books.by_symbol[symbol] for symbol in symbols]
        if len(books) > 1:
            books.sort(key=lambda book: book.locate)
        held = self._state.work.held
        for book in books:
            if not held or book.locate not in held:
                self._settle(book)

    def _settle(self, book: OrderBook) -> None:
        events = self._state.events
        while True:
            before = len(events)
            for rule in self._watching(book):
                rule.on_quote_change(book)
            if len(events) > before or self._enter_one(book):
                continue
            for rule in self._watching(book):
                rule.on_settled(book)
            if len(events) == before:
                return

    def _enter_one(self, book: OrderBook) -> bool:
        state = self._state
        for rule in self._watching(book):
            if rule.has_queued(book):
                is_spent = self._entered.get(book.symbol, 0) >= state.settings.cascade_limit
                if is_spent or state.session is Session.CLOSED:
                    self.behind.add(book.symbol)
                    return False
                self.count_entries(book, 1)
                rule.enter_queued(book)
                return True
        self.behind.discard(book.symbol)
        return False

    def _watching(self, book: OrderBook) -> list[Rule]:
        """Such a list is replaced and never changed, so it is safe to walk."""
        rules = self.watchers.get(book.symbol)
        return [] if rules is None else rules
