"""Events as native reports.

The four frequent kinds are written as bytes, with the field numbers of orders.proto. The others are
keyword arguments for the library's Report.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, CancelDetail, Crossed, FlashEnded,
KillSwitched, Listed, Marked, NoteJournaled, OrderAdded, OrderReduced, PositionSet, ReserveRefilled,
RouteCompleted, RulesSet, StartOfDay.
"""

from collections.abc import Callable
from typing import Any, Final, final

from librt.strings import BytesWriter

from openbell.domain import events
from openbell.domain.shards import ONE_SHARD
from openbell.domain.terms import Cause, Peg, ShortSale
from openbell.domain.wording import rejections
from openbell.protocols.native import values as public
from openbell.protocols.native.protobuf import (
    write_message,
    write_number,
    write_optional,
    write_string,
)
from openbell.protocols.native.values import Fields, price_text
from openbell.wire.v1.orders_pb2 import Report

TAG_PREFIX: Final = "tag:"
"""Marks a gateway context as a client's tag. Clock moves and other ports have contexts too."""

FRAME_REPORTS: Final = 4096

_REPRICE_CAUSES = (Cause.BAND, Cause.SHORT_SALE_TEST, Cause.PEG, Cause.LATE_FOR_CROSS)


@final
class ReportBatch:
    """Reports for one reader. A `seq` of 0 gives a report no number."""

    def __init__(self) -> None:
        self.last_seq = 0
        self._count = 0
        self._full_frames: Final[list[bytes]] = []
        self._frame: Final = BytesWriter()
        self._report: Final = BytesWriter()
        self._body: Final = BytesWriter()

    def frames(self) -> list[bytes]:
        """Each is a serialized ServerFrame, without its length."""
        return self._full_frames + ([self._frame.getvalue()] if len(self._frame) else [])

    def add(self, event: events.EngineEvent, seq: int, account: str, mark: ShortSale) -> None:
        """For any kind but a trade. `mark` is for an event that lacks its order's mark."""
        tag = ""
        if isinstance(event, events.OrderAccepted):
            _write_accepted(self._body, event)
            self._begin(seq, event.time, event.symbol, 4)
        elif isinstance(event, events.OrderCancelled):
            _write_cancelled(self._body, event)
            self._begin(seq, event.time, event.symbol, 6)
            tag = _tag(event.account, event.gateway_context)
        elif isinstance(event, events.OrderReplaced):
            _write_replaced(self._body, event)
            self._begin(seq, event.time, event.symbol, 7)
            tag = _tag(event.account, event.gateway_context)
        else:
            fields = _BODIES[type(event)](event)
            if mark is not ShortSale.NONE:
                [body] = fields.values()
                body["short"] = mark
            self._add_fields(event, seq, fields | {"account": account})
            return
        write_string(self._report, 28, account)
        write_string(self._report, 29, tag)
        self._end(seq)

    def add_trade(
        self,
        trade: events.Traded | events.TradeBroken,
        seq: int,
        buy: bool,
        sell: bool,
        named: bool,
    ) -> None:
        """It shows only the orders of the sides that are true, and if `named`, their accounts."""
        if isinstance(trade, events.Traded):
            _write_trade(self._body, trade, buy, sell, named)
            self._begin(seq, trade.time, trade.symbol, 5)
            self._end(seq)
        elif isinstance(trade, events.TradeBroken):
            self._add_fields(trade, seq, _broken(trade, buy, sell, named))

    def _add_fields(self, event: Any, seq: int, fields: Fields) -> None:
        report = Report(seq=seq, time_ns=event.time, symbol=getattr(event, "symbol", ""), **fields)
        self._report.write(report.SerializeToString())
        self._end(seq)

    def _begin(self, seq: int, time: int, symbol: str, kind: int) -> None:
        """`kind` is the number of the Report's field that takes the body."""
        write_number(self._report, 1, seq)
        write_number(self._report, 2, time)
        write_string(self._report, 3, symbol)
        write_message(self._report, kind, self._body)

    def _end(self, seq: int) -> None:
        write_message(self._frame, 2, self._report)
        self.last_seq = seq
        self._count += 1
        if self._count % FRAME_REPORTS == 0:
            self._full_frames.append(self._frame.getvalue())
            self._frame.truncate(0)


