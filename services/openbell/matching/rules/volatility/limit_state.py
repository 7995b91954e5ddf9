"""Limit states, and the pause that ends a long one: Rule 4120(a)(12).

A symbol is in a limit state while the national best bid is at its upper band, or the best offer at
its lower, and the two are not crossed. After 15 seconds of that it pauses for five minutes, and
`auction_collars.py` reopens it. `band_orders.py` has this rule watch a book that comes to a band.

Settings: `luld_limit_state_ns` and `luld_pause_ns`.
"""

from typing import Any, Final, final

from openbell.domain.events import (
    LimitStateChanged,
)
from openbell.domain.prices import (
    NO_PRICE,
)
from openbell.domain.terms import (
    Side,
    State,
)
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility.auction_collars import AuctionCollars
from openbell.matching.rules.volatility.band_orders import LIMIT_STATE
from openbell.matching.rules.volatility.luld import LimitUpLimitDown
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.state import EngineState

LIMIT_STATE_END: Final = TimerKind("LIMIT_STATE_END", rank=45)


@final
class LimitStatePause(Rule):
    key = LIMIT_STATE
    timer_kinds = (LIMIT_STATE_END,)

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._pauses_at: dict[str, int] = {}  # By symbol.

    def on_settled(self, book: OrderBook) -> None:
        state, side = self.state, _side_at_band(book)
        if book.limit_state is not Side.NONE and side is not book.limit_state:
            self._end(book)
            state.rules.get(LimitUpLimitDown).after_limit_state(book)
        if side is not book.limit_state:
            book.limit_state = side
            until = self._pauses_at[book.symbol] = state.now + state.settings.luld_limit_state_ns
            event = LimitStateChanged(state.now, book.symbol, side, book.band(side), until)
            state.events.append(event)
            state.timers.set(Timer(until, LIMIT_STATE_END, book))
        if not _has_interest_at_band(book):
            state.cascade.unwatch(book, self)

    def on_timer(self, timer: Timer) -> None:
        state, book = self.state, timer.book
        if book is None or self._pauses_at.get(book.symbol) != timer.due:
            return
        if state.now == state.day.close:
            return
        side, reference, band = book.limit_state, book.reference, book.band(book.limit_state)
        other = book.lower if side is Side.BUY else book.upper
        until = state.now + state.settings.luld_pause_ns
        change = state.rules.get(AuctionCollars).pause_at_band(book, until, side, band, other)
        change.triggering_price, change.tripping_price = reference, band

    def on_state_change(self, book: OrderBook, was: State) -> None:
        book.limit_state = Side.NONE
        self._pauses_at.pop(book.symbol, None)

    def before_close(self) -> None:
        for book in self.state.books.by_locate:
            if book.limit_state is not Side.NONE:
                self._end(book)

    def save(self) -> Any:
        books, pauses = self.state.books.by_symbol, sorted(self._pauses_at.items())
        return {symbol: [books[symbol].limit_state, until] for symbol, until in pauses}

    def load(self, saved: Any) -> None:
        books = self.state.books
        for symbol, (side, until) in saved.items():
            books.by_symbol[symbol].limit_state, self._pauses_at[symbol] = Side(side), until
        for book in books.by_locate:
            if _has_interest_at_band(book):
                self.state.cascade.watch(book, self)

    def _end(self, book: OrderBook) -> None:
        book.limit_state = Side.NONE
        del self._pauses_at[book.symbol]
        self.state.events.append(LimitStateChanged(self.state.now, book.symbol, Side.NONE))


def _side_at_band(book: OrderBook) -> Side:
    bid, ask = book.national_price(Side.SELL), book.national_price(Side.BUY)
    if book.upper == NO_PRICE or NO_PRICE < ask < bid:
        return Side.NONE
    return Side.BUY if bid == book.upper else Side.SELL if ask == book.lower else Side.NONE


def _has_interest_at_band(book: OrderBook) -> bool:
    """Of any size, displayed or not. Without it, only a new order or quote starts a limit state."""
    if book.upper == NO_PRICE:
        return False
    bids = book.bids.best_price(), book.away.price(Side.SELL)
    return book.upper in bids or book.lower in (book.asks.best_price(), book.away.price(Side.BUY))
