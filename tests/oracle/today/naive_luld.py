"""Limit Up-Limit Down, the slow way: the reference price, the bands and the limit state."""

from fractions import Fraction

from openbell.domain.terms import ISO, CancelReason, Cause, StateReason
from tests.oracle import naive_rules
from tests.oracle.naive_book import BUY, SELL, SIDES, nearest_tick
from tests.oracle.naive_clock import LIMIT_STATE, MINUTE, SECOND
from tests.oracle.today import naive_reopening


def applies(book):
    covered = book.clock.rules["luld_on"] and not book.listing.luld_exempt
    return covered and book.regular_hours() and not book.paused


def _width(book):
    today, tier_1 = book.clock.today, book.listing.tier_1
    if book.prior_close > 30_000:
        width = Fraction(book.reference * (5 if tier_1 else 10), 100)
    elif book.prior_close >= 7500:
        width = Fraction(book.reference * 20, 100)
    else:
        width = min(1500, Fraction(book.reference * 75, 100))
    early, late = book.now < today.open + 15 * MINUTE, book.now >= today.close - 25 * MINUTE
    if book.clock.rules["luld_double_all"]:
        doubled = early or late
    else:
        doubled = late and (tier_1 or book.prior_close <= 30_000)
    return 2 * width if doubled else width


def start(book, cross_price, auction_reference=0):
    """At the open, and after a pause."""
    if not applies(book):
        return
    if cross_price:
        _set_reference(book, cross_price, Cause.CROSS_PRICE)
    elif auction_reference:
        _set_reference(book, auction_reference, Cause.NO_REOPENING_PRINT)
    elif book.reference:
        set_bands(book, Cause.NO_REOPENING_PRINT)
    else:
        _set_reference(book, book.prior_close, Cause.PRIOR_CLOSE)


def switched(book):
    """The rule has been turned on or off."""
    book.reference, book.luld_window, book.limit_state_ended = 0, [], 0
    if book.bands:
        _move_bands(book, None, Cause.NONE)
    elif applies(book):
        sale = book.last_regular_sale
        _set_reference(
            book, sale or book.prior_close, Cause.LAST_SALE if sale else Cause.PRIOR_CLOSE
        )


def prior_close_changed(book):
    if not book.last_regular_sale and applies(book):
        _set_reference(book, book.prior_close, Cause.PRIOR_CLOSE)
    else:
        set_bands(book, Cause.WIDTH_CHANGED)


def _set_reference(book, price, cause):
    book.reference, book.reference_time = nearest_tick(price), book.now
    set_bands(book, cause)


def set_bands(book, cause):
    if not applies(book):
        return
    lower, upper = (nearest_tick(book.reference + sign * _width(book)) for sign in (SELL, BUY))
    if book.bands != (book.reference, lower, upper):
        _move_bands(book, (book.reference, lower, upper), cause)


def _move_bands(book, bands, cause):
    left_out = [(q, sign) for q in book.quotes for sign in (BUY, SELL) if not book.counts(q, sign)]
    book.bands = bands
    book.say("bands", *(bands or (0, 0, 0)), cause)
    for order in book.ranked(BUY) + book.ranked(SELL):
        if order.peg or book.within_band(order.sign, order.price):
            continue
        if order.place == "flashed":
            book.cancel(order, CancelReason.BAND)
        else:
            naive_rules.rest(book, order, order.flags & ISO)
    for quote in sorted(book.quotes, key=lambda quote: quote.since):
        back = [sign for each, sign in left_out if each is quote]
        naive_rules.cancel_crossed(book, quote, back)


def each_second(book):
    book.luld_window = [each for each in book.luld_window if book.now - each.time <= 5 * MINUTE]
    prices = [each.price for each in book.luld_window if each.stands()]
    forced = book.limit_state_ended and book.limit_state_ended < book.now
    if forced:
        book.limit_state_ended = 0
    if prices and applies(book) and not book.limit_state:
        total, at_reference = sum(prices), book.reference * len(prices)
        old = book.now - book.reference_time >= 30 * SECOND
        if forced or (old and 100 * abs(total - at_reference) >= at_reference):
            cause = Cause.LIMIT_STATE_ENDED if forced else Cause.MEAN_MOVED
            _set_reference(book, Fraction(total, len(prices)), cause)
    if (
        book.now - book.clock.today.open == 15 * MINUTE
        or book.clock.today.close - book.now == 25 * MINUTE
    ):
        set_bands(book, Cause.WIDTH_CHANGED)


def judge_limit_state(book):
    sign = 0
    if book.bands:
        bid, offer = book.national_offer(SELL), book.national_offer(BUY)
        if not (bid and offer and bid > offer):
            sign = BUY if bid == book.band(BUY) else SELL if offer == book.band(SELL) else 0
    if sign == book.limit_state:
        return
    end_limit_state(book)
    if sign:
        book.limit_state, book.limit_state_until = sign, book.now + 15 * SECOND
        book.say("limit state", SIDES[sign], book.band(sign), book.limit_state_until)
        book.clock.set_timer(book.limit_state_until, LIMIT_STATE, _pause, book)


def end_limit_state(book):
    if book.limit_state:
        book.limit_state, book.limit_state_ended = 0, book.now
        book.say("limit state", SIDES[0], 0, 0)


def _pause(book):
    sign = book.limit_state
    if not sign or book.now != book.limit_state_until or book.now >= book.clock.today.close:
        return
    hit, other = book.band(sign), book.band(-sign)
    collars = {sign: naive_reopening.one_step_out(hit, hit, sign), -sign: other}
    end = book.now + book.clock.rules["luld_pause_ns"]
    naive_reopening.pause(book, StateReason.LULD, end, hit, collars)


def end_the_day(book):
    end_limit_state(book)
    book.bands, book.reference, book.luld_window, book.limit_state_ended = None, 0, [], 0
