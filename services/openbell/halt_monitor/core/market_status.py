"""What one shard's market is doing now, for Redis and the metrics."""

from typing import final

from openbell.domain.events import SessionChanged, StateChanged
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Session, Side


@final
class MarketStatus:
    def __init__(self) -> None:
        self.session = Session.CLOSED
        self.states: dict[str, StateChanged] = {}
        self.limit_states: dict[str, Side] = {}
        self.short_sale_tests: set[str] = set()
        self.breaker_level = 0  # The highest that has tripped today.
        self.index = NO_PRICE  # Today's latest.
        self.index_prior_close = NO_PRICE
        self.changed: set[str] = set()  # Symbols whose status is not yet published.

    def on_session_change(self, change: SessionChanged) -> None:
        if self.session is Session.CLOSED:
            self.breaker_level, self.index, self.index_prior_close = 0, NO_PRICE, NO_PRICE
        self.session = change.session
        self.limit_states.clear()
        self.changed.update(self.states)

    def on_state_change(self, change: StateChanged) -> None:
        self.states[change.symbol] = change
        self.set_limit_state(change.symbol, Side.NONE)

    def set_limit_state(self, symbol: str, side: Side) -> None:
        if side is Side.NONE:
            self.limit_states.pop(symbol, None)
        else:
            self.limit_states[symbol] = side
        self.changed.add(symbol)

    def set_short_sale_test(self, symbol: str, active: bool) -> None:
        if active:
            self.short_sale_tests.add(symbol)
        else:
            self.short_sale_tests.discard(symbol)
