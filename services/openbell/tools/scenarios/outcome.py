"""Events as the objects that `play --json` prints and `expect` is compared with.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, BreakerLevelsSet, CancelDetail, Crossed,
FlashEnded, KillSwitched, Listed, Marked, MassCancelled, NoteJournaled, OrderAdded, OrderReduced,
PositionSet, ReserveRefilled, RouteCompleted, RulesSet, SessionChanged, Settled, StartOfDay.
"""

from collections.abc import Callable
from enum import Enum
from typing import Any

from openbell.domain import events
from openbell.domain.events import EngineEvent
from openbell.domain.prices import format_price
from openbell.domain.terms import Side
from openbell.domain.times import format_time_of_day
from openbell.domain.wording import rejections
from openbell.protocols.native.values import is_a_change
from openbell.sdk.client.reports import LIMIT_SIDES

Outcome = dict[str, Any]

# Each kind, its event, and its fields.
KINDS: dict[str, tuple[type[EngineEvent], list[str]]] = {
    "accepted": (
        events.OrderAccepted,
        ["id", "side", "size", "price", "tif", "firm", "collar", "short", "peg", "stop"],
    ),
    "trade": (events.Traded, ["buy", "sell", "size", "price", "venue", "cross", "short"]),
    "cancelled": (events.OrderCancelled, ["id", "size", "reason", "short"]),
    "replaced": (events.OrderReplaced, ["id", "size", "open", "price", "short", "stop"]),
    "rejected": (events.RequestRejected, ["id", "reason", "action", "detail"]),
    "repriced": (events.OrderRepriced, ["id", "price", "cause", "short"]),
    "flashed": (events.OrderFlashed, ["id", "size", "price"]),
    "routed": (events.OrderRouted, ["id", "venue", "size", "price"]),
    "state": (events.StateChanged, ["state", "reason"]),
    "imbalance": (
        events.ImbalanceIndicator,
        ["cross", "price", "paired", "imbalance", "side", "far_price", "reference_price"],
    ),
    "bands": (events.BandsChanged, ["reference", "lower", "upper"]),
    "limit_state": (events.LimitStateChanged, ["side"]),
    "auction_collar": (events.AuctionCollarSet, ["reference", "lower", "upper", "extension"]),
    "short_sale_test": (events.ShortSaleTestChanged, ["active"]),
    "triggered": (events.StopTriggered, ["id"]),
    "broken": (events.TradeBroken, ["buy", "sell", "size", "price", "short"]),
    "index": (events.IndexChanged, ["index"]),
    "breaker": (events.BreakerTripped, ["level", "index"]),
    "book": (events.BookEnd, ["bids", "asks"]),
}
PRICES = {
    *("price", "collar", "far_price", "reference_price"),
    *("stop", "reference", "lower", "upper", "index"),
}

_ONLY_IF_SET = {"short", "peg", "stop", "cause"}
_NAMES = {event: name for name, (event, _) in KINDS.items()}
# The fields that are not the event's attribute of the same name.
_DERIVED: dict[str, Callable[[Any], Any]] = {
    "tif": lambda accepted: accepted.terms.tif,
    "peg": lambda accepted: accepted.terms.peg,
    "short": lambda event: getattr(event, "terms", event).short_sale,
    "stop": lambda event: getattr(event, "terms", event).stop,
    "index": lambda event: event.level if isinstance(event, events.IndexChanged) else event.index,
    "buy": lambda trade: trade.buy_id or None,
    "sell": lambda trade: trade.sell_id or None,
    "detail": rejections.why,
}


def outcomes(happened: list[EngineEvent], symbols: list[str]) -> list[Outcome]:
    found = []
    symbol_of: dict[str, str] = {}
    only_symbol = symbols[0] if len(symbols) == 1 else None
    book: dict[str, list[Any]] = {"bids": [], "asks": []}
    for event in happened:
        if isinstance(event, events.OrderAccepted):
            symbol_of[event.id] = event.symbol
        if isinstance(event, events.RestingOrder):
            side = "bids" if event.side is Side.BUY else "asks"
            book[side].append([event.id, format_price(event.price), event.size])
        elif isinstance(event, events.BookEnd):
            found.append(_head(event) | book)
            book = {"bids": [], "asks": []}
        elif isinstance(event, events.ShortSaleTestChanged) and not is_a_change(event):
            continue
        elif type(event) in _NAMES:
            _, names = KINDS[_NAMES[type(event)]]
            fields = {name: _field(event, name) for name in names}
            outcome = _head(event) | {k: v for k, v in fields.items() if v or k not in _ONLY_IF_SET}
            if isinstance(event, events.RequestRejected) and not event.symbol:
                # A cancel, a replace or a break names no symbol, so neither does its rejection.
                outcome["symbol"] = symbol_of.get(event.id, only_symbol)
            found.append(outcome)
    return found


def _head(event: Any) -> Outcome:
    time = format_time_of_day(event.time)
    return {"event": _NAMES[type(event)], "time": time, "symbol": getattr(event, "symbol", None)}


def _field(event: EngineEvent, name: str) -> Any:
    value = _DERIVED[name](event) if name in _DERIVED else getattr(event, name)
    if isinstance(event, events.LimitStateChanged):
        return LIMIT_SIDES.get(event.side)
    if isinstance(value, Enum):
        return value.name.lower() if value.value else None
    if name in PRICES:
        return format_price(value) if value else None
    return value
