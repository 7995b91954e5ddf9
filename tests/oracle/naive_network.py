"""The Crossing Network, the slow way."""

from collections import Counter
from fractions import Fraction

from openbell.domain.terms import CancelReason, Cause, Cross, Tif
from tests.oracle import naive_halts
from tests.oracle.naive_book import BUY, LOT, SELL, Sale
from tests.oracle.naive_clock import MINUTE, NETWORK_WAIT
from tests.oracle.today import naive_shorts


def cross_at_the_midpoint(book, ending):
    """`ending` holds the times in force that have no cross after this one."""
    book.waiting_cross = ending
    look_again(book)
    if book.waiting_cross:
        _announce(book, Cause.QUOTE_CROSSED)
        book.clock.set_timer(book.now + 5 * MINUTE, NETWORK_WAIT, give_up, book)


def look_again(book):
    if not book.waiting_cross:
        return
    bid, offer = book.national_offer(SELL), book.national_offer(BUY)
    if book.paused:
        _announce(book, Cause.NOT_TRADING)
    elif not bid or not offer:
        _announce(book, Cause.NO_NBBO)
    elif bid > offer:
        return
    else:
        _cross(book, (bid + offer) // 2)
    _finish(book, book.waiting_cross)


def give_up(book):
    if book.waiting_cross:
        _announce(book, Cause.STILL_CROSSED)
        _finish(book, book.waiting_cross)


def cross_at_the_close(book):
    close = book.official_close
    if book.paused:
        _announce(book, Cause.NOT_TRADING)
    elif book.listing.listed_elsewhere and not book.close_supplied:
        _announce(book, Cause.NO_CLOSE)
    elif book.last_sale and Fraction(abs(book.last_sale - close), close) > Fraction(1, 10):
        _announce(book, Cause.FAR_FROM_CLOSE)
    else:
        _cross(book, close)
    _finish(book, {Tif.NXT, Tif.REG, Tif.ALX})


def allocate(orders, lot=LOT):
    """The lots that each order gets. `orders` are oldest first."""
    sides = [[order for order in orders if order.sign == sign] for sign in (BUY, SELL)]
    lots = min(sum(order.open // lot for order in side) for side in sides)
    given = _share_out(sides[0], lots, lot) | _share_out(sides[1], lots, lot)
    content = [order for order in orders if given[order] * lot >= min(order.min_size, order.open)]
    return given if content == orders else allocate(content, lot)


def _share_out(orders, lots, lot):
    given = dict.fromkeys(orders, 0)

    def room(order):
        return order.open // lot - given[order]

    def left():
        return lots - sum(given.values())

    while left():
        pot, takers = left(), [order for order in orders if room(order)]
        for order in takers:
            given[order] += min(room(order), pot * order.size // sum(o.size for o in takers))
        if left() < sum(1 for order in orders if room(order)):
            break
    while left():
        given[min(filter(room, orders), key=lambda order: order.min_size)] += 1
    return given


def _cross(book, price):
    lot, too_low = book.lot, price < naive_shorts.floor_in_a_cross(book)
    willing = [order for order in book.oldest_first("network") if order.allows(price)]
    given = allocate([o for o in willing if not (too_low and naive_shorts.tested(book, o))], lot)
    # One entry for each lot, so that pairing off is a zip.
    buys, sells = (
        [order for order, lots in given.items() if order.sign == sign for _ in range(lots)]
        for sign in (BUY, SELL)
    )
    trips = buys and naive_halts.trips_guard(book, price)
    _announce(book, Cause.NONE, price, len(buys) * lot)
    prints = []
    for (buy, sell), lots in Counter(zip(buys, sells, strict=True)).items():
        book.fill(buy, lots * lot)
        book.fill(sell, lots * lot)
        prints.append(book.report_trade(buy, sell, lots * lot, price, 0, Cross.REFERENCE))
    if prints and book.regular_hours():
        book.luld_window.append(Sale(book.now, price, prints, lot))
    if trips:
        naive_halts.pause_for_guard(book)


def _announce(book, cause, price=0, size=0):
    if book.oldest_first("network"):
        book.say("crossed", Cross.REFERENCE, price, size, cause)


def _finish(book, ending):
    book.waiting_cross = None
    for order in book.oldest_first("network"):
        if order.tif in ending:
            book.cancel(order, CancelReason.UNFILLED)
