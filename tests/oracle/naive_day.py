"""The timetable of a trading day."""

from openbell.domain.terms import CancelReason, Cross, Mark, Session, State, Tif
from tests.oracle import naive_cross, naive_halts, naive_network
from tests.oracle.naive_clock import MINUTE, SCHEDULED, SECOND


class Day:
    def __init__(self, clock, books, used_ids):
        self.clock, self.books, self.used_ids = clock, books, used_ids
        self.rules = self.random_instant = None
        self.midpoint_crosses = []  # Still to come today.
        self.after_hours_cross = 0
        self.busy, self.indicated_at = [], 0  # At the last indicator.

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
        for cross, cutoff, time in [
            (Cross.OPEN, today.open_cutoff, today.open),
            (Cross.CLOSE, today.close_cutoff, today.close),
        ]:
            timetable += [(due, self._indicate, cross) for due in range(cutoff, time, 5 * SECOND)]
        if self.rules["network_on"]:
            starts = [today.midnight + time for time in self.rules["network_times"]]
            self.midpoint_crosses = [self._instant(each) for each in starts if each < today.close]
            self.after_hours_cross = self._instant(today.close + 30 * MINUTE)
            timetable += [(due, self._cross_at_the_midpoint) for due in self.midpoint_crosses]
            timetable.append((self.after_hours_cross, self._cross_at_the_close))
        for due, *action in timetable:
            clock.set_timer(due, SCHEDULED, *action)
        self._session(Session.CLOSED, today.start)

    def _instant(self, start):
        instant = self.random_instant(start, 5 * SECOND)
        assert start <= instant < start + 5 * SECOND
        return instant

    def _session(self, session, until):
        self.clock.session = session
        self.clock.say("session", session, until)

    def _start(self):
        self._session(Session.PRE_MARKET, self.clock.today.open)
        self.used_ids.clear()
        for book in self.books.values():
            self.used_ids.update(order.key for order in book.orders)
            book.last_sale = book.last_regular_sale = 0
            if book.reopens_at == self.clock.now:
                naive_halts.reopen(book)

    def _indicate(self, cross):
        before = self.busy if self.clock.now - self.indicated_at == 5 * SECOND else []
        self.busy = [book for book in self.books.values() if not naive_cross.is_idle(book, cross)]
        self.indicated_at = self.clock.now
        for book in self.books.values():
            small = len(self.books) <= self.rules["idle_indicators_up_to"]
            if book.state is not State.HALTED and (small or book in before + self.busy):
                naive_cross.indicate(book, cross)

    def _open(self):
        self._session(Session.REGULAR, self.clock.today.close)
        for book in self.books.values():
            if book.paused:
                naive_cross.call_off(book, Cross.OPEN)
            else:
                naive_cross.run(book, Cross.OPEN)
                naive_cross.reprice_all(book)

    def _cross_at_the_midpoint(self):
        del self.midpoint_crosses[0]
        ending = {Tif.NXT} if self.midpoint_crosses else {Tif.NXT, Tif.REG}
        for book in self.books.values():
            naive_network.cross_at_the_midpoint(book, ending)

    def _close(self):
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
        self._expire(lambda order: order.tif is Tif.DAY)

    def _cross_at_the_close(self):
        for book in self.books.values():
            naive_network.cross_at_the_close(book)

    def _end(self):
        self._expire(lambda order: order.tif is not Tif.GTC or not order.limit)
        for book in self.books.values():
            book.quotes, book.close_supplied, book.last_execution = [], False, 0
            mark(book, Mark.PRIOR_CLOSE, book.tomorrows_prior_close or book.official_close)
            book.tomorrows_prior_close = 0
        self.plan()

    def _expire(self, is_over):
        """Oldest first. A reserve order is as old as its displayed part."""
        orders = [(order, book) for book in self.books.values() for order in book.orders]
        for order, book in sorted(orders, key=lambda each: each[0].shown_time):
            if is_over(order):
                book.end(order, CancelReason.EXPIRED)


def mark(book, which, price):
    if which is Mark.PRIOR_CLOSE:
        book.prior_close = price
    else:
        book.official_close = price
    book.say("marked", which, price)
