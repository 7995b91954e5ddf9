"""Limit Up-Limit Down: the price bands of Rule 4120(a)(12), SEC Release 34-67091.

In regular hours a symbol trades only within a band on each side of a reference price, which
follows the mean of the last five minutes' prints. This rule keeps the reference and the bands.
`band_orders.py` holds orders to them, and `limit_state.py` pauses a symbol that stays at one.

Settings: `luld_*`, and each listing's `tier_1` and `luld_exempt`.
"""

from typing import Any, Final, final

from openbell.domain.events import (
    BandsChanged,
)
from openbell.domain.prices import (
    BPS,
    NO_PRICE,
    nearest_tick,
)
from openbell.domain.terms import (
    Cause,
    Cross,
    Side,
    State,
)
from openbell.domain.times import SECOND
from openbell.matching.book.mean_window import MeanWindow
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.tape import Print
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility.band_orders import BandOrders
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.state import EngineState

SETTINGS_CHANGED: Final = TimerKind("LULD_SETTINGS", rank=96)
REFERENCE_CHECK: Final = TimerKind("LULD_REFERENCE", rank=95)


@final
class _Reference:
    def __init__(self) -> None:
        self.price = NO_PRICE
        self.set_at = 0
        self.prior_close = NO_PRICE  # When it was set.
        self.mean_due = 0  # When the mean replaces it, whatever its age and distance.
        self.window = MeanWindow()
        self.window_from = 0  # No print from before this time is in it.
        self.after_match = 0  # Nor is this trade or an earlier one, even of that same time.


