"""Crosses, priced by trying every tick."""

import math
from collections import Counter, namedtuple
from fractions import Fraction
from functools import lru_cache

from openbell.domain.terms import HIDDEN, CancelReason, Cause, Cross
from tests.oracle.naive_book import BUY, SELL, SIDES, tick_within

RESTING = ("book", "flashed")
WAITING_FOR = {Cross.HALT: ("waiting",), Cross.OPEN: ("open",), Cross.CLOSE: ("close", "waiting")}

Outcome = namedtuple("Outcome", "price paired excess")  # Excess of buyers over sellers.


@lru_cache(maxsize=16)  # Most indicators repeat the one before.
def cross_price(interest, twice_reference, bounds):
    """`interest` holds (sign, limit or 0, shares). Doubled, a midpoint is a whole number."""
    at = {BUY: Counter(), SELL: Counter()}
    for sign, limit, shares in interest:
        at[sign][limit] += shares
    if not at[BUY] or not at[SELL]:
        return Outcome(0, 0, 0)
    # Past the outermost of these, all ticks are alike and the nearest wins.
    marks = [twice_reference // 2, *(limit for _, limit, _ in interest if limit)]
    price = max(1, tick_within(BUY, min(marks) - 1))
    last = tick_within(SELL, max(marks) + 1)
    lowest, highest = bounds or (price, last)
    buying, selling = at[BUY].total(), at[SELL][0]
    left = []
    while price <= last:
        selling += at[SELL].get(price, 0)
        if lowest <= price <= highest:
            left.append((price, min(buying, selling), buying - selling))
        buying -= at[BUY].get(price, 0)
        price += 1 if price < 10_000 else 100

    most = max(paired for _, paired, _ in left)
    if not most:
        return Outcome(0, 0, 0)
    left = [Outcome(*each) for each in left if each[1] == most]
    least = min(abs(each.excess) for each in left)
    left = [each for each in left if abs(each.excess) == least]
    left = [each for each in left if each.excess and each.price in at[_larger(each)]] or left
    return min(left, key=lambda each: (abs(2 * each.price - twice_reference), each.price))


def indicate(book, cross):
    reference, bounds = _terms(book, cross)
    everyone = _interest(book, RESTING + WAITING_FOR[cross])
    near = counted = cross_price(everyone, reference, bounds)
    far = within_quote = 0
    if cross is not Cross.HALT:
        far = cross_price(
            _interest(book, ("open",) if cross is Cross.OPEN else ("close",)), reference, bounds
        ).price
        quote = (book.own_offer(SELL), book.own_offer(BUY) or math.inf)
        counted = cross_price(everyone, reference, quote)
        within_quote = counted.price
    willing = Counter()
    for sign, limit, shares in everyone if counted.price else ():
        willing[sign] += shares * (not limit or sign * limit >= sign * counted.price)
    paired, excess = min(willing[BUY], willing[SELL]), willing[BUY] - willing[SELL]
    side = SIDES[(excess > 0) - (excess < 0)]
    book.say("imbalance", cross, near.price, paired, abs(excess), side, far, within_quote)


def is_idle(book, cross):
    """No order waits for the cross, and the book alone would pair at no price."""
    resting = cross_price(_interest(book, RESTING), _terms(book, cross)[0], None)
    return not _interest(book, WAITING_FOR[cross]) and not resting.paired


def run(book, cross):
    """Returns the price, or 0 if nothing paired."""
    places = RESTING + WAITING_FOR[cross]
    reference, bounds = _terms(book, cross)
    price, left, _ = cross_price(_interest(book, places), reference, bounds)
    book.say("crossed", cross, price, left, Cause.NONE)
    while left:
        buy, sell = book.parts(BUY, places)[0], book.parts(SELL, places)[0]
        shares = min(buy.size, sell.size, left)
        book.fill(buy.order, shares, buy.displayed)
        book.fill(sell.order, shares, sell.displayed)
        book.report_trade(buy.order, sell.order, shares, price, 0, cross)
        left -= shares
    _cancel_leftovers(book, cross)
    book.top_up()
    return price


def call_off(book, cross):
    book.say("crossed", cross, 0, 0, Cause.NOT_TRADING)
    _cancel_leftovers(book, cross)


def _cancel_leftovers(book, cross):
    for order in book.oldest_first(*WAITING_FOR[cross]):
        book.cancel(order, CancelReason.UNFILLED)


def reprice(book, order):
    """Returns whether an away quote moved the order's limit."""
    sign, away = order.sign, book.away_offer(order.sign)
    if not away or not book.regular_hours():
        return False
    best = away if order.flags & HIDDEN else tick_within(sign, away - sign)
    if sign * order.limit <= sign * best:
        return False
    book.say("repriced", order.key, best, order.limit)
    order.limit = best
    return True


def reprice_all(book):
    for order in book.ranked(BUY) + book.ranked(SELL):
        if order.place == "book" and reprice(book, order):
            book.put(order, "book", order.limit)


def _larger(outcome):
    return (outcome.excess > 0) - (outcome.excess < 0)


def _interest(book, places):
    return tuple((o.sign, o.price, o.open) for o in book.orders if o.place in places)


def _terms(book, cross):
    """Twice the reference, and the bounds on the price."""
    bid, ask = book.own_offer(SELL), book.own_offer(BUY)
    if cross is Cross.HALT or not bid or not ask:
        return 2 * (book.last_execution or book.prior_close), None
    margin = Fraction(bid + ask, 2) / 10
    return bid + ask, (math.ceil(bid - margin), math.floor(ask + margin))
