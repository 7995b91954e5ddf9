"""What happens to an order, other than a fill, a cancellation or a rejection."""

from openbell.domain import terms as flags
from openbell.domain.accounts import ANONYMOUS_FIRM
from openbell.domain.events import (
    FlashEnded,
    OrderAccepted,
    OrderFlashed,
    OrderReplaced,
    OrderRepriced,
    OrderRouted,
    RouteCompleted,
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


def accepted(order: OrderAccepted) -> str:
    asked = order.terms
    notes = {  # Each is given only if its value is true.
        asked.tif.name.lower(): asked.tif is not Tif.DAY,
        **{name: asked.flags & flag for flag, name in _FLAGS.items()},
        f"showing {asked.show:,}": asked.show,
        f"at least {asked.min_size:,}": asked.min_size,
        f"until {format_time_of_day(asked.until)}": asked.until,
        f"for {order.firm}": order.firm != ANONYMOUS_FIRM,
        f"collared at {dollars(order.collar)}": order.collar,
    }
    verb = order.side.name.lower() + _MARKS[asked.short_sale]
    words = f"{verb} {order.size:,} {order.symbol} at {_limit(order.price)}"
    return ", ".join([words, *filter(notes.get, notes)])


def replaced(event: OrderReplaced, kept_place: bool, mark_changed: bool) -> str:
    mark = f", marked{_MARKS[event.short_sale] or ' long'}" if mark_changed else ""
    place = (
        "the same price and no more shares, so it keeps its place"
        if kept_place
        else "a new price or more shares, so it enters again"
    )
    return (
        f"replaced, now {event.open:,} open at {_limit(event.price)}{mark}. {terms.BOOK}: {place}"
    )


def repriced(event: OrderRepriced, order: OrderAccepted) -> str:
    offence = "cross" if event.was != event.bound else "lock"
    return (
        f"repriced to {dollars(event.price)}, {terms.LOCKING}: "
        f"{terms.quotes(event.venue, order.side, event.bound)}, "
        f"which its limit of {dollars(event.was)} would {offence}"
    )


def flashed(event: OrderFlashed) -> str:
    return (
        f"{event.size:,} flashed at {dollars(event.price)}, {terms.FLASH}: what it could not trade "
        f"here is displayed for {terms.span(event.until - event.time)}, outside our quote"
    )


def flash_ended(event: FlashEnded, order: OrderAccepted) -> str:
    national = terms.national(order.side)
    price = event.national_price
    now = f"the {national} is now {dollars(price)}" if price else f"there is no {national}"
    return (
        f"stays at its limit, {terms.FLASH}: its flash is over and {now}, so it is not marketable"
    )


def routed(event: OrderRouted) -> str:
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
