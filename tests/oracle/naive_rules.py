"""What happens to an incoming order: rulebook sections 2 to 7."""

import copy
from fractions import Fraction

from openbell.domain.terms import (
    FLASH,
    HIDDEN,
    ISO,
    POST_ONLY,
    SCAN,
    CancelReason,
    SelfTrade,
    State,
    StateReason,
)
from tests.oracle.naive_book import SECOND, SIDES, tick_within


def collar(book, sign):
    base = book.national_offer(sign) or book.last_sale or book.prior_close
    return max(1, base + sign * max(2500, base * 5 // 100))


def arrive(book, order):
    order.place, order.shown = "incoming", 0
    if not book.paused:
        _work(book, order)
        book.top_up()
    elif order.min_size:
        book.cancel(order, CancelReason.MIN_SIZE)
    else:
        book.put(order, "waiting" if order.immediate else "book", order.limit)


def arrive_again(book, order):
    order.flags &= ~(SCAN | FLASH | ISO)
    arrive(book, order)


def marketable(book, order):
    offer = book.national_offer(order.sign)
    return not order.limit or bool(offer and order.allows(offer))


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


def _work(book, order):
    flashes = order.flags & FLASH and marketable(book, order)
    if order.flags & POST_ONLY and _next_part(book, order):
        book.cancel(order, CancelReason.POST_ONLY)
        return
    if order.min_size and _would_trade(book, order) < order.min_size:
        book.cancel(order, CancelReason.MIN_SIZE)
        return
    _sweep(book, order)
    if not order.open:
        return
    away = book.away_offer(order.sign)
    if book.paused:
        stop_for_pause(book, order, flashes)
    elif flashes:
        _flash(book, order)
    elif order.flags & SCAN and book.regular_hours() and away and order.allows(away):
        _route(book, order)
    elif order.immediate:
        book.cancel(order, _what_stopped(book, order))
    else:
        if not order.flags & ISO:
            reprice(book, order)
        book.put(order, "book", order.limit)


def stop_for_pause(book, order, flashes=False):
    if order.immediate or flashes:
        book.cancel(order, CancelReason.PAUSED)
    else:
        book.put(order, "book", order.limit)


def _next_part(book, order):
    away = book.away_offer(order.sign)
    protected = away and book.regular_hours() and not order.flags & ISO
    for part in book.parts(-order.sign):
        price = part.order.price
        if order.allows(price) and not (protected and order.sign * price > order.sign * away):
            return part
    return None


def _sweep(book, order):
    traded = 0
    while order.open and not book.paused and (part := _next_part(book, order)):
        resting = part.order
        mode = book.modes.get(order.firm) if resting.firm == order.firm else None
        if mode is SelfTrade.CANCEL_OLDEST:
            book.cancel(resting, CancelReason.SELF_TRADE)
        elif mode is SelfTrade.DECREMENT:
            shares = min(order.open, resting.open)
            book.cancel(resting, CancelReason.SELF_TRADE, shares)
            book.cancel(order, CancelReason.SELF_TRADE, shares)
        else:
            shares = min(order.open, part.size)
            trips = _trips_guard(book, resting.price)
            book.fill(order, shares)
            book.fill(resting, shares, part.displayed)
            book.report_trade(order, resting, shares, resting.price, order.sign)
            traded += shares
            if trips:
                _pause(book)
    return traded


def _would_trade(book, order):
    return _sweep(*copy.deepcopy((book, order)))


def _what_stopped(book, order):
    here = [part.order.price for part in book.parts(-order.sign)]
    if any(order.allows(price) for price in here):
        return CancelReason.TRADE_THROUGH
    if order.collar and (here or (order.flags & SCAN and book.away_offer(order.sign))):
        return CancelReason.COLLAR
    return CancelReason.UNFILLED


def _flash(book, order):
    offer = book.national_offer(order.sign)
    if not offer and not order.limit:
        book.cancel(order, CancelReason.UNFILLED)
        return
    limit = order.limit or tick_within(order.sign, order.collar)
    book.put(order, "flashed", offer if offer and order.allows(offer) else limit)
    until = book.now + SECOND // 2
    book.say("flashed", order.key, order.open, order.price, until)
    book.set_timer(until, "end_flash", order.key)


def _route(book, order):
    quote = book.best_venue(order.sign)
    price = quote.price[order.sign]
    order.place = "away"
    book.routes_sent += 1
    book.routes[book.routes_sent] = order, quote
    book.say(
        "routed", order.key, book.routes_sent, quote.venue, SIDES[order.sign], order.open, price
    )
    book.set_timer(book.now + SECOND, "time_out", book.routes_sent)


def _trips_guard(book, price):
    if not book.guard or not book.regular_hours():
        return False
    percent = 15 if price <= 17_500 else 10 if price <= 250_000 else 5 if price <= 500_000 else 3
    return any(
        book.now - time <= 30 * SECOND
        and Fraction(abs(price - earlier), earlier) > Fraction(percent, 100)
        for time, earlier in book.window
    )


def _pause(book):
    book.paused = True
    book.window = []
    until = book.now + 60 * SECOND
    book.say("state", State.PAUSED, StateReason.VOLATILITY_GUARD, until)
    for seconds in range(5, 60, 5):
        book.set_timer(book.now + seconds * SECOND, "indicate")
    book.set_timer(until, "reopen")
