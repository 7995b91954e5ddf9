"""The Crossing Network: Rule 4770, which SEC Release 34-62735 quotes whole and deletes.

Its orders wait beside the book and meet only each other, in a Reference Price Cross. Three times a
day, each at a random instant in a short window, they cross at the midpoint of the national best bid
and offer (NBBO). Once more, after hours, they cross at the official close. Lots are shared out pro
rata (`auctions/pro_rata.py`). If the NBBO is crossed, that symbol's cross is delayed until it is
not, for five minutes at most.

Settings: `network_*`.
"""

from typing import Any, Final, final

from openbell.domain.commands import NewOrder, Replace
from openbell.domain.events import CancelDetail, Crossed
from openbell.domain.prices import BPS, NO_PRICE
from openbell.domain.rejections import Rejection
from openbell.domain.terms import CancelReason, Cause, Cross, RejectReason, Side, State, Tif
from openbell.matching.auctions import cross, pro_rata
from openbell.matching.auctions.cross_book import Interest
from openbell.matching.auctions.pro_rata import Claim
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.rule import Rule
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.state import EngineState

DELAY_END: Final = TimerKind("NETWORK_WAIT", rank=60)
MIDPOINT_CROSS: Final = TimerKind("MIDPOINT_CROSS", rank=100)
AFTER_HOURS_CROSS: Final = TimerKind("AFTER_HOURS_CROSS", rank=130)


