"""The cut-offs and indicators of the Opening and Closing Cross, and orders that come late."""

from collections import namedtuple

from openbell.domain.terms import IMBALANCE_ONLY, Cause, Cross, RejectReason, Tif
from tests.oracle.naive_book import lesser, tick_within
from tests.oracle.naive_clock import SECOND

CROSSES = {Tif.OPEN: Cross.OPEN, Tif.CLOSE: Cross.CLOSE}

# From when there are no cancels, no market orders and no limit orders, and when the cross runs.
Times = namedtuple("Times", "freeze market limit cross")


def times(clock, cross):
    if cross is Cross.OPEN:
        time, seconds = (
            clock.today.open,
            (300, 120, 30) if clock.rules["timetable_on"] else [120] * 3,
        )
    else:
        time, seconds = (
            clock.today.close,
            (600, 300, 120) if clock.rules["timetable_on"] else [600] * 3,
        )
    return Times(*[time - each * SECOND for each in seconds], time)


def indicators(clock, cross):
    freeze, market, _, time = times(clock, cross)
    every = clock.rules["full_indicator_ns"] if clock.rules["timetable_on"] else 5 * SECOND
    return [*range(freeze, market, 10 * SECOND), *range(market, time, every)]


def is_frozen(clock, order):
    return order.tif in CROSSES and clock.now >= times(clock, CROSSES[order.tif]).freeze


def why_not(clock, order):
    if order.tif not in CROSSES:
        return None
    _, market, limit, cross = times(clock, CROSSES[order.tif])
    if order.flags & IMBALANCE_ONLY:
        return (RejectReason.TOO_LATE, Cause.CROSS_IS_OVER) if clock.now >= cross else None
    if clock.now < (limit if order.limit else market):
        return None
    if not clock.rules["timetable_on"]:
        return RejectReason.TOO_LATE, Cause.NONE
    if clock.now >= cross:
        return RejectReason.TOO_LATE, Cause.CROSS_IS_OVER
    return RejectReason.TOO_LATE, Cause.LIMIT_CUTOFF if order.limit else Cause.MARKET_CUTOFF


def reprice_if_late(book, order):
    if order.tif not in CROSSES or order.flags & IMBALANCE_ONLY:
        return
    if book.now >= times(book.clock, CROSSES[order.tif]).market:
        sign, prior_close = order.sign, book.prior_close if order.tif is Tif.OPEN else 0
        bound = tick_within(sign, lesser(-sign, prior_close, *book.references))
        book.reprice(order, lesser(sign, order.limit, bound), Cause.LATE_FOR_CROSS)
