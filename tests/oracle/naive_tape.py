"""When the cross-market pause is declared, the slow way."""

from fractions import Fraction

from openbell.domain.terms import StateReason
from tests.oracle.naive_clock import MINUTE

FIVE_MINUTES = 5 * MINUTE
LIKE_A_HALT = (StateReason.REGULATORY, StateReason.LULD, StateReason.MARKET_WIDE)


def watch(book, price):
    """Compare a print with every one before it."""
    now, today = book.now, book.clock.today
    if not book.listing.sp500 or not today.open + 15 * MINUTE <= now < today.close - 25 * MINUTE:
        return
    if book.reason in (*LIKE_A_HALT, StateReason.CROSS_MARKET) or declared(book):
        return
    if any(
        now - time <= FIVE_MINUTES and Fraction(abs(price - earlier), earlier) >= Fraction(1, 10)
        for time, earlier in book.tape
    ):
        book.declared, book.tape = (now, price), []
        book.pausing_prints.add(now)
    else:
        book.tape.append((now, price))


def declared(book):
    """The time and price of the print whose five minutes are still running, if any."""
    return book.declared if book.declared and book.now < book.declared[0] + FIVE_MINUTES else None
