"""Crosses, priced by trying every tick at which anything changes."""

import math
from collections import namedtuple
from functools import lru_cache

from openbell.domain.terms import IMBALANCE_ONLY, CancelReason, Cause, Cross, StateReason
from tests.oracle.naive_book import BUY, SELL, SIDES, Sale, lesser, tick_within
from tests.oracle.today import naive_shorts

RESTING = ("book", "flashed")
WAITING_FOR = {Cross.HALT: ("waiting",), Cross.OPEN: ("open",), Cross.CLOSE: ("close", "waiting")}
# The kinds of interest: any other order, an on-open or on-close one, and an imbalance-only one.
OTHER, FOR_THE_CROSS, OFFSETTING = range(3)

Outcome = namedtuple("Outcome", "price paired excess")  # Excess of buyers over sellers.


@lru_cache(maxsize=16)  # Most indicators repeat the one before.
def cross_price(interest, twice_reference, bounds):
    """`interest` holds (sign, limit or 0, shares, kind). Doubled, a midpoint is a whole number."""
    if len({each[0] for each in interest}) < 2:
        return Outcome(0, 0, 0)
    at, buying, selling = {}, [0, 0, 0], [0, 0, 0]
    for sign, limit, shares, kind in interest:
        at.setdefault(limit, []).append((sign, shares, kind))
        if sign == BUY or not limit:
            (buying if sign == BUY else selling)[kind] += shares
    # Between and beyond these all ticks are alike, so that only the nearest can win.
    lowest, highest = bounds or (1, math.inf)
    marks = {twice_reference // 2, lowest, highest, *at} - {0, math.inf}
    ticks = {
        tick_within(s, mark - s * step) for mark in marks for s in (BUY, SELL) for step in (0, 1)
    }
    left = []
    for price in sorted(ticks | marks):
        here = at.get(price, ()) if price > 0 else ()
        for sign, shares, kind in here:
            selling[kind] += shares * (sign == SELL)
        if price in ticks and max(1, lowest) <= price <= highest:
            left.append(_at(price, buying, selling, here))
        for sign, shares, kind in here:
            buying[kind] -= shares * (sign == BUY)
    price, paired, excess, _ = max(
        left,
        key=lambda x: (x[1], -abs(x[2]), x[3], -abs(2 * x[0] - twice_reference), -x[0]),
        default=(0, 0, 0, False),
    )
    return Outcome(price, paired, excess) if paired else Outcome(0, 0, 0)


def _at(price, buying, selling, here):
    """The price, what pairs, the excess, and whether it is a limit on the larger side."""
    unmatched = selling[FOR_THE_CROSS] - buying[FOR_THE_CROSS]
    offsetting = {
        BUY: min(buying[OFFSETTING], max(0, unmatched)),
        SELL: min(selling[OFFSETTING], max(0, -unmatched)),
    }
    buys = buying[OTHER] + buying[FOR_THE_CROSS] + offsetting[BUY]
    sells = selling[OTHER] + selling[FOR_THE_CROSS] + offsetting[SELL]
    larger = (buys > sells) - (buys < sells)
    is_a_limit = bool(here) and any(
        sign == larger and (kind != OFFSETTING or offsetting[sign]) for sign, _, kind in here
    )
    return price, min(buys, sells), buys - sells, is_a_limit


def outcome(book, cross):
    return cross_price(interest(book, cross), *_terms(book, cross))


def indicate(book, cross, early=False):
    """Returns the reference price."""
    everyone, (reference, bounds) = interest(book, cross), _terms(book, cross)
    near = counted = cross_price(everyone, reference, bounds)
    far = within_quote = 0
    if cross is not Cross.HALT:
        alone = tuple([each for each in everyone if each[3] != OTHER])
        far = cross_price(alone, reference, bounds).price
        quote = (book.own_offer(SELL), book.own_offer(BUY) or math.inf)
        counted = cross_price(everyone, reference, quote)
        within_quote = counted.price
    side = SIDES[(counted.excess > 0) - (counted.excess < 0)]
    price, far = (0, 0) if early else (near.price, far)
    shares = counted.paired, abs(counted.excess)
    book.say("imbalance", cross, price, *shares, side, far, within_quote, early)
    return within_quote


def is_idle(book, cross):
    """No order waits for the cross, and no resting buy reaches a resting sell."""
    if book.oldest_first(*_waiting_for(book, cross)):
        return False
    bid, offer = (lesser(-sign, *[o.price for o in book.ranked(sign)]) for sign in (BUY, SELL))
    return not 0 < offer <= bid


def run(book, cross):
    """Returns the price, or 0 if nothing paired."""
    price, left, _ = outcome(book, cross)
    book.say("crossed", cross, price, left, Cause.NONE)
    buys, sells = (_in_line(book, cross, sign, price) for sign in (BUY, SELL))
    prints = []
    while left:
        buy, sell = buys.pop(0), sells.pop(0)
        shares = min(buy.size, sell.size, left)
        for part, line in ((buy, buys), (sell, sells)):
            book.fill(part.order, shares, part.displayed)
            if part.size > shares:
                line.insert(0, part._replace(size=part.size - shares))
        prints.append(book.report_trade(buy.order, sell.order, shares, price, 0, cross))
        left -= shares
    if prints and book.regular_hours():
        book.luld_window = [Sale(book.now, price, prints, least=1)]
    _cancel_leftovers(book, _waiting_for(book, cross))
    book.top_up()
    naive_shorts.take_off_after_a_cross(book)
    return price


def _in_line(book, cross, sign, price):
    limits = _limits(book, cross)

    def rank(part):
        limit, last = limits[part.order], _kind(part.order) == OFFSETTING
        return last, limit != 0, -sign * limit, not part.displayed, part.time

    parts = [p for p in book.parts(sign, RESTING + _waiting_for(book, cross)) if p.order in limits]
    willing = [p for p in parts if not limits[p.order] or sign * limits[p.order] >= sign * price]
    return sorted(willing, key=rank)


def call_off(book, cross):
    book.say("crossed", cross, 0, 0, Cause.NOT_TRADING)
    _cancel_leftovers(book, _waiting_for(book, cross))


def _cancel_leftovers(book, places):
    for order in book.oldest_first(*places):
        book.cancel(order, CancelReason.UNFILLED)


def _waiting_for(book, cross):
    if cross is Cross.OPEN and book.reason is StateReason.MARKET_WIDE:  # It ends yesterday's halt.
        return "open", "waiting"
    return WAITING_FOR[cross]


def _kind(order):
    if order.flags & IMBALANCE_ONLY:
        return OFFSETTING
    return FOR_THE_CROSS if order.place in ("open", "close") else OTHER


def _limits(book, cross):
    """The orders that take part, and the price at which each counts."""
    places = RESTING + _waiting_for(book, cross)
    floor = book.test_on and naive_shorts.floor_in_a_cross(book)
    limits = {o: o.price for o in book.orders if o.place in places and not (o.peg or o.minimum)}
    for order in limits:
        if order.flags & IMBALANCE_ONLY:
            limits[order] = lesser(order.sign, order.price, book.own_offer(-order.sign))
        if floor and naive_shorts.tested(book, order):
            limits[order] = max(limits[order], floor)
    return limits


def interest(book, cross):
    return tuple([(o.sign, at, o.open, _kind(o)) for o, at in _limits(book, cross).items()])


def _terms(book, cross):
    """Twice the reference, and the bounds on the price."""
    if cross is Cross.HALT and book.auction:
        return 2 * book.auction.reference, None
    bid, ask = book.own_offer(SELL), book.own_offer(BUY)
    if cross is Cross.HALT or not bid or not ask:
        return 2 * (book.last_execution or book.prior_close), None
    margin = max((bid + ask) // 20, 5000 if book.clock.rules["timetable_on"] else 0)
    return bid + ask, (bid - margin, ask + margin)
