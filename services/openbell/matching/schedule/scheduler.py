"""The day's bells: each session's start, the Opening and Closing Cross, and the roll."""

from typing import final

from openbell.domain.events import Crossed, SessionChanged
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import CancelReason, Cross, Mark, Session, State, Tif
from openbell.matching.auctions import cross, halt_cross
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders.manager import OrderManager
from openbell.matching.rules import order_protection
from openbell.matching.rules.crossing_network import CrossingNetwork
from openbell.matching.rules.routing import OrderRouter
from openbell.matching.schedule import states
from openbell.matching.schedule.start_of_day import start_of_day
from openbell.matching.schedule.states import Trigger
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.state import EngineState


@final
class SessionScheduler:
    def __init__(
        self,
        state: EngineState,
        manager: OrderManager,
        router: OrderRouter,
        network: CrossingNetwork,
    ) -> None:
        self._state = state
        self._manager = manager
        self._router = router
        self._network = network
        self.plans = 0
        self.day_starts = 0
        self.session_until = 0
        self.indicated: list[int] = []  # The locates that were not idle at the last indicator.

    def plan(self) -> None:
        """Join the day that is under way, or else the next, and set what is left of its bells."""
        state = self._state
        day = state.day = state.calendar.day_at(state.now, state.rules)
        self.plans += 1
        timetable = [
            (day.system_open, Alarm.SYSTEM_OPEN, Session.CLOSED),
            (day.open, Alarm.MARKET_OPEN, Session.PRE_MARKET),
            (day.close, Alarm.MARKET_CLOSE, Session.REGULAR),
            (day.system_close, Alarm.SYSTEM_CLOSE, Session.AFTER_HOURS),
        ]
        ahead = [bell for bell in timetable if bell[0] > state.now]
        self._begin(ahead[0][2], ahead[0][0])
        for due, alarm, _ in ahead:
            self._set(due, alarm)
        self._set_indicator(Alarm.OPEN_INDICATOR, day.open_cutoff, day.open)
        self._set_indicator(Alarm.CLOSE_INDICATOR, day.close_cutoff, day.close)
        self._plan_network()

    def ring(self, timer: Timer) -> None:
        alarm, day = timer.alarm, self._state.day
        if timer.tag != self.plans:
            return
        if alarm is Alarm.SYSTEM_OPEN:
            self._open_system()
        elif alarm is Alarm.OPEN_INDICATOR:
            self._indicate(Cross.OPEN)
            self._set_indicator(alarm, day.open_cutoff, day.open)
        elif alarm is Alarm.MARKET_OPEN:
            self._open_market()
        elif alarm is Alarm.MIDPOINT_CROSS:
            self._network.cross_at_midpoint()
        elif alarm is Alarm.CLOSE_INDICATOR:
            self._indicate(Cross.CLOSE)
            self._set_indicator(alarm, day.close_cutoff, day.close)
        elif alarm is Alarm.MARKET_CLOSE:
            self._close_market()
        elif alarm is Alarm.AFTER_HOURS_CROSS:
            self._network.cross_at_close()
        else:
            self._close_system()

    def _open_system(self) -> None:
        state = self._state
        self._begin(Session.PRE_MARKET, state.day.open)
        for book in state.books.by_locate:
            if book.state is State.PAUSED and book.reopens_at <= state.now:
                halt_cross.reopen(state, book)

    def _open_market(self) -> None:
        state = self._state
        self._begin(Session.REGULAR, state.day.close)
        for book in state.books.by_locate:
            if book.state is not State.TRADING:
                cross.call_off(state, book, Cross.OPEN)
                continue
            price = self._cross(book, Cross.OPEN)
            if price != NO_PRICE:
                halt_cross.guard(state, book, price)
            order_protection.reprice_book(state, book)

    def _close_market(self) -> None:
        state = self._state
        self._network.give_up_all()
        self._begin(Session.AFTER_HOURS, state.day.system_close)
        for book in state.books.by_locate:
            price = NO_PRICE
            if book.state is State.HALTED:
                cross.call_off(state, book, Cross.CLOSE)
            else:
                price = self._cross(book, Cross.CLOSE)
                states.change(state, book, Trigger.CROSS)
            if not book.close_supplied:
                own = NO_PRICE if book.listing.listed_elsewhere else price
                close = own or book.last_regular_sale or book.prior_close
                state.mark(book, Mark.OFFICIAL_CLOSE, close)
        orders = self._manager.members.open_orders()
        self._manager.end_all(
            [each for each in orders if each.tif is Tif.DAY], CancelReason.EXPIRED
        )

    def _cross(self, book: OrderBook, which: Cross) -> int:
        state = self._state
        if not _is_idle(book, which):
            return cross.run(state, book, which)
        state.events.append(Crossed(state.now, book.symbol, which, NO_PRICE, 0))
        return NO_PRICE

    def _close_system(self) -> None:
        state, members = self._state, self._manager.members
        ending = [
            order
            for order in members.open_orders()
            if order.tif is not Tif.GTC or order.price == NO_PRICE
        ]
        self._manager.end_all(ending, CancelReason.EXPIRED)
        self._router.lapse()
        for book in state.books.by_locate:
            close = NO_PRICE if book.prior_close_supplied else book.official_close
            state.mark(book, Mark.PRIOR_CLOSE, close or book.prior_close)
            book.last_execution = NO_PRICE  # A pause may go on publishing its indicator.
        self.plan()

    def _begin(self, session: Session, until: int) -> None:
        state = self._state
        if session is not state.session or until != self.session_until:
            if state.session is Session.CLOSED and session is not Session.CLOSED:
                self._manager.members.free_ids()
                for book in state.books.by_locate:
                    book.forget_yesterday()
                if self.session_until:  # The first day has nothing before it.
                    self.day_starts += 1
                    state.events.append(start_of_day(state, self._manager.members))
            state.session, self.session_until = session, until
            self.indicated = []
            state.regular_hours = session is Session.REGULAR
            state.events.append(SessionChanged(state.now, session, until))

    def _indicate(self, which: Cross) -> None:
        """A large market leaves out idle symbols, after one blank that takes back the last."""
        state = self._state
        books = state.books.by_locate
        is_large = len(books) * state.shard.count > state.rules.idle_indicators_up_to
        if state.rules.revision >= 2 and is_large:
            busy = [book.locate for book in books if not _is_idle(book, which)]
            books = [books[locate] for locate in sorted(set(busy + self.indicated))]
            self.indicated = busy
        for book in books:
            if book.state is not State.HALTED:
                cross.indicate(state, book, which)

    def _set_indicator(self, alarm: Alarm, cutoff: int, end: int) -> None:
        now, every = self._state.now, self._state.rules.indicator_every_ns
        due = cutoff if now < cutoff else now + every - (now - cutoff) % every
        if due < end:
            self._set(due, alarm)

    def _plan_network(self) -> None:
        """Even with the rule off, so that turning it on or off in mid-day strands no order."""
        state, day = self._state, self._state.day
        window = state.rules.network_window_ns
        for time_of_day in state.rules.network_times:
            start = day.midnight + time_of_day
            if max(state.now, day.open) <= start <= day.close - window:
                day.regular_crosses += 1
                self._set(state.calendar.random_instant(start, window), Alarm.MIDPOINT_CROSS)
        start = day.close + state.rules.network_after_close_ns
        if state.now <= start <= day.system_close - window:
            day.after_hours_cross = True
            self._set(state.calendar.random_instant(start, window), Alarm.AFTER_HOURS_CROSS)

    def _set(self, due: int, alarm: Alarm) -> None:
        self._state.timers.set(Timer(due, alarm, tag=self.plans))


def _is_idle(book: OrderBook, which: Cross) -> bool:
    """No order waits for the cross, and none on the book would pair in it."""
    if book.on_open if which is Cross.OPEN else book.on_close or book.waiting:
        return False
    bids, asks = book.bids.levels, book.asks.levels
    return not bids or not asks or bids[-1].price < asks[-1].price
