"""The trading day's timetable.

    system open    orders are taken, and the pre-market session begins
    market open    the Opening Cross, and then regular hours
    market close   the Closing Cross; day orders expire, and the after-hours session begins
    system close   all but good-till-cancelled orders expire, and the next day is planned

Before each of the two crosses, an imbalance indicator is published every few seconds.
"""

from typing import Final, final

from openbell.domain.events import Crossed, SessionChanged
from openbell.domain.orders import OrderTerms, OrderType
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import CancelReason, Cross, Mark, Session, State, Tif
from openbell.matching import away_markets
from openbell.matching.auctions import cross, halt_cross
from openbell.matching.auctions.cross_book import is_idle
from openbell.matching.auctions.indicators import CrossIndicators
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders.bulk_cancel import BulkCancel
from openbell.matching.schedule import trading_states
from openbell.matching.schedule.start_of_day import start_of_day
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.schedule.trading_states import Trigger
from openbell.matching.state import EngineState

SYSTEM_OPEN: Final = TimerKind("SYSTEM_OPEN", rank=70)
OPEN_INDICATOR: Final = TimerKind("OPEN_INDICATOR", rank=80)
MARKET_OPEN: Final = TimerKind("MARKET_OPEN", rank=90)
CLOSE_INDICATOR: Final = TimerKind("CLOSE_INDICATOR", rank=110)
MARKET_CLOSE: Final = TimerKind("MARKET_CLOSE", rank=120)
SYSTEM_CLOSE: Final = TimerKind("SYSTEM_CLOSE", rank=140)


