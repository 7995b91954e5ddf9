"""The collared reopening of a LULD or market-wide pause, the slow way."""

from dataclasses import dataclass

from openbell.domain.terms import Cause, Cross, State
from tests.oracle import naive_cross, naive_halts
from tests.oracle.naive_book import BUY, SELL, nearest_tick
from tests.oracle.naive_clock import MINUTE, REOPENING, SECOND


@dataclass
class Auction:
    reference: int
    collars: dict  # The upper is under BUY.
    end: int  # Of this period.
    extensions: int = 0
    was_busy: bool = False


def one_step_out(price, reference, sign):
    step = 1500 if reference <= 30_000 else (reference * 5 + 5000) // 10_000 * 100
    return nearest_tick(price + sign * step)


def pause(book, reason, end, reference, collars):
    naive_halts.change_state(book, State.PAUSED, reason, _until(book, end))
    book.auction = Auction(reference, collars, end)
    _announce(book, Cause.NONE, 0)
    _wait_a_second(book)


def _last_test(book):
    return book.clock.today.close - 10 * MINUTE


def _until(book, end):
    return end if end <= _last_test(book) else book.clock.today.close


def _announce(book, cause, price):
    auction = book.auction
    collars = auction.collars[SELL], auction.collars[BUY]
    until = _until(book, auction.end)
    book.say("collars", auction.reference, *collars, auction.extensions, until, cause, price)


def _wait_a_second(book):
    due = book.now + SECOND
    if book.now < book.auction.end <= _last_test(book):
        due = min(due, book.auction.end)
    if due < book.clock.today.close:
        book.clock.set_timer(due, REOPENING, _each_second, book)


def _each_second(book):
    auction = book.auction
    period_ends = book.now == auction.end
    if book.now <= _last_test(book) and (period_ends or auction.extensions >= 2):
        sign, cause, price = _obstacle(book)
        if not sign:
            naive_halts.reopen(book)
            return
        if period_ends:
            auction.collars[sign] = one_step_out(auction.collars[sign], auction.reference, sign)
            auction.end += book.clock.rules["auction_extension_ns"]
            auction.extensions += 1
            _announce(book, cause, price)
    small = book.clock.symbols <= book.clock.rules["idle_indicators_up_to"]
    busy = small or not naive_cross.is_idle(book, Cross.HALT)
    if busy or auction.was_busy:
        naive_cross.indicate(book, Cross.HALT)
    auction.was_busy = busy
    _wait_a_second(book)


def _obstacle(book):
    """The collar that has to move, if any, with the cause and the cross's price."""
    price, paired, _ = naive_cross.outcome(book, Cross.HALT)
    for sign in (BUY, SELL):
        if price and sign * price > sign * book.auction.collars[sign]:
            return sign, Cause.OUTSIDE_COLLARS, price
    interest = naive_cross.interest(book, Cross.HALT)
    for sign in (SELL, BUY):
        if (
            sum(shares for side, limit, shares, _ in interest if side == sign and not limit)
            > paired
        ):
            return sign, Cause.MARKET_ORDERS_LEFT, price
    return 0, Cause.NONE, price