@final
class CrossingNetwork(Rule):
    key = "crossing_network"
    sees_plain_orders = False
    timer_kinds = (DELAY_END, MIDPOINT_CROSS, AFTER_HOURS_CROSS)

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._midpoint_crosses = 0  # How many are still to run today.
        self._after_hours_cross = False  # Whether it is still to run today.
        self._delayed: dict[str, int] = {}  # By symbol, when its delayed cross is given up.

    def is_on(self) -> bool:
        return self.state.settings.network_on

    def check_entry_while_off(self, entry: NewOrder) -> Rejection | None:
        if entry.terms.cross is Cross.REFERENCE:
            return Rejection(RejectReason.NOT_IN_FORCE, cause=Cause.NETWORK_RULE)
        return None

    def check_entry(self, book: OrderBook, entry: NewOrder) -> Rejection | None:
        state = self.state
        if entry.terms.cross is not Cross.REFERENCE:
            return None
        if state.now < state.day.midnight + state.settings.network_entry:
            return Rejection(RejectReason.CLOSED, cause=Cause.TOO_EARLY)
        if self._has_a_cross_left(entry.terms.tif) or book.symbol in self._delayed:
            return None
        return Rejection(RejectReason.CLOSED, cause=Cause.NO_CROSS_LEFT)

    def check_replace(self, order: BookOrder, replace: Replace) -> Rejection | None:
        lot = self.state.books.of(order).round_lot
        if order.terms.cross is Cross.REFERENCE and replace.size % lot:
            named = lot if self.state.settings.round_lots_on else 0  # As older journals have it.
            return Rejection(RejectReason.BAD_SIZE, cause=Cause.ODD_LOT, bound=named)
        return None

    def plan_day(self) -> None:
        """Even with the rule off, so that switching it in mid-day strands no order."""
        state, day, window = self.state, self.state.day, self.state.settings.network_window_ns
        self._midpoint_crosses = 0
        for time_of_day in state.settings.network_times:
            start = day.midnight + time_of_day
            if max(state.now, day.open) <= start <= day.close - window:
                self._midpoint_crosses += 1
                self._set_cross(MIDPOINT_CROSS, start)
        start = day.close + state.settings.network_after_close_ns
        self._after_hours_cross = state.now <= start <= day.system_close - window
        if self._after_hours_cross:
            self._set_cross(AFTER_HOURS_CROSS, start)

    def on_timer(self, timer: Timer) -> None:
        if timer.kind is MIDPOINT_CROSS:
            self._cross_at_midpoint()
        elif timer.kind is AFTER_HOURS_CROSS:
            self._after_hours_cross = False
            for book in self.state.books.by_locate:
                self._settle(book, self._at_close(book))
        elif timer.book is not None and self._delayed.get(timer.book.symbol) == timer.due:
            self._give_up(timer.book)

    def on_settled(self, book: OrderBook) -> None:
        outcome = self._at_midpoint(book)
        if outcome.cause is not Cause.QUOTE_CROSSED:
            self._end_delay(book, outcome)

    def before_close(self) -> None:
        self._give_up_all()

    def save(self) -> Any:
        return {
            "midpoint_crosses": self._midpoint_crosses,
            "after_hours_cross": self._after_hours_cross,
            "delayed": self._delayed,
        }

    def load(self, saved: Any) -> None:
        self._midpoint_crosses = saved["midpoint_crosses"]
        self._after_hours_cross = saved["after_hours_cross"]
        self._delayed = saved["delayed"]
        for symbol in self._delayed:
            self.state.cascade.watch(self.state.books.by_symbol[symbol], self)

    def _set_cross(self, kind: TimerKind, start: int) -> None:
        due = self.state.calendar.random_instant(start, self.state.settings.network_window_ns)
        self.state.timers.set(Timer(due, kind, tag=self.state.generation))

    def _has_a_cross_left(self, tif: Tif) -> bool:
        return self._midpoint_crosses > 0 or (tif is Tif.ALX and self._after_hours_cross)

    def _cross_at_midpoint(self) -> None:
        state = self.state
        self._give_up_all()
        self._midpoint_crosses -= 1
        for book in state.books.by_locate:
            outcome = self._at_midpoint(book)
            if outcome.cause is not Cause.QUOTE_CROSSED:
                self._settle(book, outcome)
                continue
            until = self._delayed[book.symbol] = state.now + state.settings.network_wait_ns
            state.timers.set(Timer(until, DELAY_END, book))
            state.cascade.watch(book, self)
            if book.on_reference:
                state.events.append(outcome)

    def _give_up_all(self) -> None:
        for symbol in list(self._delayed):
            self._give_up(self.state.books.by_symbol[symbol])

    def _give_up(self, book: OrderBook) -> None:
        outcome = self._at_midpoint(book)
        outcome.cause = Cause.STILL_CROSSED
        self._end_delay(book, outcome)

    def _end_delay(self, book: OrderBook, outcome: Crossed) -> None:
        del self._delayed[book.symbol]
        self.state.cascade.unwatch(book, self)
        self._settle(book, outcome)

    def _at_midpoint(self, book: OrderBook) -> Crossed:
        """The price of the cross, or the cause for which it cannot run."""
        bid, ask = book.national_price(Side.SELL), book.national_price(Side.BUY)
        if book.state is not State.TRADING:
            return self._outcome(book, NO_PRICE, Cause.NOT_TRADING)
        if bid == NO_PRICE or ask == NO_PRICE:
            return self._outcome(book, NO_PRICE, Cause.NO_NBBO)
        if bid > ask:
            return self._outcome(book, bid, Cause.QUOTE_CROSSED, ask)
        return self._outcome(book, (bid + ask) // 2)

    def _at_close(self, book: OrderBook) -> Crossed:
        close, last = book.official_close or book.prior_close, book.last_sale
        if book.state is not State.TRADING:
            return self._outcome(book, NO_PRICE, Cause.NOT_TRADING)
        if book.listing.listed_elsewhere and not book.close_supplied:
            return self._outcome(book, NO_PRICE, Cause.NO_CLOSE)
        if last and abs(last - close) * BPS > close * self.state.settings.network_threshold_bps:
            return self._outcome(book, last, Cause.FAR_FROM_CLOSE, close)
        return self._outcome(book, close)

    def _outcome(
        self, book: OrderBook, price: int, cause: Cause = Cause.NONE, bound: int = NO_PRICE
    ) -> Crossed:
        return Crossed(self.state.now, book.symbol, Cross.REFERENCE, price, 0, cause, bound)

    def _settle(self, book: OrderBook, outcome: Crossed) -> None:
        """Run the cross if it can run. Either way, cancel the orders whose last one it was."""
        if not book.on_reference:
            return
        self.state.events.append(outcome)
        dropped = self._trade(book, outcome) if outcome.cause is Cause.NONE else set()
        for order in list(book.on_reference.values()):
            if order.terms.tif is Tif.NXT or not self._has_a_cross_left(order.terms.tif):
                cause = outcome.cause
                if cause is Cause.NONE:
                    cause = _why_left(order, outcome.price, order.ref in dropped)
                reason, bound = CancelReason.UNFILLED, outcome.bound
                if cause is Cause.CASH_LIMIT:
                    reason, bound = CancelReason.CASH_LIMIT, order.terms.ceiling
                detail = CancelDetail(cause, outcome.price, bound)
                ops.cancel(self.state, book, order, reason, detail)

    def _trade(self, book: OrderBook, outcome: Crossed) -> set[int]:
        """Returns the refs of the orders whose share would have been under their minimum."""
        buys: list[Claim] = []
        sells: list[Claim] = []
        orders = cross.gather(self.state, book, Cross.REFERENCE)
        for order in orders.waiting:
            if orders.accepts(order, outcome.price) and not _is_over_ceiling(order, outcome.price):
                (buys if order.side is Side.BUY else sells).append(Claim(order, book.round_lot))
        dropped = pro_rata.allocate(buys, sells)
        buying, selling = _interest(buys), _interest(sells)
        outcome.size = sum([each.size for each in buying])
        if outcome.size:
            cross.pair_off(self.state, book, outcome, buying, selling)
            self.state.rules.on_trade(book, outcome.price, outcome.size)
        return {claim.order.ref for claim in dropped}


def _is_over_ceiling(order: BookOrder, price: int) -> bool:
    return 0 < order.terms.ceiling < price


def _why_left(order: BookOrder, price: int, dropped: bool) -> Cause:
    if _is_over_ceiling(order, price) and order.accepts(price):
        return Cause.CASH_LIMIT
    if dropped:
        return Cause.UNDER_MINIMUM
    return Cause.LEFT_BY_CROSS if order.accepts(price) else Cause.PRICE_PAST_LIMIT


def _interest(claims: list[Claim]) -> list[Interest]:
    """Empties the list, so that each claim's memory is reused while it is still in the cache."""
    interest = []
    while claims:
        claim = claims.pop()
        if claim.given:
            interest.append(Interest(claim.order, claim.given * claim.lot))
    interest.reverse()
    return interest
