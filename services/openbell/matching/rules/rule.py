"""The hooks through which the engine calls the trading rules. It calls none by name.

A rule is a subclass of Rule that overrides the hooks that it needs. A new order meets them in this
order:

    check_entry -> on_accept -> before_entry -> price_limit -> before_match
        -> for each resting order that it reaches: prevent_trade, then on_print and on_trade
        -> if shares are left: place_remainder, and then either
            resting_price -> post_at, if a rule has moved it -> on_post
            on_unfilled, if it may not rest

A rule reads its numbers from `state.settings`, and changes orders only through `orders/ops.py`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from openbell.domain.commands import Command, NewOrder, Replace
from openbell.domain.events import (
    AwayQuoted,
    CancelDetail,
    EngineEvent,
    ImbalanceIndicator,
    OrderAccepted,
)
from openbell.domain.orders import OrderTerms
from openbell.domain.rejections import Rejection
from openbell.domain.terms import CancelReason, State
from openbell.matching.auctions.cross_book import CrossBook
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.tape import Print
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

    def on_print(self, book: OrderBook, price: int, size: int) -> None:
        """After a trade on any market. A cross is one print, and the Closing Cross is none."""

    def on_trade(self, book: OrderBook, price: int) -> None:
        """Like `on_print`, but only for this exchange's own trades."""

    def resting_price(self, book: OrderBook, order: BookOrder, price: int) -> int:
        """Where an order may rest while the symbol trades: `price`, or a less aggressive one."""
        return price

    def post_at(self, book: OrderBook, order: BookOrder, price: int) -> None:
        """This rule was the last to change the resting price, so it reprices and posts."""

    # These are called even while the rule is off, so that it can finish what it began.

    def check_replace(self, order: BookOrder, replace: Replace) -> Rejection | None:
        """Reject a change to an order that keeps its id."""
        return None

    def before_entry(self, book: OrderBook, order: BookOrder) -> bool:
        """An order is about to enter, or to enter again. Return True to keep it out."""
        return False

    def place_remainder(self, book: OrderBook, order: BookOrder) -> bool:
        """Return True if the rule has dealt with what an incoming order could not trade."""
        return False

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        """A remainder that cannot rest is being cancelled. Give the reason, if it is this rule."""
        return None

    def on_post(self, book: OrderBook, order: BookOrder) -> None:
        """An order has joined the book. This and the next three are not called for plain orders."""

    def on_replace(self, book: OrderBook, order: BookOrder, was: OrderTerms) -> None:
        """An order has been changed. If it is off the book, it has yet to enter again."""

    def on_end(self, order: BookOrder) -> None:
        """An order has no open shares left."""

    def on_restore(self, book: OrderBook, order: BookOrder) -> None:
        """An order has been read from a snapshot. `load` comes later."""

    def before_cross(self, book: OrderBook, orders: CrossBook) -> None:
        """A cross is being priced. The rule may leave orders out, or count them at other prices."""

    def on_indicator(self, book: OrderBook, indicator: ImbalanceIndicator) -> None:
        """An imbalance indicator has been published."""

    def on_cross(self, book: OrderBook, price: int) -> None:
        """The Opening, Halt or Closing Cross has run. `price` is NO_PRICE if nothing paired."""

    def after_cross(self, book: OrderBook) -> None:
        """Continuous trading begins, after every rule's `on_cross`. Not at the close."""

    def on_state_change(self, book: OrderBook, was: State) -> None:
        """The symbol has paused, halted or reopened."""

    def on_away_quote(self, book: OrderBook, quote: AwayQuoted) -> None:
        """Another market has sent a new quote."""

    def on_break(self, book: OrderBook, trade: Print) -> None:
        """A trade has been broken, and the tape no longer shows it."""

    def on_listing(self, book: OrderBook) -> None:
        """The symbol is new, or its listing or prior close has changed."""

    def restate(self, book: OrderBook) -> list[EngineEvent]:
        """What a follower that starts with the new day must know of the symbol."""
        return []

    def on_settings(self) -> None:
        """The config has been sent. Its listings follow."""

    # These are for the books that the rule watches. `cascade.py` says when each is called.

    def on_quote_change(self, book: OrderBook) -> None:
        """The book's best prices or its state may have changed."""

    def has_queued(self, book: OrderBook) -> bool:
        """Whether the rule holds an order that is ready to enter."""
        return False

    def enter_queued(self, book: OrderBook) -> None:
        """Enter the first such order."""

    def on_settled(self, book: OrderBook) -> None:
        """No more orders will move or enter for now."""

    # These are for the whole market.

    def on_timer(self, timer: Timer) -> None:
        """One of its timers is due."""

    def on_command(self, command: Command) -> None:
        """A follower's Reaction, or a command that the engine does not know. All are offered it."""

    def book_of(self, command: Command) -> OrderBook | None:
        """The book that `on_command` would change for another market's answer, which names none."""
        return None

    def plan_day(self) -> None:
        """Set the rule's timers for `state.day`."""

    def on_session_change(self) -> None:
        """A session has begun. Its cross, if it has one, comes next."""

    def on_day_start(self) -> None:
        """The day's first session has begun."""

    def before_close(self) -> None:
        """Regular hours are about to end."""

    def on_day_end(self) -> None:
        """The day's last session is ending, and its orders have expired."""

    def save(self) -> Any:
        """The rule's state, as `Stateful` describes it, or None if it has none."""
        return None

    def load(self, saved: Any) -> None:
        """The books and orders have been loaded already."""
