"""Market-wide circuit breakers: Rule 4121.

A fall in the index of 7%, and again of 13%, pauses every symbol for 15 minutes. A fall of 20% halts
them until the next day's open. The halt-monitor watches the index and declares the level with a
MarketWideHalt. This rule keeps the index's prior close, and carries the command out.

Settings: `breaker*`, and `index_prior_close`.
"""

from typing import Any, final

from openbell.domain.commands import (
    Command,
    MarketWideHalt,
    SetIndex,
)
from openbell.domain.events import (
    BreakerLevelsSet,
    BreakerTripped,
    IndexChanged,
)
from openbell.domain.prices import (
    BPS,
    NO_PRICE,
)
from openbell.domain.terms import (
    HALTING_LEVEL,
    Session,
    State,
    StateReason,
)
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility.auction_collars import AuctionCollars
from openbell.matching.schedule import trading_states
from openbell.matching.schedule.trading_states import Trigger
from openbell.matching.state import EngineState


@final
class CircuitBreakers(Rule):
    key = "circuit_breakers"

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._index = NO_PRICE  # The last level given today.
        self._rolled = [NO_PRICE, NO_PRICE]  # An earlier day's last level, and the setting then.
        self._announced: list[int] = []  # Today's BreakerLevelsSet.
        self._tripped: list[int] = []  # The last BreakerTripped since the open, from its level on.

    def on_command(self, command: Command) -> None:
        state = self.state
        if isinstance(command, SetIndex):
            self._index = command.level
            state.events.append(IndexChanged(state.now, command.level, self._prior_close()))
        elif isinstance(command, MarketWideHalt) and state.settings.breakers_on:
            self._trip(command)

    def on_listing(self, book: OrderBook) -> None:
        if book.state is State.TRADING and self._is_in_force():
            self._stop(book)

    def on_state_change(self, book: OrderBook, was: State) -> None:
        if _is_resuming(book) and self._is_in_force():
            self.state.cascade.watch(book, self)  # It is stopped once its own pause is set up.

    def on_quote_change(self, book: OrderBook) -> None:
        self.state.cascade.unwatch(book, self)
        if _is_resuming(book):
            self._stop(book)

    def on_settings(self) -> None:
        if self._rolled[1] != self.state.settings.index_prior_close:
            self._rolled = [NO_PRICE, NO_PRICE]
        if self.state.session is not Session.CLOSED:
            self.on_day_start()

    def on_day_start(self) -> None:
        state, close = self.state, self._prior_close()
        levels = [close * (BPS - state.settings.breaker_bps(level)) // BPS for level in (1, 2, 3)]
        if state.settings.breakers_on and [close, *levels] != self._announced:
            self._announced = [close, *levels]
            state.events.append(BreakerLevelsSet(state.now, *self._announced))

    def on_day_end(self) -> None:
        if self._index != NO_PRICE:
            self._rolled = [self._index, self.state.settings.index_prior_close]
        self._index, self._announced = NO_PRICE, []

    def on_session_change(self) -> None:
        if self.state.regular_hours:  # Not sooner, since level 3 lasts until the open.
            self._tripped = []

    def save(self) -> Any:
        return {
            "index": self._index,
            "rolled": self._rolled,
            "announced": self._announced,
            "tripped": self._tripped,
        }

    def load(self, saved: Any) -> None:
        self._index, self._rolled = saved["index"], saved["rolled"]
        self._announced, self._tripped = saved["announced"], saved["tripped"]

    def _prior_close(self) -> int:
        return self._rolled[0] or self.state.settings.index_prior_close

    def _last_trip(self) -> BreakerTripped | None:
        return BreakerTripped(self.state.now, *self._tripped) if self._tripped else None

    def _is_in_force(self) -> bool:
        state, last = self.state, self._last_trip()
        if last is None:
            return False
        return last.level == HALTING_LEVEL or (state.regular_hours and state.now < last.until)

    def _trip(self, halt: MarketWideHalt) -> None:
        """The command may be a repeat, or may come late from a halt-monitor that was down."""
        state, last = self.state, self._last_trip()
        until = 0 if halt.level == HALTING_LEVEL else halt.time + state.settings.breaker_pause_ns
        is_over = halt.time < state.day.midnight or 0 < until <= state.now
        if is_over or not state.regular_hours or (last is not None and halt.level <= last.level):
            return
        threshold = state.settings.breaker_bps(halt.level)
        self._tripped = [halt.level, halt.index, self._prior_close(), threshold, until]
        state.events.append(BreakerTripped(state.now, *self._tripped))
        for book in state.books.by_locate:
            if book.state is not State.HALTED:
                self._stop(book)

    def _stop(self, book: OrderBook) -> None:
        state, trip = self.state, self._last_trip()
        assert trip is not None
        if trip.level == HALTING_LEVEL:
            change = trading_states.change(state, book, Trigger.BREAKER_HALTS)
            assert change is not None
        else:
            until = max(trip.until, book.reopens_at if _is_resuming(book) else 0)
            change = state.rules.get(AuctionCollars).pause_with_market(book, until)
        change.triggering_price, change.tripping_price = trip.prior_close, trip.index
        change.threshold_bps, change.level = trip.threshold_bps, trip.level


def _is_resuming(book: OrderBook) -> bool:
    return book.state is State.PAUSED and book.state_reason is StateReason.REGULATORY
