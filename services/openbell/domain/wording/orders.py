"""What happens to an order, other than a fill, a cancellation or a rejection."""

from openbell.domain import terms as flags
from openbell.domain.accounts import ANONYMOUS_FIRM
from openbell.domain.events import (
    BandsChanged,
    FlashEnded,
    OrderAccepted,
    OrderFlashed,
    OrderReplaced,
    OrderRepriced,
    OrderRouted,
    RouteCompleted,
    StopTriggered,
)
from openbell.domain.prices import NO_PRICE, dollars, round_down, round_up
from openbell.domain.terms import Cause, Cross, Peg, ShortSale, Side, Tif
from openbell.domain.times import format_time_of_day
from openbell.domain.wording import crosses, terms

_MARKS = {ShortSale.NONE: "", ShortSale.SHORT: " short", ShortSale.EXEMPT: " short exempt"}
_FLAGS = {
    flags.HIDDEN: "hidden",
    flags.POST_ONLY: "post-only",
    flags.ISO: "ISO",
    flags.FLASH: "flash",
    flags.SCAN: "routable",
    flags.IMBALANCE_ONLY: "imbalance-only",
}


def accepted(order: OrderAccepted) -> str:
    asked = order.terms
    notes = {  # Each is given only if its value is true.
        f"pegged to {_followed(order)}": asked.peg,
        f"capped at {dollars(asked.own_limit)}": asked.peg and asked.own_limit,
        f"once a print reaches its stop of {dollars(asked.stop)}": asked.stop,
        asked.tif.name.lower(): asked.tif is not Tif.DAY,
        **{name: asked.flags & flag for flag, name in _FLAGS.items()},
        f"showing {asked.show:,}": asked.show,
        f"at least {asked.min_size:,}": asked.min_size,
        f"self-match {asked.self_match.name.lower()}": asked.self_match,
        f"until {format_time_of_day(asked.until)}": asked.until,
        f"for {order.firm}": order.firm != ANONYMOUS_FIRM,
        f"collared at {dollars(order.collar)}": order.collar,
    }
    verb = order.side.name.lower() + _MARKS[asked.short_sale]
    words = f"{verb} {order.size:,} {order.symbol} at {_limit(order.price)}"
    return ", ".join([words, *filter(notes.get, notes)])


def replaced(event: OrderReplaced, kept_place: bool, mark_changed: bool) -> str:
    mark = f", marked{_MARKS[event.short_sale] or ' long'}" if mark_changed else ""
    mark += f", with its own limit at {dollars(event.own_limit)}" if event.own_limit else ""
    mark += f", with its stop at {dollars(event.stop)}" if event.stop else ""
    place = (
        "the same price and no more shares, so it keeps its place"
        if kept_place
        else "a new price or more shares, so it enters again"
    )
    return (
        f"replaced, now {event.open:,} open at {_limit(event.price)}{mark}. {terms.BOOK}: {place}"
    )


def repriced(event: OrderRepriced, order: OrderAccepted, bands: BandsChanged | None) -> str:
    if event.cause is Cause.PEG:
        why = f"{terms.PEGS}: {_why_peg_moved(event, order, bands)}"
    else:
        why = _why_repriced(event, order)
    return f"repriced to {dollars(event.price)}, {why}"


def _why_repriced(event: OrderRepriced, order: OrderAccepted) -> str:
    was, bound, buys = dollars(event.was), dollars(event.bound), order.side is Side.BUY
    if event.cause is Cause.BAND:
        band = terms.band(order.side, event.bound)
        return f"{terms.BANDS}: {was} is {'above' if buys else 'below'} {band}"
    if event.cause is Cause.SHORT_SALE_TEST:
        return f"{terms.SHORT_SALES}: {_why_short_moved(event)}"
    if event.cause is Cause.LATE_FOR_CROSS:
        opens = order.terms.cross is Cross.OPEN
        among = "reference price and the prior close" if opens else "two reference prices"
        return (
            f"as it is late for the {crosses.NAMES[order.terms.cross]}: its limit of {was} is "
            f"beyond {bound}, the {'higher' if buys else 'lower'} of the {among}"
        )
    offence = "cross" if event.was != event.bound else "lock"
    quote = terms.quotes(event.venue, order.side, event.bound)
    return f"{terms.LOCKING}: {quote}, which its limit of {was} would {offence}"


def _why_short_moved(event: OrderRepriced) -> str:
    was, bid = dollars(event.was), f"the national best bid, {dollars(event.bound)}"
    if not event.bound:
        return f"no bid holds it at {was} any longer, so it goes back towards its own limit"
    if event.price > event.was:
        return f"at {was} a short sale would be at or below {bid}"
    return f"it follows {bid}, down from {was}, but not past its own limit or a band"


def _why_peg_moved(event: OrderRepriced, order: OrderAccepted, bands: BandsChanged | None) -> str:
    now = f"it was at {dollars(event.was)}, and follows {_followed(order, event.bound)}"
    asked = event.bound + order.terms.offset
    if event.price in (asked, round_down(asked) if order.side is Side.BUY else round_up(asked)):
        return now
    if event.price == order.terms.own_limit:
        return f"{now}, as far as its cap"
    if bands and event.price == (bands.upper if order.side is Side.BUY else bands.lower):
        return f"{now}, as far as {terms.band(order.side, event.price)}"
    short = " and the short sale test allow" if event.short_sale is ShortSale.SHORT else " allows"
    return f"{now}, as far as the best away {terms.contra(order.side)}{short}"


def _followed(peg: OrderAccepted, price: int = NO_PRICE) -> str:
    """Such as: the national best bid of $10.00 less $0.01."""
    bid = (peg.terms.peg is Peg.PRIMARY) == (peg.side is Side.BUY)
    name = f"the national best {'bid' if bid else 'offer'}"
    words = "the midpoint" if peg.terms.peg is Peg.MIDPOINT else name
    if price:
        words += f" of {dollars(price)}"
    if offset := peg.terms.offset:
        words += f" {'plus' if offset > 0 else 'less'} {dollars(abs(offset))}"
    return words


def triggered(event: StopTriggered, order: OrderAccepted, limit: int) -> str:
    collar = f", collared at {dollars(event.collar)}" if event.collar else ""
    return (
        f"triggered: a print at {dollars(event.print_price)} is at or "
        f"{'above' if order.side is Side.BUY else 'below'} its stop of {dollars(event.stop)}, "
        f"so it enters at {_limit(limit)}{collar}"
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