def _write_accepted(out: BytesWriter, event: events.OrderAccepted) -> None:
    terms = event.terms
    write_string(out, 1, event.id)
    write_number(out, 2, event.ref)
    write_number(out, 3, event.side)
    write_number(out, 4, event.size)
    _write_price(out, 5, event.price)
    write_number(out, 6, terms.tif)
    _write_price(out, 7, event.collar)
    write_number(out, 8, terms.short_sale)
    if terms.peg is not Peg.NONE:
        write_number(out, 9, terms.peg)
        _write_price(out, 10, terms.offset)
        _write_price(out, 11, terms.own_limit)
    _write_price(out, 12, terms.stop)


def _write_trade(
    out: BytesWriter, trade: events.Traded, buy: bool, sell: bool, named: bool
) -> None:
    write_number(out, 1, trade.match)
    write_number(out, 2, trade.size)
    _write_price(out, 3, trade.price)
    write_number(out, 4, trade.taker)
    write_number(out, 5, trade.cross)
    if buy and trade.buy_id:
        write_string(out, 6, trade.buy_id)
        write_optional(out, 7, trade.buy_open)
    if sell and trade.sell_id:
        write_string(out, 8, trade.sell_id)
        write_optional(out, 9, trade.sell_open)
    write_string(out, 10, trade.venue)
    if sell:
        write_number(out, 11, trade.short_sale)
    if named:
        write_string(out, 12, trade.buy_account if buy else "")
        write_string(out, 13, trade.sell_account if sell else "")


def _write_cancelled(out: BytesWriter, event: events.OrderCancelled) -> None:
    write_string(out, 1, event.id)
    write_number(out, 2, event.size)
    write_number(out, 3, event.open)
    write_number(out, 4, event.reason)
    write_number(out, 5, event.short_sale)


def _write_replaced(out: BytesWriter, event: events.OrderReplaced) -> None:
    write_string(out, 1, event.id)
    write_number(out, 2, event.ref)
    write_number(out, 3, event.size)
    write_number(out, 4, event.open)
    _write_price(out, 5, event.price)
    write_number(out, 6, event.short_sale)
    _write_price(out, 7, event.stop)


def _write_price(out: BytesWriter, field: int, price: int) -> None:
    if price:
        write_string(out, field, price_text(price))


def _broken(event: events.TradeBroken, buy: bool, sell: bool, named: bool) -> Fields:
    body: Fields = {"match": event.match, "size": event.size, "price": price_text(event.price)}
    if buy:
        body |= {"buy": event.buy_id, "buy_account": event.buy_account if named else ""}
    if sell:
        body |= {"sell": event.sell_id, "sell_account": event.sell_account if named else ""}
        body["short"] = event.short_sale
    return {"broken": body}


def _repriced(event: events.OrderRepriced) -> Fields:
    body: Fields = {"id": event.id, "ref": event.ref, "price": price_text(event.price)}
    if event.cause in _REPRICE_CAUSES:
        body["cause"] = f"REPRICE_CAUSE_{event.cause.name}"
    return {"repriced": body | {"short": event.short_sale}}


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


def _tag(account: str, context: str) -> str:
    is_tag = context != "" and "/" not in account and context.startswith(TAG_PREFIX)
    return context.removeprefix(TAG_PREFIX) if is_tag else ""


def _rejected(event: events.RequestRejected) -> Fields:
    detail = rejections.why(event)
    body = {"id": event.id, "action": event.action, "reason": event.reason, "detail": detail}
    return {"rejected": body, "tag": _tag(event.account, event.gateway_context)}


def _priced(body: str, *names: str) -> Callable[[Any], Fields]:
    """For a rare kind, whose report has the event's price and the attributes that are named."""
    return lambda event: {
        body: {"price": price_text(event.price)} | {name: getattr(event, name) for name in names}
    }


_BODIES: dict[type[events.EngineEvent], Callable[[Any], Fields]] = {
    events.RequestRejected: _rejected,
    events.OrderRepriced: _repriced,
    events.StopTriggered: _triggered,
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

_WRITTEN = (events.OrderAccepted, events.OrderCancelled, events.OrderReplaced)

REPORTED: Final = frozenset({*_BODIES, *_WRITTEN, events.Traded, events.TradeBroken})
