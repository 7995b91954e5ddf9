"""Crosses, priced by trying every tick: rulebook section 9."""

from collections import Counter, namedtuple
from functools import lru_cache

from openbell.domain.terms import CancelReason, Cross, State, StateReason
from tests.oracle.naive_book import BUY, SELL, SIDES, tick_within
from tests.oracle.naive_rules import reprice

IN_A_HALT_CROSS = ("book", "flashed", "waiting")

Outcome = namedtuple("Outcome", "price paired excess")  # Excess of buyers over sellers.


@lru_cache(maxsize=1)  # Most indicators repeat the one before.
def cross_price(interest, reference):
    """`interest` holds (sign, limit or 0, shares)."""
    at = {BUY: Counter(), SELL: Counter()}
    for sign, limit, shares in interest:
        at[sign][limit] += shares
    # Past the outermost of these, all ticks are alike and the nearest wins.
    marks = [reference, *(limit for _, limit, _ in interest if limit)]
    price = max(1, tick_within(BUY, min(marks) - 1))
    last = tick_within(SELL, max(marks) + 1)
    buying, selling = at[BUY].total(), at[SELL][0]
    left = []
    while price <= last:
        selling += at[SELL].get(price, 0)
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
    return min(left, key=lambda each: (abs(each.price - reference), each.price))


def indicate(book):
    outcome = _halt_outcome(book)
    price, paired, excess = outcome
    book.say("imbalance", Cross.HALT, price, paired, abs(excess), SIDES[_larger(outcome)])


def reopen(book):
    _pair_off(book, _halt_outcome(book), IN_A_HALT_CROSS, Cross.HALT)
    for order in sorted(book.orders, key=lambda order: order.time):
        if order.place == "waiting":
            book.cancel(order, CancelReason.UNFILLED)
    book.top_up()
    book.paused = False
    book.say("state", State.TRADING, StateReason.NONE, 0)
    for order in book.ranked(BUY) + book.ranked(SELL):
        if reprice(book, order):
            book.put(order, "book", order.limit)


def _larger(outcome):
    return (outcome.excess > 0) - (outcome.excess < 0)


def _halt_outcome(book):
    interest = tuple((o.sign, o.price, o.open) for o in book.orders if o.place in IN_A_HALT_CROSS)
    return cross_price(interest, book.last_execution or book.prior_close)


def _pair_off(book, outcome, places, cross):
    left = outcome.paired
    while left:
        buy, sell = book.parts(BUY, places)[0], book.parts(SELL, places)[0]
        shares = min(buy.size, sell.size, left)
        book.fill(buy.order, shares, buy.displayed)
        book.fill(sell.order, shares, sell.displayed)
        book.report_trade(buy.order, sell.order, shares, outcome.price, 0, cross)
        left -= shares