@final
class LimitUpLimitDown(Rule):
    key = "luld"
    timer_kinds = (SETTINGS_CHANGED, REFERENCE_CHECK)

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._references: list[_Reference | None] = []  # By locate, for the symbols covered now.
        self._next_check = 0

    def is_on(self) -> bool:
        return self.state.settings.luld_on

    def on_print(self, book: OrderBook, price: int, size: int) -> None:
        reference = self._of(book)
        if reference is None or size < book.round_lot:
            return
        if reference.window.add(self.state.now, price):
            self._schedule(True)

    def on_break(self, book: OrderBook, trade: Print) -> None:
        reference = self._of(book)
        if reference is None or trade.time < reference.window_from:
            return
        if trade.match <= reference.after_match:
            return
        which, left = trade.cross(), 0
        if which is not Cross.NONE:  # All of a cross's trades are one print.
            prints = self.state.tape.latest(book, since=trade.time)
            left = sum([p.size for p in prints if p.time == trade.time and p.cross() is which])
        least = 1 if which is Cross.OPEN or which is Cross.HALT else trade.round_lot
        if trade.in_regular_hours and left < least <= left + trade.size:
            reference.window.remove(trade.time, trade.price)

    def on_session_change(self) -> None:
        """Every covered symbol has a window from the open, even one that does not open then."""
        self._references, self._next_check = [], 0
        for book in self.state.books.by_locate:
            self._cover(book)

    def on_cross(self, book: OrderBook, price: int) -> None:
        reference = self._of(book)
        if reference is None or book.state is not State.TRADING:
            return
        now, reference.mean_due = self.state.now, 0
        if price != NO_PRICE:
            reference.window.clear()
            reference.window.add(now, price)
            reference.window_from = now
            self._replace(book, reference, price)
            self._publish(book, reference, Cause.CROSS_PRICE)
        elif book.auction_reference != NO_PRICE or reference.price != NO_PRICE:
            if book.auction_reference != NO_PRICE:
                self._replace(book, reference, book.auction_reference)
            self._publish(book, reference, Cause.NO_REOPENING_PRINT)
        else:
            self._replace(book, reference, book.prior_close)
            self._publish(book, reference, Cause.PRIOR_CLOSE)

    def on_state_change(self, book: OrderBook, was: State) -> None:
        book.set_bands(NO_PRICE, NO_PRICE, NO_PRICE)

    def on_listing(self, book: OrderBook) -> None:
        reference = self._cover(book)
        if reference is None:
            if book.upper != NO_PRICE:
                self._set_bands(book, NO_PRICE, NO_PRICE, NO_PRICE, Cause.NONE)
        elif book.state is State.TRADING:
            sale, cause = book.last_regular_sale, Cause.WIDTH_CHANGED
            is_outdated = sale == NO_PRICE and reference.prior_close != book.prior_close
            if reference.price == NO_PRICE or is_outdated:
                self._replace(book, reference, sale or book.prior_close)
                cause = Cause.LAST_SALE if sale else Cause.PRIOR_CLOSE
            self._publish(book, reference, cause)

    def on_settings(self) -> None:
        state = self.state
        if not self.is_on():
            self._refresh()
        elif state.regular_hours:
            # Not at once: the listings that follow say which symbols are exempt.
            state.timers.set(Timer(state.now, SETTINGS_CHANGED, tag=state.generation))

    def before_close(self) -> None:
        for book in self.state.books.by_locate:
            book.set_bands(NO_PRICE, NO_PRICE, NO_PRICE)

    def on_timer(self, timer: Timer) -> None:
        if timer.kind is SETTINGS_CHANGED:
            self._refresh()
        elif timer.due == self._next_check:
            self._check_all()

    def after_limit_state(self, book: OrderBook) -> None:
        """One has ended without a pause."""
        reference = self._of(book)
        if reference is not None:
            reference.mean_due = _next_second(self.state.now)
            self._schedule(True)

    def save(self) -> Any:
        symbols = {}
        for book in self.state.books.by_locate:
            if (each := self._of(book)) is not None:
                symbols[book.symbol] = {
                    "reference": [each.price, each.set_at, each.prior_close, each.mean_due],
                    "window": [each.window_from, each.after_match, each.window.save()],
                    "bands": [book.reference, book.lower, book.upper],
                }
        return {"symbols": symbols, "next_check": self._next_check}

    def load(self, saved: Any) -> None:
        self._next_check = saved["next_check"]
        self._references = [None] * len(self.state.books.by_locate)
        for symbol, stored in saved["symbols"].items():
            book = self.state.books.by_symbol[symbol]
            each = self._references[book.locate] = _Reference()
            each.price, each.set_at, each.prior_close, each.mean_due = stored["reference"]
            each.window_from, each.after_match, seconds = stored["window"]
            each.window.load(seconds)
            book.set_bands(*stored["bands"])

    def _of(self, book: OrderBook) -> _Reference | None:
        return self._references[book.locate] if book.locate < len(self._references) else None

    def _cover(self, book: OrderBook) -> _Reference | None:
        references = self._references
        references += [None] * (book.locate + 1 - len(references))
        if not (self.is_on() and self.state.regular_hours) or book.listing.luld_exempt:
            references[book.locate] = None
        elif references[book.locate] is None:
            reference = references[book.locate] = _Reference()
            reference.after_match = self.state.last_match
        return references[book.locate]

    def _refresh(self) -> None:
        for book in self.state.books.by_locate:
            self.on_listing(book)

    def _schedule(self, is_busy: bool) -> None:
        """Check at the next whole second, or in a quiet market only when the bands change width."""
        state, now = self.state, self.state.now
        times = [time for time in self._width_changes() if time > now]
        firing = state.timers.firing
        is_yet_to_come = firing is not None and firing.rank < REFERENCE_CHECK.rank
        second = _next_second(now - 1 if is_yet_to_come else now)  # This instant's own check.
        due = min([*times, second if is_busy else state.day.close])
        if due < state.day.close and not now <= self._next_check <= due:
            self._next_check = due
            state.timers.set(Timer(due, REFERENCE_CHECK, tag=state.generation))

    def _check_all(self) -> None:
        state, self._next_check = self.state, 0
        now, is_busy = state.now, False
        width_changes = now in self._width_changes()
        for book in state.books.by_locate:
            reference = self._of(book)
            if reference is None:
                continue
            cause = Cause.NONE
            if now % SECOND == 0 and (reference.window.count or reference.mean_due):
                cause = self._follow_mean(book, reference)
            if book.upper != NO_PRICE and (width_changes or cause is not Cause.NONE):
                moved = reference.price != book.reference
                self._publish(book, reference, cause if moved else Cause.WIDTH_CHANGED)
            is_busy = is_busy or reference.window.count > 0 or reference.mean_due > 0
        self._schedule(is_busy)

    def _follow_mean(self, book: OrderBook, reference: _Reference) -> Cause:
        """Returns why the mean has replaced the reference, if it has."""
        now, settings, window = self.state.now, self.state.settings, reference.window
        window.forget_before(now - settings.luld_window_ns)
        is_due = 0 < reference.mean_due <= now
        if is_due:
            reference.mean_due = 0
        if window.count == 0 or book.upper == NO_PRICE or book.limit_state is not Side.NONE:
            return Cause.NONE
        scaled = reference.price * window.count  # So that the mean need not be rounded.
        has_moved = abs(window.total - scaled) * BPS >= scaled * settings.luld_move_bps
        if not (is_due or (has_moved and now - reference.set_at >= settings.luld_age_ns)):
            return Cause.NONE
        self._replace(book, reference, nearest_tick(window.total, window.count))
        return Cause.LIMIT_STATE_ENDED if is_due else Cause.MEAN_MOVED

    def _replace(self, book: OrderBook, reference: _Reference, price: int) -> None:
        reference.price, reference.set_at = nearest_tick(price), self.state.now
        reference.prior_close = book.prior_close

    def _publish(self, book: OrderBook, reference: _Reference, cause: Cause) -> None:
        price, width = reference.price, self._width(book, reference.price)
        lower, upper = [nearest_tick(price * BPS + each, BPS) for each in (-width, width)]
        if (price, lower, upper) != (book.reference, book.lower, book.upper):
            self._set_bands(book, price, lower, upper, cause)
        self._schedule(reference.window.count > 0)

    def _set_bands(
        self, book: OrderBook, reference: int, lower: int, upper: int, cause: Cause
    ) -> None:
        state = self.state
        state.events.append(BandsChanged(state.now, book.symbol, reference, lower, upper, cause))
        state.rules.get(BandOrders).move_bands(book, reference, lower, upper)

    def _width(self, book: OrderBook, reference: int) -> int:
        """From the reference to each band, times BPS."""
        state, settings, close = self.state, self.state.settings, book.prior_close
        is_low = close <= settings.luld_low_price
        if close < settings.luld_penny_price:
            width = min(settings.luld_penny_amount * BPS, reference * settings.luld_penny_bps)
        elif is_low:
            width = reference * settings.luld_low_bps
        else:
            tier_1 = book.listing.tier_1
            width = reference * (settings.luld_tier_1_bps if tier_1 else settings.luld_tier_2_bps)
        early_until, late_from = self._width_changes()
        if settings.luld_double_all:
            doubles = not early_until <= state.now < late_from
        else:
            doubles = state.now >= late_from and (is_low or book.listing.tier_1)
        return 2 * width if doubles else width

    def _width_changes(self) -> tuple[int, int]:
        day, settings = self.state.day, self.state.settings
        early = settings.luld_after_open_ns if settings.luld_double_all else 0
        return day.open + early, day.close - settings.luld_before_close_ns


def _next_second(time: int) -> int:
    return time - time % SECOND + SECOND
