"""What happens to an order, other than a fill, a cancellation or a rejection."""

from openbell.domain import terms as flags
from openbell.domain.accounts import ANONYMOUS_FIRM
from openbell.domain.events import (
    Accepted,
    Flashed,
    FlashEnded,
    Replaced,
    Repriced,
    RouteCompleted,
    Routed,
)
from openbell.domain.prices import dollars
from openbell.domain.terms import ShortSale, Tif
from openbell.domain.times import format_time_of_day
from openbell.domain.wording import terms

_MARKS = {ShortSale.NONE: "", ShortSale.SHORT: " short", ShortSale.EXEMPT: " short exempt"}
_FLAGS = {
    flags.HIDDEN: "hidden",
    flags.POST_ONLY: "post-only",
    flags.ISO: "ISO",
    flags.FLASH: "flash",
    flags.SCAN: "routable",
}


def accepted(order: Accepted) -> str:
    notes = [
        *([order.terms.tif.name.lower()] if order.terms.tif is not Tif.DAY else []),
        *(name for flag, name in _FLAGS.items() if order.terms.flags & flag),
        *([f"showing {order.terms.show:,}"] if order.terms.show else []),
        *([f"at least {order.terms.min_size:,}"] if order.terms.min_size else []),
        *([f"until {format_time_of_day(order.terms.until)}"] if order.terms.until else []),
        *([f"for {order.firm}"] if order.firm != ANONYMOUS_FIRM else []),
        *([f"collared at {dollars(order.collar)}"] if order.collar else []),
    ]
    verb = order.side.name.lower() + _MARKS[order.terms.short_sale]
    words = f"{verb} {order.size:,} {order.symbol} at {_limit(order.price)}"
    return ", ".join([words, *notes])


def replaced(event: Replaced, kept_place: bool, mark_changed: bool) -> str:
    mark = f", marked{_MARKS[event.short_sale] or ' long'}" if mark_changed else ""
    place = (
        "the same price and no more shares, so it keeps its place"
        if kept_place
        else "a new price or more shares, so it enters again"
    )
    return (
        f"replaced, now {event.open:,} open at {_limit(event.price)}{mark}. {terms.BOOK}: {place}"
    )


def repriced(event: Repriced, order: Accepted) -> str:
    offence = "cross" if event.was != event.away_price else "lock"
    return (
        f"repriced to {dollars(event.price)}, {terms.LOCKING}: "
        f"{terms.quotes(event.venue, order.side, event.away_price)}, "
        f"which its limit of {dollars(event.was)} would {offence}"
    )


def flashed(event: Flashed) -> str:
    return (
        f"{event.size:,} flashed at {dollars(event.price)}, {terms.FLASH}: what it could not trade "
        f"here is displayed for {terms.span(event.until - event.time)}, outside our quote"
    )


def flash_ended(event: FlashEnded, order: Accepted) -> str:
    national = terms.national(order.side)
    now = (
        f"the {national} is now {dollars(event.national_price)}"
        if event.national_price
        else f"there is no {national}"
    )
    return (
        f"stays at its limit, {terms.FLASH}: its flash is over and {now}, so it is not marketable"
    )


def routed(event: Routed) -> str:
    return (
        f"{event.size:,} routed to {event.venue} at {dollars(event.price)}, "
        f"which is now the best {terms.contra(event.side)} anywhere"
    )


def route_completed(event: RouteCompleted) -> str | None:
    if event.timed_out:
        return (
            f"{event.size:,} taken back: {event.venue} did not answer in time, and loses its quote"
        )
    return f"{event.size:,} came back from {event.venue} unfilled" if event.size else None


def _limit(price: int) -> str:
    return dollars(price) if price else "the market"
