"""The collared reopening of a LULD or market-wide pause: Rules 4120 and 4121.

When the pause's period ends, the symbol reopens only if the Halt Cross would price within the
collars and fill every market order. If not, five minutes are added and one collar moves out a step.
From the third period on, the test is made each second. It is not made in the last ten minutes: the
Closing Cross ends such a pause.

Settings: `auction_*`.
"""

from typing import Any, Final, final

from openbell.domain.events import (
    AuctionCollarSet,
    StateChanged,
)
from openbell.domain.prices import (
    BPS,
    CENT,
    NO_PRICE,
    nearest_tick,
)
from openbell.domain.terms import (
    Cause,
    Cross,
    Side,
    State,
)
from openbell.matching.auctions import cross, halt_cross
from openbell.matching.auctions.cross_book import is_idle
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules.rule import Rule
from openbell.matching.schedule import trading_states
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.schedule.trading_states import Trigger
from openbell.matching.state import EngineState

AUCTION_CHECK: Final = TimerKind("AUCTION_CHECK", rank=50)


@final
class _Auction:
    def __init__(self, step: int, lower: int, upper: int, period_end: int) -> None:
        self.step = step
        self.lower = lower
        self.upper = upper
        self.period_end = period_end
        self.extension = 0
        self.was_idle = True  # At the last indicator.


@final
class AuctionCollars(Rule):
    key = "auction_collars"
    timer_kinds = (AUCTION_CHECK,)

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._auctions: dict[str, _Auction] = {}  # By symbol.

    def pause_at_band(
        self, book: OrderBook, until: int, side: Side, band: int, other_band: int
    ) -> StateChanged:
        step = self._step(band)
        if side is Side.BUY:
            auction = _Auction(step, other_band, nearest_tick(band + step), until)
        else:
            auction = _Auction(step, nearest_tick(band - step), other_band, until)
        return self._pause(book, Trigger.LIMIT_STATE_LASTS, band, auction)

    def pause_with_market(self, book: OrderBook, until: int) -> StateChanged:
        reference = nearest_tick(book.last_sale or book.prior_close)
        step = self._step(reference)
        lower, upper = nearest_tick(reference - step), nearest_tick(reference + step)
        auction = _Auction(step, lower, upper, until)
        return self._pause(book, Trigger.BREAKER_PAUSES, reference, auction)

    def on_timer(self, timer: Timer) -> None:
        state, book = self.state, timer.book
        if book is None or timer.tag != book.state_changes:
            return  # The pause that set it is over.
        auction = self._auctions[book.symbol]
        is_over = state.now >= auction.period_end
        is_tested = is_over or auction.extension >= state.settings.auction_full_periods
        if is_tested and state.now <= self._last_test():
            side, cause, price = self._test(book, auction)
            if side is Side.NONE:
                halt_cross.reopen(state, book)
                return
            if is_over:
                self._extend(book, auction, side, cause, price)
        was_idle, auction.was_idle = auction.was_idle, is_idle(book, Cross.HALT)
        if not (was_idle and auction.was_idle and cross.skips_idle_books(state)):
            cross.indicate(state, book, Cross.HALT)
        self._schedule(book, auction)

    def on_state_change(self, book: OrderBook, was: State) -> None:
        self._auctions.pop(book.symbol, None)
        if book.state is not State.TRADING:
            book.auction_reference = NO_PRICE

    def on_cross(self, book: OrderBook, price: int) -> None:
        book.auction_reference = NO_PRICE  # Not sooner: with no print, the bands start from it.

    def save(self) -> Any:
        books = self.state.books.by_symbol
        return {
            symbol: [
                books[symbol].auction_reference, each.extension, each.was_idle,
                each.step, each.lower, each.upper, each.period_end,
            ]
            for symbol, each in sorted(self._auctions.items())
        }  # fmt: skip

    def load(self, saved: Any) -> None:
        for symbol, (reference, extension, was_idle, *collars) in saved.items():
            self.state.books.by_symbol[symbol].auction_reference = reference
            auction = self._auctions[symbol] = _Auction(*collars)
            auction.extension, auction.was_idle = extension, was_idle

    def _pause(
        self, book: OrderBook, trigger: Trigger, reference: int, auction: _Auction
    ) -> StateChanged:
        change = trading_states.change(self.state, book, trigger)
        assert change is not None
        book.auction_reference, self._auctions[book.symbol] = reference, auction
        self._begin_period(book, auction, Cause.NONE, NO_PRICE)
        self._schedule(book, auction)
        change.until = auction.period_end
        return change

    def _test(self, book: OrderBook, auction: _Auction) -> tuple[Side, Cause, int]:
        """The side whose collar must move out, if any, with why and the cross's price."""
        orders = cross.gather(self.state, book, Cross.HALT)
        found, (buys, sells) = cross.price_of(self.state, book, orders), orders.depth()
        if found.paired and not auction.lower <= found.price <= auction.upper:
            side = Side.BUY if found.price > auction.upper else Side.SELL
            return side, Cause.OUTSIDE_COLLARS, found.price
        for side, depth in ((Side.SELL, sells), (Side.BUY, buys)):
            if depth.get(NO_PRICE, 0) > found.paired:
                return side, Cause.MARKET_ORDERS_LEFT, found.price
        return Side.NONE, Cause.NONE, found.price

    def _extend(
        self, book: OrderBook, auction: _Auction, side: Side, cause: Cause, price: int
    ) -> None:
        auction.extension += 1
        auction.period_end += self.state.settings.auction_extension_ns
        if side is Side.BUY:
            auction.upper = nearest_tick(auction.upper + auction.step)
        else:
            auction.lower = nearest_tick(auction.lower - auction.step)
        self._begin_period(book, auction, cause, price)

    def _begin_period(self, book: OrderBook, auction: _Auction, cause: Cause, price: int) -> None:
        state = self.state
        if auction.period_end > self._last_test():
            auction.period_end = state.day.close
        book.reopens_at = auction.period_end
        state.events.append(
            AuctionCollarSet(
                state.now, book.symbol, book.auction_reference, auction.lower, auction.upper,
                auction.extension, auction.period_end, cause, price,
            )
        )  # fmt: skip

    def _schedule(self, book: OrderBook, auction: _Auction) -> None:
        state = self.state
        due = min(state.now + state.settings.auction_indicator_ns, auction.period_end)
        if state.now < due < state.day.close:
            state.timers.set(Timer(due, AUCTION_CHECK, book, tag=book.state_changes))

    def _last_test(self) -> int:
        return self.state.day.close - self.state.settings.auction_before_close_ns

    def _step(self, reference: int) -> int:
        settings = self.state.settings
        if reference <= settings.auction_low_price:
            return settings.auction_low_step
        cents = (2 * reference * settings.auction_step_bps + CENT * BPS) // (2 * CENT * BPS)
        return max(cents, 1) * CENT
