"""An event as a native report, in the form of keyword arguments for the protobuf Report.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, CancelDetail, Crossed, FlashEnded,
KillSwitched, Listed, Marked, OrderAdded, OrderReduced, RouteCompleted, RulesSet, StartOfDay.
"""

from collections.abc import Callable
from typing import Any

from openbell.domain import events
from openbell.domain.wording import rejections
from openbell.protocols.native import values as public
from openbell.protocols.native.values import Fields, price_text


def report(event: Any) -> Fields:
    """For a trade this names both orders, which only an operator may see. See `trade`."""
    fields = _BODIES[type(event)](event)
    fields["time_ns"] = event.time
    fields["symbol"] = getattr(event, "symbol", "")
    return fields


def trade(event: events.Traded, account: str) -> Fields:
    """A trade as that account may see it, without the other side's order."""
    fields = report(event)
    body = fields["trade"]
    if event.buy_account != account:
        del body["buy"], body["buy_open"]
    if event.sell_account != account:
        del body["sell"], body["sell_open"]
    return fields


def _accepted(event: events.OrderAccepted) -> Fields:
    return {
        "accepted": {
            "id": event.id,
            "ref": event.ref,
            "side": event.side,
            "size": event.size,
            "price": price_text(event.price),
            "tif": event.terms.tif,
            "collar": price_text(event.collar),
        }
    }


def _trade(event: events.Traded) -> Fields:
    return {
        "trade": {
            "match": event.match,
            "size": event.size,
            "price": price_text(event.price),
            "taker": event.taker,
            "cross": event.cross,
            "buy": event.buy_id,
            "buy_open": event.buy_open if event.buy_id else None,
            "sell": event.sell_id,
            "sell_open": event.sell_open if event.sell_id else None,
            "venue": event.venue,
        }
    }


def _cancelled(event: events.OrderCancelled) -> Fields:
    body = {"id": event.id, "size": event.size, "open": event.open, "reason": event.reason}
    return {"cancelled": body}


def _replaced(event: events.OrderReplaced) -> Fields:
    return {
        "replaced": {
            "id": event.id,
            "ref": event.ref,
            "size": event.size,
            "open": event.open,
            "price": price_text(event.price),
        }
    }


def _rejected(event: events.RequestRejected) -> Fields:
    detail = rejections.why(event)
    body = {"id": event.id, "action": event.action, "reason": event.reason, "detail": detail}
    return {"rejected": body}


def _priced(body: str, *names: str) -> Callable[[Any], Fields]:
    """For a rare kind, whose report has the event's price and the attributes that are named."""
    return lambda event: {
        body: {"price": price_text(event.price)} | {name: getattr(event, name) for name in names}
    }


_BODIES: dict[type[events.EngineEvent], Callable[[Any], Fields]] = {
    events.OrderAccepted: _accepted,
    events.Traded: _trade,
    events.OrderCancelled: _cancelled,
    events.OrderReplaced: _replaced,
    events.RequestRejected: _rejected,
    events.OrderRepriced: _priced("repriced", "id", "ref"),
    events.OrderFlashed: _priced("flashed", "id", "size"),
    events.OrderRouted: _priced("routed", "id", "venue", "size"),
    events.StateChanged: public.state_change,
    events.SessionChanged: public.session_change,
    events.ImbalanceIndicator: public.imbalance,
    events.Settled: lambda event: {"settled": {"id": event.id}},
    events.RestingOrder: _priced("resting", "id", "ref", "side", "size"),
    events.BookEnd: lambda event: {"book_end": {"state": event.state, "session": event.session}},
}

REPORTED = frozenset(_BODIES)
