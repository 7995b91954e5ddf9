"""What happens to an incoming order, the slow way."""

import copy

from openbell.domain.terms import (
    FLASH,
    ISO,
    POST_ONLY,
    SCAN,
    Action,
    CancelReason,
    Cause,
    RejectReason,
    SelfTrade,
)
from tests.oracle import naive_halts
from tests.oracle.naive_book import BUY, CROSS_ONLY, SELL, SIDES, VenueQuote, lesser, tick_within
from tests.oracle.naive_clock import FLASH_END, SECOND, TIME_OUT, Clock
from tests.oracle.today import naive_shorts


def collar(book, sign):
    base = book.national_offer(sign) or book.last_sale or book.prior_close
    return max(1, base + sign * max(2500, base * 5 // 100))


def arrive(book, order):
    order.place, order.shown, order.time = "incoming", 0, book.clock.next_time()
    if order.stop:
        book.put(order, "stop", order.limit)
    elif order.tif in CROSS_ONLY:
        book.put(order, CROSS_ONLY[order.tif], order.limit)
    elif not book.paused:
        _work(book, order)
        book.top_up()
    elif order.min_size and order.immediate:
        book.cancel(order, CancelReason.MIN_SIZE)
    else:
        book.put(order, "waiting" if order.immediate else "book", order.limit)


def arrive_again(book, order):
    if not order.stop:
        order.flags &= ~(SCAN | FLASH | ISO)
    arrive(book, order)


def marketable(book, order):
    offer = book.national_offer(order.sign)
    return not order.limit or bool(offer and order.allows(offer))


def _work(book, order):
    flashes = (
        order.flags & FLASH and not naive_shorts.tested(book, order) and marketable(book, order)
    )
    if order.flags & POST_ONLY and _next_part(book, order):
        book.cancel(order, CancelReason.POST_ONLY)
        return
    if order.min_size and order.immediate and _would_trade(book, order) < order.min_size:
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
    elif _routable(book, order) and away and _may_trade_at(book, order, away):
        _route(book, order)
    elif order.immediate:
        book.cancel(order, _what_stopped(book, order))
    else:
        rest(book, order, order.flags & ISO)


def rest(book, order, is_iso=False):
    """A peg's price has been through all this."""
    sign, price, cause = order.sign, order.limit, Cause.NONE
    order.place = "incoming"
    if not order.peg:
        if naive_shorts.forbids(book, order, price):
            order.own_limit = order.own_limit or price
            price, cause = naive_shorts.above(naive_shorts.bid(book)), Cause.SHORT_SALE_TEST
        if not is_iso and (clear := _clear_of_away(book, order, price)) != price:
            price, cause = clear, Cause.NONE
        if not book.within_band(sign, price):
            price, cause = book.band(sign), Cause.BAND
    if not price:  # There is none under an away offer of $0.0001.
        book.cancel(order, CancelReason.TRADE_THROUGH)
        return
    book.reprice(order, price, cause)
    book.put(order, "book", price)
    naive_shorts.note_if_shown_at_the_bid(book, order)


def _clear_of_away(book, order, price):
    sign, away = order.sign, book.away_offer(order.sign)
    if not away or not book.regular_hours():
        return price
    best = away if order.hidden else tick_within(sign, away - sign)
    return best if sign * price > sign * best else price


def reprice_all(book):
    """After a cross."""
    for order in book.ranked(BUY) + book.ranked(SELL):
        if order.place == "book" and _clear_of_away(book, order, order.limit) != order.limit:
            rest(book, order)


def stop_for_pause(book, order, flashes=False):
    if order.immediate or flashes:
        book.cancel(order, CancelReason.PAUSED)
    else:
        book.put(order, "book", order.limit)


def _open_to(book, order):
    """The other side, without the orders that this one is too small for."""
    return [part for part in book.parts(-order.sign) if part.order.minimum <= order.open]


def _may_trade_at(book, order, price):
    within = order.allows(price) and book.within_band(order.sign, price)
    return within and not naive_shorts.forbids(book, order, price)


def _next_part(book, order):
    away = book.away_offer(order.sign)
    protected = away and book.regular_hours() and not order.flags & ISO
    for part in _open_to(book, order)[:1]:
        price = part.order.price
        through = protected and order.sign * price > order.sign * away
        if _may_trade_at(book, order, price) and not through:
            return part
    return None


def _sweep(book, order):
    traded = 0
    while order.open and not book.paused and (part := _next_part(book, order)):
        if part.size < order.minimum:
            break
        resting = part.order
        mode = resting.firm == order.firm and (order.self_match or book.modes.get(order.firm))
        if mode is SelfTrade.CANCEL_NEWEST:
            book.cancel(order, CancelReason.SELF_TRADE)
        elif mode is SelfTrade.CANCEL_OLDEST:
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
    rehearsal.prints, rehearsal.luld_window = [], []
    rehearsal.orders = [copy.copy(each) for each in book.orders]
    return _sweep(rehearsal, rehearsal.orders[book.orders.index(order)])


def _routable(book, order):
    return order.flags & SCAN and book.regular_hours()


def _what_stopped(book, order):
    sign, away = order.sign, book.away_offer(order.sign)
    here = lesser(sign, *[part.order.price for part in _open_to(book, order)])
    nearest = lesser(sign, here, away if _routable(book, order) else 0)
    if nearest and order.allows(nearest) and naive_shorts.forbids(book, order, nearest):
        return CancelReason.SHORT_SALE
    protected = away and book.regular_hours() and not order.flags & ISO
    if here and order.allows(here) and protected and sign * away < sign * here:
        return CancelReason.TRADE_THROUGH
    if nearest and order.allows(nearest) and not book.within_band(sign, nearest):
        return CancelReason.BAND
    return CancelReason.COLLAR if order.collar and nearest else CancelReason.UNFILLED


def _flash(book, order):
    offer = book.national_offer(order.sign)
    if not offer and not order.limit:
        book.cancel(order, CancelReason.UNFILLED)
        return
    limit = order.limit or tick_within(order.sign, order.collar)
    price = offer if offer and order.allows(offer) else limit
    book.put(order, "flashed", lesser(order.sign, price, book.band(order.sign)))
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
        naive_shorts.note_if_shown_at_the_bid(book, order)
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
    for _ in range(order.cancel_requests):  # Each gets an answer, and outranks any other ending.
        if order.open:
            book.cancel(order, CancelReason.USER)
        else:
            reason = RejectReason.UNKNOWN_ORDER
            book.clock.say("rejected", order.key, Action.CANCEL, reason, Cause.NONE)
    if order.open and order.endings:
        book.cancel(order, order.endings[0])
    if order.open and not order.limit and not book.regular_hours():
        book.cancel(order, CancelReason.UNFILLED)
    elif order.open and book.paused:
        stop_for_pause(book, order)
    elif order.open:
        arrive(book, order)


def quote(book, new):
    prices = {BUY: new.ask, SELL: new.bid}
    sizes = {BUY: new.ask_size, SELL: new.bid_size}
    since = [old.since for old in book.quotes if old.venue == new.venue and any(old.size.values())]
    _drop_quote(book, new.venue)
    book.quotes.append(VenueQuote(new.venue, prices, sizes, min([*since, book.clock.next_time()])))
    if book.paused:
        book.bid_before_pause = book.away_offer(SELL) or book.bid_before_pause
    elif book.regular_hours():
        cancel_crossed(book, book.quotes[-1], (BUY, SELL))


def cancel_crossed(book, quote, signs):
    """`signs` are those of the orders to which the quote is new."""
    signs = [sign for sign in signs if book.counts(quote, sign)]
    for order in book.oldest_first("book", "flashed") if signs else ():
        exposed = order.place == "flashed" or order.hidden
        spared = order.peg or naive_shorts.tested(book, order)
        crossed = order.sign in signs and order.sign * (order.price - quote.price[order.sign]) > 0
        if exposed and crossed and not spared:
            book.cancel(order, CancelReason.TRADE_THROUGH)


def _drop_quote(book, venue):
    book.quotes = [quote for quote in book.quotes if quote.venue != venue]