@final
class SessionScheduler:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self.day_starts = 0  # How many StartOfDay events there have been.
        self.session_until = 0
        self.indicated: list[int] = []  # The locates that were not idle at the last indicator.
        self.indicators = CrossIndicators(state)
        state.timers.register([SYSTEM_OPEN], lambda _: self._open_system())
        state.timers.register([MARKET_OPEN], lambda _: self._open_market())
        state.timers.register([MARKET_CLOSE], lambda _: self._close_market())
        state.timers.register([SYSTEM_CLOSE], lambda _: self._close_system())
        state.timers.register([OPEN_INDICATOR, CLOSE_INDICATOR], self._indicate)

    def plan(self) -> None:
        """Join the day that is under way, or else the next, and set its remaining timers."""
        state = self._state
        day = state.day = state.calendar.day_at(state.now, state.settings)
        state.generation += 1
        timetable = [  # Each with the session that it ends.
            (day.system_open, SYSTEM_OPEN, Session.CLOSED),
            (day.open, MARKET_OPEN, Session.PRE_MARKET),
            (day.close, MARKET_CLOSE, Session.REGULAR),
            (day.system_close, SYSTEM_CLOSE, Session.AFTER_HOURS),
        ]
        ahead = [each for each in timetable if each[0] > state.now]
        self._begin(ahead[0][2], ahead[0][0])
        for due, kind, _ in ahead:
            state.timers.set(Timer(due, kind, tag=state.generation))
        self._set_indicator(OPEN_INDICATOR)
        self._set_indicator(CLOSE_INDICATOR)
        for rule in state.rules.all:
            rule.plan_day()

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
            if book.state is State.TRADING:
                halt_cross.begin_trading(state, book, self._cross(book, Cross.OPEN))
            elif book.awaits_open():
                halt_cross.reopen(state, book, Cross.OPEN)
            else:
                cross.call_off(state, book, Cross.OPEN)

    def _close_market(self) -> None:
        state = self._state
        for rule in state.rules.all:
            rule.before_close()
        self._begin(Session.AFTER_HOURS, state.day.system_close)
        for book in state.books.by_locate:
            price = NO_PRICE
            if book.state is State.HALTED:
                cross.call_off(state, book, Cross.CLOSE)
            else:
                price = self._cross(book, Cross.CLOSE)
                trading_states.change(state, book, Trigger.CROSS)
                for rule in state.rules.all:
                    rule.on_cross(book, price)
            if not book.close_supplied:
                own = NO_PRICE if book.listing.listed_elsewhere else price
                close = own or book.last_regular_sale or book.prior_close
                state.mark(book, Mark.OFFICIAL_CLOSE, close)
        ending = [order for order in state.members.open_orders() if _ends_at_close(order.terms)]
        BulkCancel(state, CancelReason.EXPIRED).begin(ending)

    def _cross(self, book: OrderBook, which: Cross) -> int:
        state = self._state
        if not is_idle(book, which):
            return cross.run(state, book, which)
        state.events.append(Crossed(state.now, book.symbol, which, NO_PRICE, 0))
        return NO_PRICE

    def _close_system(self) -> None:
        state = self._state
        ending = [
            order
            for order in state.members.open_orders()
            if order.terms.tif is not Tif.GTC
            or (order.type is OrderType.MARKET and not order.terms.stop)
        ]
        BulkCancel(state, CancelReason.EXPIRED).begin(ending)
        state.work.finish_new_job()  # No symbol trades now, so none is kept waiting.
        away_markets.drop_all_quotes(state)
        state.tape.clear()
        for rule in state.rules.all:
            rule.on_day_end()
        for book in state.books.by_locate:
            close = NO_PRICE if book.prior_close_supplied else book.official_close
            state.mark(book, Mark.PRIOR_CLOSE, close or book.prior_close)
            # Cleared ahead of the other daily prices, or a paused symbol's indicator would
            # use it overnight.
            book.last_execution = NO_PRICE
        self.plan()

    def _begin(self, session: Session, until: int) -> None:
        state = self._state
        if session is not state.session or until != self.session_until:
            begins_day = state.session is Session.CLOSED and session is not Session.CLOSED
            if begins_day:
                state.members.free_ids()
                state.tape.clear()
                for book in state.books.by_locate:
                    state.ledger.carry_mark(book)
                    book.reset_daily_prices()
                if self.session_until:  # The first day has nothing before it.
                    self.day_starts += 1
                    state.events.append(start_of_day(state))
            state.session, self.session_until = session, until
            self.indicated = []
            state.regular_hours = session is Session.REGULAR
            state.events.append(SessionChanged(state.now, session, until))
            state.cascade.all_touched = True
            for rule in state.rules.all:
                rule.on_session_change()
                if begins_day:
                    rule.on_day_start()

    def _indicate(self, timer: Timer) -> None:
        """A large market leaves out idle symbols. One that has just become idle gets one more
        indicator, a blank one, to take back its last.
        """
        state, which = self._state, Cross.OPEN if timer.kind is OPEN_INDICATOR else Cross.CLOSE
        books = state.books.by_locate
        if cross.skips_idle_books(state):
            busy = [book.locate for book in books if not is_idle(book, which)]
            both = busy if busy == self.indicated else sorted(set(busy + self.indicated))
            books = [books[locate] for locate in both]
            self.indicated = busy
        early = state.now < state.day.times_of(which).market_cutoff
        books = [
            book
            for book in books
            if book.state is not State.HALTED or (which is Cross.OPEN and book.awaits_open())
        ]
        self.indicators.publish(books, which, early)
        self._set_indicator(timer.kind)

    def _set_indicator(self, kind: TimerKind) -> None:
        """Indicators run from their cross's freeze until the cross, the early ones less often."""
        now, day, settings = self._state.now, self._state.day, self._state.settings
        times = day.times_of(Cross.OPEN if kind is OPEN_INDICATOR else Cross.CLOSE)
        if now < times.market_cutoff:
            due = min(_next(now, times.freeze, settings.early_indicator_ns), times.market_cutoff)
        else:
            every = settings.full_indicator_ns if day.has_timetable else settings.indicator_every_ns
            due = _next(now, times.market_cutoff, every)
        if due < times.cross:
            self._state.timers.set(Timer(due, kind, tag=self._state.generation))


def _next(now: int, first: int, every: int) -> int:
    return first if now < first else now + every - (now - first) % every


def _ends_at_close(terms: OrderTerms) -> bool:
    return terms.tif is Tif.DAY or (terms.tif is Tif.IOC and terms.stop != NO_PRICE)
