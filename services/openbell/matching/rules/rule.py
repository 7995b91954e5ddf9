"""The hooks through which the engine calls the trading rules. It calls none by name.

A rule is a subclass of Rule that overrides the hooks that it needs. A new order meets them in this
order:

    check_entry -> on_accept -> price_limit -> before_match
        -> for each resting order that it reaches: prevent_trade, then on_trade
        -> if shares are left: place_remainder, and then it rests or gets on_unfilled

A rule reads its numbers from `state.settings`, and changes orders only through `orders/ops.py`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, final

from openbell.domain.commands import Command, NewOrder, Replace
from openbell.domain.events import AwayQuoted, CancelDetail, EngineEvent, OrderAccepted
from openbell.domain.orders import OrderTerms, OrderType
from openbell.domain.rejections import Rejection
from openbell.domain.terms import CancelReason
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.schedule.timers import Timer, TimerKind

if TYPE_CHECKING:
    from openbell.matching.state import EngineState


class Rule:
    key: ClassVar[str] = ""
    """What its state is stored under in a snapshot. It never changes once it is released."""

    sees_plain_orders: ClassVar[bool] = True
    """If False, a limit order with no special terms skips this rule, which keeps those fast."""

    timer_kinds: ClassVar[tuple[TimerKind, ...]] = ()
    """The kinds of timer that go to `on_timer`."""

    def __init__(self, state: EngineState) -> None:
        self.state = state

    def is_on(self) -> bool:
        """Asked each time that the settings change."""
        return True

    def check_entry_while_off(self, entry: NewOrder) -> Rejection | None:
        """Reject an order that asks for this rule, which is off."""
        return None

    # These are called only while the rule is on.

    def check_entry(self, book: OrderBook, entry: NewOrder) -> Rejection | None:
        """Reject a new order. The exchange is open, and the symbol is not halted."""
        return None

    def on_accept(
        self, book: OrderBook, order: BookOrder, entry: NewOrder, event: OrderAccepted
    ) -> None:
        """An order has been accepted, and has not yet traded."""

    def price_limit(self, book: OrderBook, order: BookOrder, limit: int) -> int:
        """The worst price at which an incoming order may trade: `limit`, or a stricter one."""
        return limit

    def before_match(self, book: OrderBook, order: BookOrder, limit: int) -> None:
        """An incoming order is about to trade as far as `limit`. The rule may cancel it."""

    def before_wait(self, book: OrderBook, order: BookOrder) -> None:
        """An order that cannot rest is about to wait out a pause. The rule may cancel it."""

    def prevent_trade(
        self, book: OrderBook, incoming: BookOrder, resting: BookOrder, price: int
    ) -> bool:
        """Return True if these two may not trade, after cancelling shares of one or both."""
        return False

    def on_trade(self, book: OrderBook, price: int) -> None:
        """After each trade in the continuous market, and once after a cross that traded."""

    # These are called even while the rule is off, so that it can finish what it began.

    def check_replace(self, order: BookOrder, replace: Replace) -> Rejection | None:
        """Reject a change to an order that keeps its id."""
        return None

    def place_remainder(self, book: OrderBook, order: BookOrder) -> bool:
        """Return True if the rule has dealt with what an incoming order could not trade."""
        return False

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        """A remainder that cannot rest is being cancelled. Give the reason, if it is this rule."""
        return None

    def after_cross(self, book: OrderBook) -> None:
        """The Opening or Halt Cross has run, and continuous trading begins."""

    def on_state_change(self, book: OrderBook) -> None:
        """The symbol has paused, halted or reopened."""

    def on_away_quote(self, book: OrderBook, quote: AwayQuoted) -> None:
        """Another market has sent a new quote."""

    def on_quote_change(self, book: OrderBook) -> None:
        """A command or timer has touched a book that the rule asked for with `Rulebook.watch`, so
        its best prices or its state may have changed.
        """

    def on_timer(self, timer: Timer) -> None:
        """One of its timers is due."""

    def on_command(self, command: Command) -> None:
        """A follower's Reaction, or a command that the engine does not know. All are offered it."""

    def plan_day(self) -> None:
        """Set the rule's timers for `state.day`."""

    def before_close(self) -> None:
        """Regular hours are about to end."""

    def save(self) -> Any:
        """The rule's state, as `Stateful` describes it, or None if it has none."""
        return None

    def load(self, saved: Any) -> None:
        """The books and orders have been loaded already."""


@final
class Hooks:
    """For each hook on an order's path, only the rules that have it: the others cost no call."""

    def __init__(self, rules: list[Rule]) -> None:
        on = [rule for rule in rules if rule.is_on()]
        self.check_entry_while_off = [rule for rule in rules if rule not in on]
        self.check_entry = _overriding(on, "check_entry")
        self.on_accept = _overriding(on, "on_accept")
        self.price_limit = _overriding(on, "price_limit")
        self.before_match = _overriding(on, "before_match")
        self.before_wait = _overriding(on, "before_wait")
        self.prevent_trade = _overriding(on, "prevent_trade")
        self.on_trade = _overriding(on, "on_trade")
        self.check_replace = _overriding(rules, "check_replace")
        self.place_remainder = _overriding(rules, "place_remainder")
        self.on_unfilled = _overriding(rules, "on_unfilled")


@final
class Rulebook:
    """One engine's rules."""

    def __init__(self) -> None:
        self.all: list[Rule] = []
        self.watchers: dict[str, tuple[OrderBook, list[Rule]]] = {}  # By symbol.
        self.events_seen = 0  # How many of this record's events the watchers have been told of.
        self._plain = self._special = Hooks([])

    def refresh(self) -> None:
        self._plain = Hooks([rule for rule in self.all if rule.sees_plain_orders])
        self._special = Hooks(self.all)

    def hooks_for(self, type: OrderType, terms: OrderTerms) -> Hooks:
        return self._plain if terms.is_plain and type is OrderType.LIMIT else self._special

    def on_trade(self, book: OrderBook, price: int) -> None:
        for rule in self._special.on_trade:
            rule.on_trade(book, price)

    def on_command(self, command: Command) -> None:
        for rule in self.all:
            rule.on_command(command)

    def watch(self, book: OrderBook, rule: Rule) -> None:
        self.watchers.setdefault(book.symbol, (book, []))[1].append(rule)

    def unwatch(self, book: OrderBook, rule: Rule) -> None:
        rules = self.watchers[book.symbol][1]
        rules.remove(rule)
        if not rules:
            del self.watchers[book.symbol]

    def tell_watchers(self, events: list[EngineEvent]) -> None:
        """Every change to a quote or a state has an event, so the events say which books to check.

        What the watchers do in turn is seen after the next command, so one call is bounded work.
        """
        symbols = {getattr(event, "symbol", "") for event in events[self.events_seen :]}
        self.events_seen = len(events)
        touched = [self.watchers[symbol] for symbol in symbols if symbol in self.watchers]
        for book, rules in sorted(touched, key=lambda each: each[0].locate):
            for rule in rules.copy():
                rule.on_quote_change(book)


def _overriding(rules: list[Rule], hook: str) -> list[Rule]:
    return [rule for rule in rules if getattr(type(rule), hook) is not getattr(Rule, hook)]
