"""Pauses and halts, and the Halt Cross that ends them, the slow way."""

from openbell.domain.terms import CancelReason, Cross, State, StateReason
from tests.oracle import naive_cross, naive_rules, naive_tape
from tests.oracle.naive_clock import INDICATOR, MINUTE, REOPENING, SECOND
from tests.oracle.today import naive_luld, naive_pegs, naive_shorts


def trips_guard(book, price):
    if not book.listing.guard or not book.regular_hours():
        return False
    percent = 15 if price <= 17_500 else 10 if price <= 250_000 else 5 if price <= 500_000 else 3
    return any(
        book.now - earlier.time <= 30 * SECOND
        and not earlier.broken
        and 100 * abs(price - earlier.price) > percent * earlier.price
        for earlier in book.window
    )


def pause_for_guard(book):
    _pause(book, StateReason.VOLATILITY_GUARD, book.now + MINUTE)


def pause_across_markets(book, print_time):
    """The halt-monitor's command only names the print. Whether that pauses is worked out here."""
    end = print_time + 5 * MINUTE
    is_due = print_time in book.pausing_prints and book.now < end and book.regular_hours()
    if is_due and book.reason in (StateReason.NONE, StateReason.VOLATILITY_GUARD):
        _pause(book, StateReason.CROSS_MARKET, end)


def halt(book):
    if (book.state, book.reason) != (State.HALTED, StateReason.REGULATORY):
        change_state(book, State.HALTED, StateReason.REGULATORY)


def resume(book):
    _pause(book, StateReason.REGULATORY, max(book.now, book.clock.today.start) + 5 * MINUTE)


def change_state(book, state, reason=StateReason.NONE, until=0):
    clock = book.clock
    clock.timers = [
        timer
        for timer in clock.timers
        if timer.rank not in (INDICATOR, REOPENING) or timer.args[0] is not book
    ]
    if state is not State.TRADING:
        if not book.paused:
            book.bid_before_pause = naive_shorts.bid(book)
        book.window, book.bands, book.limit_state, book.limit_state_ended = [], None, 0, 0
    if reason in naive_tape.LIKE_A_HALT:
        book.tape, book.declared = [], None
    elif reason is StateReason.CROSS_MARKET:
        book.tape = []
    book.state, book.reason, book.reopens_at = state, reason, until
    book.auction = None
    book.say("state", state, reason, until)
    naive_pegs.cancel_all(book, CancelReason.PAUSED)


def _pause(book, reason, nominal_end):
    clock = book.clock
    ends_in_the_close = book.now < clock.today.close <= nominal_end
    morning = clock.day_of(nominal_end).start
    end = max(nominal_end, morning)
    if ends_in_the_close:
        end = clock.today.close
    change_state(book, State.PAUSED, reason, end)
    for due in range(
        max(book.now, clock.today.start) + 5 * SECOND, min(end, nominal_end), 5 * SECOND
    ):
        clock.set_timer(due, INDICATOR, naive_cross.indicate, book, Cross.HALT)
    if not ends_in_the_close and end != morning:  # Otherwise the day's timetable ends it.
        clock.set_timer(end, REOPENING, reopen, book)


def reopen(book):
    book.reason = StateReason.NONE  # The reopening print is not one of the ignored.
    start_trading(book, Cross.HALT)


def start_trading(book, cross):
    auction_reference = book.auction.reference if book.auction else 0
    price = naive_cross.run(book, cross)
    if book.paused:
        change_state(book, State.TRADING)
    naive_luld.start(book, price, auction_reference)
    naive_rules.reprice_all(book)
