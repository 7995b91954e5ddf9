"""The market-wide circuit breakers, the slow way."""

from openbell.domain.terms import Session, State, StateReason
from tests.oracle import naive_halts
from tests.oracle.naive_book import BUY, SELL, nearest_tick
from tests.oracle.naive_clock import MINUTE
from tests.oracle.today import naive_reopening

PERCENTS = {1: 7, 2: 13, 3: 20}


class Breakers:
    def __init__(self, clock, books):
        self.clock, self.books = clock, books
        self.prior_close = self.index = 50_000_000
        self.declared = []  # Today's level, time and index, as the halt-monitor should send them.
        self.tripped = self.until = 0

    def _threshold(self, level):
        return self.prior_close * (100 - PERCENTS[level]) // 100

    def start_day(self):
        if self.clock.rules["breakers_on"]:
            self.clock.say("breaker levels", self.prior_close, *map(self._threshold, PERCENTS))

    def end_day(self):
        self.prior_close = self.index
        self.declared = []

    def open(self):
        self.tripped = self.until = 0

    def set_index(self, index):
        clock, self.index = self.clock, index
        clock.say("index", index, self.prior_close)
        level = sum(index <= self._threshold(level) for level in PERCENTS)
        # A pause that ran out before it was carried out has not used up its level.
        since = clock.now - clock.rules["breaker_pause_ns"]
        used = [each[0] for each in self.declared if each[0] == 3 or each[1] > since]
        if (
            self._act()
            and level > max([*used, self.tripped])
            and (level == 3 or clock.now < clock.today.close - 35 * MINUTE)
        ):
            self.declared.append((level, clock.now, index))

    def _act(self):
        return self.clock.rules["breakers_on"] and self.clock.session is Session.REGULAR

    def trip(self, halt):
        clock = self.clock
        until = 0 if halt.level == 3 else halt.time + clock.rules["breaker_pause_ns"]
        stale = halt.time < clock.today.midnight or (until and until <= clock.now)
        if not self._act() or halt.level <= self.tripped or stale:
            return
        self.tripped, self.until = halt.level, until
        clock.say("breaker", halt.level, halt.index, self.prior_close, until)
        for book in self.books.values():
            if book.state is not State.HALTED:
                self._stop(book, book.reopens_at if book.reason is StateReason.REGULATORY else 0)

    def resume(self, book):
        clock = self.clock
        if book.state is not State.HALTED or book.reason is StateReason.MARKET_WIDE:
            return
        naive_halts.resume(book)
        if self.tripped == 3 or (self._act() and clock.now < self.until):
            self._stop(book, book.reopens_at)

    def _stop(self, book, not_before):
        if self.tripped == 3:
            naive_halts.change_state(book, State.HALTED, StateReason.MARKET_WIDE)
            return
        last = nearest_tick(book.last_sale or book.prior_close)
        collars = {sign: naive_reopening.one_step_out(last, last, sign) for sign in (BUY, SELL)}
        end = max(self.until, not_before)
        naive_reopening.pause(book, StateReason.MARKET_WIDE, end, last, collars)
