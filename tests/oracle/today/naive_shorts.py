"""The short sale price test, the slow way. A held order has an `own_limit` under its price."""

from openbell.domain.terms import CancelReason, Cause, ShortSale
from tests.oracle import naive_rules
from tests.oracle.naive_book import BUY, SELL, tick_within


def tested(book, order):
    return book.test_on and order.mark is ShortSale.SHORT


def above(price):
    return price and tick_within(SELL, price + 1)


def crossed(book):
    return 0 < book.national_offer(BUY, pegs=False) < book.national_offer(SELL, pegs=False)


def bid(book):
    """The one that the test is against, if any."""
    return 0 if book.paused or crossed(book) else book.national_offer(SELL, pegs=False)


def forbids(book, order, price):
    return tested(book, order) and price <= bid(book)


def floor_in_a_cross(book):
    return above(book.bid_before_pause if book.paused else bid(book))


def note_if_shown_at_the_bid(book, order):
    if book.clock.rules["short_sale_on"] and order.mark is ShortSale.SHORT and not book.paused:
        order.shown_at_bid = order.price <= book.national_offer(SELL, pegs=False)


def start_the_test(book):
    """If a print has asked for it. Returns whether one had."""
    price, book.fell_to = book.fell_to, 0
    if not price or book.fell_today:
        return False
    book.say("short sale test", True, price, False, book.test_on)
    book.test_price = price
    book.test_on = book.fell_today = True
    for order in book.oldest_first("flashed"):
        if tested(book, order):
            book.cancel(order, CancelReason.SHORT_SALE)
    return True


def start_day(book):
    if book.test_on:
        book.say("short sale test", True, book.test_price, True, False)


def end_day(book):
    if book.test_on and not book.fell_today:
        book.test_on = False
        book.say("short sale test", False, 0, False, False)
    book.fell_today, book.bid_before_pause = False, 0


def take_off_after_a_cross(book):
    buys = [order.price for order in book.ranked(BUY)]
    highest = max([book.away_offer(SELL), *buys])
    for order in book.ranked(SELL):
        if tested(book, order) and not order.peg and order.price <= highest:
            book.queue(order, "queued short")


def _target(book, order):
    floor = above(bid(book)) if tested(book, order) else 0
    return max(order.own_limit or order.limit, floor, book.band(SELL))


def _must_move(book, order):
    if order.peg or order.place != "book" or not (order.own_limit or tested(book, order)):
        return False
    if order.own_limit and _target(book, order) < order.price:
        return True
    exposed = order.hidden or order.show or order.shown_at_bid
    return exposed and forbids(book, order, order.price)


def move(book):
    """Returns whether any order entered again."""
    if not any(order.mark or order.own_limit for order in book.orders):
        return False
    moving = [order for order in book.orders if not book.paused and _must_move(book, order)]
    if moving and not crossed(book):
        for order in book.ranked(SELL):
            if order in moving:
                book.queue(order, "queued short")
    queued = book.queued("queued short")
    for order in queued:
        if not order.open:
            continue
        if not book.paused and not crossed(book):
            own_limit, price = order.own_limit or order.limit, _target(book, order)
            order.own_limit = own_limit if price > own_limit else 0
            book.reprice(order, price, Cause.SHORT_SALE_TEST)
        naive_rules.arrive_again(book, order)
    return bool(queued)
