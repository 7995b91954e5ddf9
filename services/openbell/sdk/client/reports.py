"""Native reports as the public event types. Each proto field becomes the attribute of its name."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from openbell.domain import terms
from openbell.sdk.client import types
from openbell.wire.v1.feed_pb2 import Update
from openbell.wire.v1.orders_pb2 import Report
from openbell.wire.v1.status_pb2 import Bands

LIMIT_SIDES: dict[int, str] = {terms.Side.BUY: "up", terms.Side.SELL: "down"}

_EPOCH = datetime(1970, 1, 1, tzinfo=ZoneInfo("America/New_York"))
_RANGE = ("reference", "lower", "upper")
_PRICES = {
    *("price", "collar", "far_price", "reference_price", "offset", "cap", "stop", *_RANGE),
    *("index", "prior_close", "level", "level_1", "level_2", "level_3", "bid", "ask"),
}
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
    "triggered": types.Triggered,
    "broken": types.Broken,
    "bands": types.Bands,
    "limit_state": types.LimitState,
    "auction_collar": types.AuctionCollar,
    "short_sale_test": types.ShortSaleTest,
    "index_level": types.IndexLevel,
    "breaker_levels": types.BreakerLevels,
    "breaker": types.Breaker,
}
MARKET_WIDE = frozenset({"session", "breaker_levels", "breaker"})
NOTICES = MARKET_WIDE | {
    *("state", "imbalance", "bands", "limit_state", "auction_collar", "short_sale_test")
}
"""The kinds that both the feed and a watch carry."""
_PUBLIC = NOTICES | {"quote", "sale", "broken"}


def to_events(reports: list[Report]) -> list[types.Event]:
    return [event for report in reports if (event := to_event(report)) is not None]


def to_event(report: Report) -> types.Event | None:
    """None for a kind that is not public, or that only a later release has."""
    kind = report.WhichOneof("kind")
    if kind is None or kind not in _TYPES:
        return None
    time, account = to_datetime(report.time_ns), report.account or None
    return _TYPES[kind](time=time, symbol=report.symbol, account=account, **_fields(report, kind))


def to_public_event(update: Update) -> types.Event | None:
    """None for an update that only changes the book."""
    kind = update.WhichOneof("kind")
    if kind not in _PUBLIC:
        return None
    assert kind is not None
    time, fields = to_datetime(update.time_ns), _fields(update, kind)
    if kind == "quote":
        return types.Quote(time=time, symbol=update.symbol, **fields)
    if kind not in ("sale", "broken"):
        return _TYPES[kind](
            time=time, symbol="" if kind in MARKET_WIDE else update.symbol, **fields
        )
    both = {name: fields[name] for name in ("match", "size", "price")}
    both |= {"time": time, "symbol": update.symbol, "buy": None, "sell": None, "public": True}
    if kind == "broken":
        return types.Broken(**both)
    cross = fields["cross"]
    return types.Trade(**both, buy_open=None, sell_open=None, taker=None, cross=cross, venue="HOME")


def to_book(
    symbol: str,
    state: int,
    session: int,
    orders: list[Any],
    bands: Bands | None = None,
    short_sale_test: bool = False,
) -> types.Book:
    """`orders` are `Resting` reports, in priority order."""
    bids, asks = (
        tuple(
            types.Resting(id=o.id, ref=o.ref, price=Decimal(o.price), size=o.size)
            for o in orders
            if o.side == side
        )
        for side in (terms.Side.BUY, terms.Side.SELL)
    )
    state_name, session_name = terms.State(state).name.lower(), terms.Session(session).name.lower()
    prices = {name: Decimal(getattr(bands, name)) for name in _RANGE if getattr(bands, name, "")}
    return types.Book(
        symbol=symbol,
        state=state_name,
        session=session_name,
        bids=bids,
        asks=asks,
        short_sale_test=short_sale_test,
        **prices,
    )


def to_datetime(time: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time // 1000)


@cache
def _choice(enum: Any, number: int) -> str:
    """CANCEL_REASON_USER is "user". A value that only a later release has is "unknown"."""
    if number not in enum.values_by_number:
        return "unknown"
    prefix = enum.values_by_number[0].name.removesuffix("UNSPECIFIED")
    return str(enum.values_by_number[number].name.removeprefix(prefix).lower())


def _fields(message: Report | Update, kind: str) -> dict[str, Any]:
    body = getattr(message, kind)
    fields = {field.name: field_value(body, field) for field in body.DESCRIPTOR.fields}
    if kind == "limit_state":
        fields["side"] = LIMIT_SIDES.get(body.side)
    return fields


def field_value(body: Any, field: Any) -> Any:
    value = getattr(body, field.name)
    if field.enum_type is not None:
        return _choice(field.enum_type, value) if value else None
    if field.name in _PRICES and isinstance(value, str):  # A breaker's level is a number.
        return Decimal(value) if value else None
    if field.name in _ORDER_IDS or field.name.endswith("_account"):
        return value or None
    return None if field.has_presence and not body.HasField(field.name) else value
