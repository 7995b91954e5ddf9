"""What happens to an incoming order, the slow way."""

import copy

from openbell.domain.terms import (
    FLASH,
    HIDDEN,
    ISO,
    POST_ONLY,
    SCAN,
    Action,
    CancelReason,
    RejectReason,
    SelfTrade,
)
from tests.oracle import naive_halts
from tests.oracle.naive_book import BUY, CROSS_ONLY, SELL, SIDES, VenueQuote, tick_within
from tests.oracle.naive_clock import FLASH_END, SECOND, TIME_OUT, Clock
from tests.oracle.naive_cross import reprice


def collar(book, sign):
    base = book.national_offer(sign) or book.last_sale or book.prior_close
    return max(1, base + sign * max(2500, base * 5 // 100))


def arrive(book, order):
    order.place, order.shown = "incoming", 0
    if order.tif in CROSS_ONLY:
        book.put(order, CROSS_ONLY[order.tif], order.limit)
    elif not book.paused:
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
    elif _routable(book, order) and away and order.allows(away):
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
            trips = naive_halts.trips_guard(book, resting.price)
            book.fill(order, shares)
            book.fill(resting, shares, part.displayed)
            book.report_trade(order, resting, shares, resting.price, order.sign)
            traded += shares
            if trips:
                naive_halts.pause_for_guard(book)
    return traded


def _would_trade(book, order):
    """A rehearsal on a copy, whose events and timers are thrown away."""
    clock = Clock()
    vars(clock).update(vars(book.clock), timers=[], events=[])
    rehearsal = copy.copy(book)
    rehearsal.clock, rehearsal.window, rehearsal.tape = clock, book.window[:], book.tape[:]
    rehearsal.orders = [copy.copy(each) for each in book.orders]
    return _sweep(rehearsal, rehearsal.orders[book.orders.index(order)])


def _routable(book, order):
    return order.flags & SCAN and book.regular_hours()


def _what_stopped(book, order):
    here = [part.order.price for part in book.parts(-order.sign)]
    if any(order.allows(price) for price in here):
        return CancelReason.TRADE_THROUGH
    if order.collar and (here or (_routable(book, order) and book.away_offer(order.sign))):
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
    book.clock.set_timer(until, FLASH_END, _end_flash, book, order)


def _end_flash(book, order):
    if not order.open:
        return
    if order.immediate or marketable(book, order):
        book.cancel(order, CancelReason.FLASH_EXPIRED)
    elif order.price == order.limit:
        order.place, order.shown = "book", order.usual_display()
    else:
        arrive_again(book, order)


def _route(book, order):
    quote = book.best_venue(order.sign)
    price = quote.price[order.sign]
    order.place = "away"
    route = book.clock.routes_sent = book.clock.routes_sent + 1
    book.routes[route] = order, quote
    book.say("routed", order.key, route, quote.venue, SIDES[order.sign], order.open, price)
    book.clock.set_timer(book.now + SECOND, TIME_OUT, _time_out, book, route)


def answer(book, answer):
    order, quote = book.routes.pop(answer.route)
    # If the venue has quoted since, this is its old quote, and the new one is untouched.
    quote.size[order.sign] = min(quote.size[order.sign], answer.left)
    if answer.filled:
        book.fill(order, answer.filled)
        price = quote.price[order.sign]
        book.report_trade(order, None, answer.filled, price, order.sign, venue=quote.venue)
    _take_back(book, order)


def _time_out(book, route):
    if route in book.routes:
        order, quote = book.routes.pop(route)
        _drop_quote(book, quote.venue)
        _take_back(book, order)


def _take_back(book, order):
    order.place = "incoming"
    for ending in sorted(order.endings):  # The owner's cancel outranks an expiry.
        if order.open:
            book.cancel(order, ending)
        elif ending is CancelReason.USER:
            book.clock.say("rejected", order.key, Action.CANCEL, RejectReason.UNKNOWN_ORDER)
    if order.open and not order.limit and not book.regular_hours():
        book.cancel(order, CancelReason.UNFILLED)
    elif order.open and book.paused:
        stop_for_pause(book, order)
    elif order.open:
        arrive(book, order)


def quote(book, new):
    prices = {BUY: new.ask, SELL: new.bid}
    _drop_quote(book, new.venue)
    book.quotes.append(VenueQuote(new.venue, prices, {BUY: new.ask_size, SELL: new.bid_size}))
    if book.paused or not book.regular_hours():
        return
    for order in book.oldest_first("book", "flashed"):
        away = prices[order.sign]
        exposed = order.place == "flashed" or order.flags & HIDDEN
        if exposed and away and order.sign * order.price > order.sign * away:
            book.cancel(order, CancelReason.TRADE_THROUGH)


def _drop_quote(book, venue):
    book.quotes = [quote for quote in book.quotes if quote.venue != venue]
