"""Native reports as the public event types. Each proto field becomes the attribute of its name."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from openbell.domain import terms
from openbell.sdk.client import types
from openbell.wire.v1.orders_pb2 import Report

_EPOCH = datetime(1970, 1, 1, tzinfo=ZoneInfo("America/New_York"))
_PRICES = {"price", "collar", "far_price", "reference_price"}
_ORDER_IDS = {"buy", "sell"}
_TYPES: dict[str | None, type[types.Event]] = {
    "accepted": types.Accepted,
    "trade": types.Trade,
    "cancelled": types.Cancelled,
    "replaced": types.Replaced,
    "rejected": types.Rejected,
    "repriced": types.Repriced,
    "flashed": types.Flashed,
    "routed": types.Routed,
    "session": types.SessionChange,
    "state": types.StateChange,
    "imbalance": types.Imbalance,
}


def to_events(reports: list[Report]) -> list[types.Event]:
    events = []
    for report in reports:
        kind = report.WhichOneof("kind")
        if kind is not None and kind in _TYPES:
            body = getattr(report, kind)
            fields = {field.name: _value(body, field) for field in body.DESCRIPTOR.fields}
            time = to_datetime(report.time_ns)
            events.append(_TYPES[kind](time=time, symbol=report.symbol, **fields))
    return events


def to_book(symbol: str, state: int, session: int, orders: list[Any]) -> types.Book:
    """`orders` are `Resting` reports or `OrderAdded` feed updates, in priority order."""
    bids, asks = (
        tuple(
            types.Resting(id=getattr(o, "id", None), ref=o.ref, price=Decimal(o.price), size=o.size)
            for o in orders
            if o.side == side
        )
        for side in (terms.Side.BUY, terms.Side.SELL)
    )
    state_name, session_name = terms.State(state).name.lower(), terms.Session(session).name.lower()
    return types.Book(symbol=symbol, state=state_name, session=session_name, bids=bids, asks=asks)


def to_datetime(time: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time // 1000)


def _value(body: Any, field: Any) -> Any:
    value = getattr(body, field.name)
    if field.enum_type is not None:
        return getattr(terms, field.enum_type.name)(value).name.lower() if value else None
    if field.name in _PRICES:
        return Decimal(value) if value else None
    if field.name in _ORDER_IDS:
        return value or None
    return None if field.has_presence and not body.HasField(field.name) else value
