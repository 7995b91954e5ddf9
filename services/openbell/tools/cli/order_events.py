"""Picks out one order's events, and describes them for `openbell order`."""

from decimal import Decimal

from openbell.sdk.client import types

_MARKS = {None: "", "short": " short", "exempt": " short exempt"}


def is_about(event: types.Event, id: str) -> bool:
    if isinstance(event, types.Trade | types.Broken):
        return id in (event.buy, event.sell)
    # A rejection repeats only the start of an id that is too long.
    named = getattr(event, "id", "")
    return named == id or (isinstance(event, types.Rejected) and named == id[:64])


def is_pending(events: list[types.Event]) -> bool:
    """Whether the order was routed or flashed, so that more events are about to come."""
    if not any(isinstance(event, types.Routed | types.Flashed) for event in events):
        return False
    last = events[-1]
    if isinstance(last, types.Trade):
        return bool(last.buy_open or last.sell_open)
    return not isinstance(last, types.Cancelled | types.Repriced)


def describe(event: types.Event) -> str:
    match event:
        case types.Accepted():
            collar = f", collared at ${event.collar}" if event.collar else ""
            side = event.side + _MARKS[event.short]
            terms = f"{side} {event.size:,} {event.symbol} at {_limit(event.price)}"
            return f"accepted   {event.id}: {terms}{_peg(event)}{_stop(event.stop)}{collar}"
        case types.Triggered():
            return f"triggered  {event.id}: a print at ${event.price} reached ${event.stop}"
        case types.Broken():
            ids = "; ".join(filter(None, (event.buy, event.sell)))
            return f"broken     {ids}: {event.size:,} at ${event.price}"
        case types.Trade():
            own = [(event.buy, "bought", event.buy_open), (event.sell, "sold", event.sell_open)]
            where = "" if event.venue == "HOME" else f" on {event.venue}"
            return "traded     " + "; ".join(
                f"{id}: {verb} {event.size:,} at ${event.price}{where}, {open:,} open"
                for id, verb, open in own
                if id is not None
            )
        case types.Cancelled():
            return f"cancelled  {event.id}: {event.size:,} shares ({event.reason})"
        case types.Replaced():
            terms = f"{event.open:,} open at {_limit(event.price)}{_stop(event.stop)}"
            return f"replaced   {event.id}: {terms}"
        case types.Repriced():
            cause = f" ({event.cause})" if event.cause else ""
            return f"repriced   {event.id}: now ${event.price}{cause}"
        case types.Flashed():
            return f"flashed    {event.id}: {event.size:,} at ${event.price}"
        case types.Routed():
            return f"routed     {event.id}: {event.size:,} to {event.venue} at ${event.price}"
    assert isinstance(event, types.Rejected)
    return f"rejected   {event.id}: {event.detail} ({event.reason})"


def _peg(event: types.Accepted) -> str:
    if event.peg is None:
        return ""
    offset = f" {event.offset:+}" if event.offset else ""
    return f", {event.peg} peg{offset}" + (f", capped at ${event.cap}" if event.cap else "")


def _stop(price: Decimal | None) -> str:
    return "" if price is None else f", once a print reaches ${price}"


def _limit(price: Decimal | None) -> str:
    return "the market" if price is None else f"${price}"
