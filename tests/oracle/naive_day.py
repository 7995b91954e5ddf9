"""The timetable of a trading day."""

from openbell.domain.terms import CancelReason, Cross, Mark, Session, State, StateReason, Tif
from tests.oracle import naive_cross, naive_halts, naive_network
from tests.oracle.naive_clock import MINUTE, SCHEDULED, SECOND, WHOLE_SECOND
from tests.oracle.today import naive_breakers, naive_luld, naive_pegs, naive_shorts, naive_timetable


class Day:
    def __init__(self, clock, books, used_ids):
        self.clock, self.books, self.used_ids = clock, books, used_ids
        self.breakers = naive_breakers.Breakers(clock, books)
        self.random_instant = None
        self.midpoint_crosses = []  # Still to come today.
        self.after_hours_cross = 0
        self.busy = []  # At the last indicator.
        self.checked = self.next_second = 0  # When the LULD references were checked, and will be.

    def plan(self):
        """Set every timer of the day that is next. The flow lists its symbols at night."""
        clock = self.clock
        today = clock.today = clock.day_of(clock.now)
        timetable = [
            (today.start, self._start),
            (today.open, self._open),
            (today.close, self._close),
            (today.end, self._end),
        ]
        for cross in (Cross.OPEN, Cross.CLOSE):
            timetable += [
                (due, self.indicate, cross) for due in naive_timetable.indicators(clock, cross)
            ]
        if clock.rules["network_on"]:
            starts = [today.midnight + time for time in clock.rules["network_times"]]
            self.midpoint_crosses = [self._instant(each) for each in starts if each < today.close]
            self.after_hours_cross = self._instant(today.close + 30 * MINUTE)
            timetable += [(due, self._cross_at_the_midpoint) for due in self.midpoint_crosses]
            timetable.append((self.after_hours_cross, self._cross_at_the_close))
        for due, *action in timetable:
            clock.set_timer(due, SCHEDULED, *action)
        for due in (today.open + 15 * MINUTE, today.close - 25 * MINUTE):
            clock.set_timer(due, WHOLE_SECOND, self._each_second)
        self._session(Session.CLOSED, today.start)

    def watch_the_seconds(self, before_the_check=False):
        """Only while a second could change anything, since a day has 23,400."""
        clock = self.clock
        due = clock.now - clock.now % SECOND + SECOND
        if before_the_check and not clock.now % SECOND:
            due = clock.now
        busy = any(book.luld_window or book.limit_state_ended for book in self.books.values())
        if busy and clock.rules["luld_on"] and due > self.next_second and due < clock.today.close:
            self.next_second = due
            clock.set_timer(due, WHOLE_SECOND, self._each_second)

    def _each_second(self):
        if self.checked == self.clock.now:  # A change of width has a timer of its own.
            return
        self.checked = self.clock.now
        for book in self.books.values():
            naive_luld.each_second(book)

    def _instant(self, start):
        instant = self.random_instant(start, 5 * SECOND)
        assert start <= instant < start + 5 * SECOND
        return instant

    def _session(self, session, until):
        self.clock.session = session
        self.clock.say("session", session, until)

    def _start(self):
        self._session(Session.PRE_MARKET, self.clock.today.open)
        self.breakers.start_day()
        self.used_ids.clear()
        for book in self.books.values():
            self.used_ids.update(order.key for order in book.orders)
            book.prints = []
            naive_shorts.start_day(book)
        for book in self.books.values():
            if book.reopens_at == self.clock.now:
                naive_halts.reopen(book)

    def indicate(self, cross):
        clock, times = self.clock, naive_timetable.times(self.clock, cross)
        small = len(self.books) <= clock.rules["idle_indicators_up_to"]
        before = [] if clock.now == times.freeze else self.busy
        self.busy = [b for b in self.books.values() if small or not naive_cross.is_idle(b, cross)]
        for book in self.books.values():
            if clock.now == times.freeze:
                book.references = []
            reopens = cross is Cross.OPEN and book.reason is StateReason.MARKET_WIDE
            if (book.state is not State.HALTED or reopens) and book in before + self.busy:
                reference = naive_cross.indicate(book, cross, early=clock.now < times.market)
                if clock.now == times.market or (
                    cross is Cross.CLOSE and clock.now == times.freeze
                ):
                    book.references.append(reference)

    def _open(self):
        self._session(Session.REGULAR, self.clock.today.close)
        self.breakers.open()
        for book in self.books.values():
            if book.paused and book.reason is not StateReason.MARKET_WIDE:
                naive_cross.call_off(book, Cross.OPEN)
            else:
                naive_halts.start_trading(book, Cross.OPEN)

    def _cross_at_the_midpoint(self):
        del self.midpoint_crosses[0]
        ending = {Tif.NXT} if self.midpoint_crosses else {Tif.NXT, Tif.REG}
        for book in self.books.values():
            naive_network.cross_at_the_midpoint(book, ending)

    def _close(self):
        for book in self.books.values():
            naive_pegs.cancel_all(book, CancelReason.EXPIRED)
        for book in self.books.values():
            naive_luld.end_the_day(book)
        for book in self.books.values():
            naive_network.give_up(book)
        self._session(Session.AFTER_HOURS, self.clock.today.end)
        for book in self.books.values():
            price = 0
            if book.state is State.HALTED:
                naive_cross.call_off(book, Cross.CLOSE)
            else:
                price = naive_cross.run(book, Cross.CLOSE)
                if book.paused:
                    naive_halts.change_state(book, State.TRADING)
            if book.listing.listed_elsewhere:
                price = 0
            if not book.close_supplied:
                mark(book, Mark.OFFICIAL_CLOSE, price or book.last_regular_sale or book.prior_close)
        self._expire(lambda order: order.tif is Tif.DAY or (order.stop and order.tif is Tif.IOC))

    def _cross_at_the_close(self):
        for book in self.books.values():
            naive_network.cross_at_the_close(book)

    def _end(self):
        self._expire(lambda order: order.tif is not Tif.GTC or not (order.limit or order.stop))
        for book in self.books.values():
            naive_shorts.end_day(book)
        for book in self.books.values():
            book.quotes, book.close_supplied, book.prints = [], False, []
            mark(book, Mark.PRIOR_CLOSE, book.tomorrows_prior_close or book.official_close)
            book.tomorrows_prior_close = 0
        self.breakers.end_day()
        self.plan()

    def _expire(self, is_over):
        """Oldest first. A reserve order is as old as its displayed part."""
        orders = [(order, book) for book in self.books.values() for order in book.orders]
        for order, book in sorted(orders, key=lambda each: each[0].shown_time):
            if is_over(order):
                book.end(order, CancelReason.EXPIRED)


def mark(book, which, price):
    book.say("marked", which, price)
    if which is Mark.PRIOR_CLOSE:
        changed, book.prior_close = price != book.prior_close, price
        if changed:
            naive_luld.prior_close_changed(book)
    else:
        book.official_close = price
