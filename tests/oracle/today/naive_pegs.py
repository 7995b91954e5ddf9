"""Pegged orders, the slow way. A peg's `limit` is its working price, and `own_limit` its cap."""

from openbell.domain.terms import CancelReason, Cause, Peg, RejectReason, Tif
from tests.oracle import naive_rules
from tests.oracle.naive_book import BUY, SELL, lesser, tick_within
from tests.oracle.today import naive_shorts


def _followed(book, order):
    sign = order.sign
    bid, offer = (book.national_offer(side, pegs=False) for side in (-sign, sign))
    if order.peg is not Peg.MIDPOINT:
        return bid if order.peg is Peg.PRIMARY else offer
    if not bid or not offer or sign * bid > sign * offer:
        return 0
    return (bid + offer + (sign == SELL)) // 2


def price(book, order):
    """Where it belongs now, or 0 if it has no quote."""
    sign, wanted = order.sign, _followed(book, order)
    if not wanted or (sign == BUY and wanted + order.offset < 1):
        return 0
    if order.peg is not Peg.MIDPOINT:
        wanted = tick_within(sign, max(1, wanted + order.offset))
    wanted = lesser(sign, wanted, order.own_limit)
    if order.tif is Tif.IOC:
        return wanted
    wanted, away = lesser(sign, wanted, book.band(sign)), book.away_offer(sign)
    if away and not order.hidden:
        away = tick_within(sign, away - sign)
        may_stand = order.place == "book" and sign * wanted >= sign * order.price
        if may_stand and sign * order.price > sign * away:
            away = order.price
        if not away:
            return 0
    wanted = lesser(sign, wanted, away)
    if naive_shorts.forbids(book, order, wanted):
        return naive_shorts.above(naive_shorts.bid(book))
    return wanted


def why_not(book, order):
    if not book.regular_hours():
        return RejectReason.CLOSED, Cause.PEG
    if book.paused:
        return RejectReason.HALTED, Cause.PEG
    followed = _followed(book, order)
    if followed and order.offset % 100 and followed + order.offset >= 10_000:
        return RejectReason.BAD_PRICE, Cause.OFFSET_OFF_TICK
    return None if price(book, order) else (RejectReason.NO_QUOTE, Cause.NONE)


def take_off(book):
    """Those that are no longer at their price. Returns whether there were any."""
    prices = {o: price(book, o) for o in book.orders if o.peg and o.place == "book"}
    stale = [order for order in prices if prices[order] != order.price]
    for order in book.ranked(BUY) + book.ranked(SELL) if stale else ():
        if order in stale and prices[order]:
            book.queue(order, "queued peg")
        elif order in stale:
            book.cancel(order, CancelReason.NO_QUOTE)
    return bool(stale)


def enter_again(book, order):
    if new_price := price(book, order):
        book.reprice(order, new_price, Cause.PEG)
        naive_rules.arrive_again(book, order)
    else:
        book.cancel(order, CancelReason.NO_QUOTE)


def cancel_all(book, reason):
    for order in sorted((order for order in book.orders if order.peg), key=lambda o: o.time):
        book.cancel(order, reason)
