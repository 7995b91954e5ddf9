"""An event as a native report, in the form of keyword arguments for the protobuf Report.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, CancelDetail, Crossed, FlashEnded,
KillSwitched, Listed, Marked, NoteJournaled, OrderAdded, OrderReduced, PositionSet, ReserveRefilled,
RouteCompleted, RulesSet, StartOfDay.
"""

from collections.abc import Callable
from typing import Any, Final

from openbell.domain import events
from openbell.domain.shards import ONE_SHARD
from openbell.domain.terms import Cause, ShortSale
from openbell.domain.wording import rejections
from openbell.protocols.native import values as public
from openbell.protocols.native.values import Fields, price_text

TAG_PREFIX: Final = "tag:"
"""Marks a gateway context as a client's tag. Clock moves and other ports have contexts too."""

_REPRICE_CAUSES = (Cause.BAND, Cause.SHORT_SALE_TEST, Cause.PEG, Cause.LATE_FOR_CROSS)


def report(event: Any) -> Fields:
    """For a trade this names both orders, which only an operator may see. See `trade`."""
    fields = _BODIES[type(event)](event)
    fields["time_ns"] = event.time
    fields["symbol"] = getattr(event, "symbol", "")
    return fields


def trade(event: events.Traded, buy: bool, sell: bool) -> Fields:
    """A trade with only the orders of the sides that are named."""
    fields = report(event)
    body = fields["trade"]
    if not buy:
        del body["buy"], body["buy_open"]
    if not sell:
        del body["sell"], body["sell_open"]
        if event.short_sale is not ShortSale.NONE:
            del body["short"]
    return fields


def broken(event: events.TradeBroken, buy: bool, sell: bool) -> Fields:
    fields = report(event)
    body = fields["broken"]
    if not buy:
        del body["buy"]
    if not sell:
        del body["sell"], body["short"]
    return fields


def _accepted(event: events.OrderAccepted) -> Fields:
    terms = event.terms
    body: Fields = {
        "id": event.id,
        "ref": event.ref,
        "side": event.side,
        "size": event.size,
        "price": price_text(event.price),
        "tif": terms.tif,
        "collar": price_text(event.collar),
    }
    if not terms.is_plain:
        body["short"] = terms.short_sale
        body["stop"] = price_text(terms.stop)
        if terms.peg:
            body["peg"] = terms.peg
            body["offset"] = price_text(terms.offset)
            body["cap"] = price_text(terms.own_limit)
    return {"accepted": body}


def _trade(event: events.Traded) -> Fields:
    body: Fields = {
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
    return {"trade": _marked(body, event.short_sale)}


def _broken(event: events.TradeBroken) -> Fields:
    orders = {"buy": event.buy_id, "sell": event.sell_id, "short": event.short_sale}
    body: Fields = {"match": event.match, "size": event.size, "price": price_text(event.price)}
    return {"broken": body | orders}


def _cancelled(event: events.OrderCancelled) -> Fields:
    body = {"id": event.id, "size": event.size, "open": event.open, "reason": event.reason}
    fields: Fields = {"cancelled": _marked(body, event.short_sale)}
    return _tagged(fields, event.account, event.gateway_context)


def _replaced(event: events.OrderReplaced) -> Fields:
    body: Fields = {
        "id": event.id,
        "ref": event.ref,
        "size": event.size,
        "open": event.open,
        "price": price_text(event.price),
    }
    if event.stop:
        body["stop"] = price_text(event.stop)
    fields: Fields = {"replaced": _marked(body, event.short_sale)}
    return _tagged(fields, event.account, event.gateway_context)


def _repriced(event: events.OrderRepriced) -> Fields:
    body: Fields = {"id": event.id, "ref": event.ref, "price": price_text(event.price)}
    if event.cause in _REPRICE_CAUSES:
        body["cause"] = f"REPRICE_CAUSE_{event.cause.name}"
    return {"repriced": _marked(body, event.short_sale)}


def _triggered(event: events.StopTriggered) -> Fields:
    return {
        "triggered": {
            "id": event.id,
            "ref": event.ref,
            "stop": price_text(event.stop),
            "price": price_text(event.print_price),
            "collar": price_text(event.collar),
        }
    }


def _book_end(event: events.BookEnd) -> Fields:
    body = {"state": event.state, "session": event.session}
    bands = public.bands(event) if event.upper else {}
    return {"book_end": body | bands | {"short_sale_test": event.short_sale_test}}


def _marked(body: Fields, mark: ShortSale) -> Fields:
    """Most orders have no mark, and each field that is given costs time."""
    if mark is not ShortSale.NONE:
        body["short"] = mark
    return body


def _tagged(fields: Fields, account: str, context: str) -> Fields:
    if context and "/" not in account and context.startswith(TAG_PREFIX):
        fields["tag"] = context.removeprefix(TAG_PREFIX)
    return fields


def _rejected(event: events.RequestRejected) -> Fields:
    detail = rejections.why(event)
    body = {"id": event.id, "action": event.action, "reason": event.reason, "detail": detail}
    return _tagged({"rejected": body}, event.account, event.gateway_context)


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
    events.OrderRepriced: _repriced,
    events.StopTriggered: _triggered,
    events.TradeBroken: _broken,
    events.OrderFlashed: _priced("flashed", "id", "size"),
    events.OrderRouted: _priced("routed", "id", "venue", "size"),
    events.StateChanged: public.state_change,
    events.SessionChanged: public.session_change,
    events.ImbalanceIndicator: public.imbalance,
    events.BandsChanged: public.bands,
    events.LimitStateChanged: public.limit_state,
    events.AuctionCollarSet: public.auction_collar,
    events.ShortSaleTestChanged: public.short_sale_test,
    events.IndexChanged: public.index_level,
    events.BreakerLevelsSet: public.breaker_levels,
    events.BreakerTripped: public.breaker,
    events.MassCancelled: lambda event: {"cancelled_all": {"id": event.id, "count": event.count}},
    events.Settled: lambda event: {"settled": {"id": event.id.removeprefix(ONE_SHARD)}},
    events.RestingOrder: _priced("resting", "id", "ref", "side", "size"),
    events.BookEnd: _book_end,
}

REPORTED = frozenset(_BODIES)
