"""The volatility guard: Rule 4753(c), as filed in SR-NASDAQ-2010-074.

In regular hours the rule keeps the highest and lowest price of each symbol's last 30 seconds. A
trade that is further from either than the threshold for its price still stands, and pauses the
symbol for 60 seconds. A Halt Cross reopens it, with an empty window.

Settings: `guard_*`, and each listing's `guard`.
"""

from typing import Any, final

from openbell.domain.price_window import PriceWindow
from openbell.domain.prices import BPS, NO_PRICE
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import State
from openbell.matching.auctions import halt_cross
from openbell.matching.auctions.halt_cross import PriceMove
from openbell.matching.book import tape
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.tape import Print
from openbell.matching.rules.rule import Rule
from openbell.matching.schedule.trading_states import Trigger
from openbell.matching.state import EngineState


@final
class GuardPreview:
    """Says which of a run of trades would trip the guard, without making them."""

    def __init__(self, settings: RuleSettings, window: PriceWindow) -> None:
        self._settings = settings
        self._high = window.high()
        self._low = window.low()

    def trips(self, price: int) -> bool:
        self._high = max(self._high, price)
        self._low = min(self._low or price, price)
        return triggering_price(self._settings, price, self._high, self._low) != NO_PRICE


@final
class VolatilityGuard(Rule):
    key = "volatility_guard"

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._windows: dict[str, PriceWindow] = {}  # By symbol.

    def on_trade(self, book: OrderBook, price: int) -> None:
        if not self._covers(book):
            return
        state, window = self.state, self._window(book)
        window.add(state.now, price)
        earlier = triggering_price(state.settings, price, window.high(), window.low())
        if earlier != NO_PRICE:
            move = PriceMove(earlier, price, state.settings.guard_threshold_bps(price))
            until = state.now + state.settings.guard_pause_ns
            halt_cross.pause(state, book, Trigger.GUARD_TRIPS, until, move)

    def on_state_change(self, book: OrderBook, was: State) -> None:
        self._windows.pop(book.symbol, None)

    def on_break(self, book: OrderBook, trade: Print) -> None:
        # The window has dropped the prints that the broken one outdid, so it is filled again.
        if self._windows.pop(book.symbol, None) is None:
            return
        state, prints = self.state, []
        for each in state.tape.latest(book, since=state.now - state.settings.guard_window_ns):
            if each.kind == tape.STOP:
                break
            if each.kind == tape.OWN and each.in_regular_hours and each.was_guarded:
                prints.append(each)
        window = self._window(book)
        for each in reversed(prints):
            window.add(each.time, each.price)

    def preview(self, book: OrderBook) -> GuardPreview | None:
        window = self._window(book)
        return GuardPreview(self.state.settings, window) if self._covers(book) else None

    def save(self) -> Any:
        windows = sorted(self._windows.items())
        return {symbol: window.prints() for symbol, window in windows if window.high()}

    def load(self, saved: Any) -> None:
        for symbol, prints in saved.items():
            self._windows.setdefault(symbol, PriceWindow()).restore(prints)

    def _covers(self, book: OrderBook) -> bool:
        return book.listing.guard and self.state.regular_hours

    def _window(self, book: OrderBook) -> PriceWindow:
        window = self._windows.get(book.symbol)
        if window is None:
            window = self._windows[book.symbol] = PriceWindow()
        window.forget_before(self.state.now - self.state.settings.guard_window_ns)
        return window


def triggering_price(settings: RuleSettings, price: int, high: int, low: int) -> int:
    """The earlier price that this one is too far from, if any. It is always an extreme."""
    threshold_bps = settings.guard_threshold_bps(price)
    if (high - price) * BPS > high * threshold_bps:
        return high
    return low if (price - low) * BPS > low * threshold_bps else NO_PRICE
