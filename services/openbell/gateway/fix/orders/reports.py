"""What the reports about orders say, using only values that standard FIX allows.

A negative tag is for FIX 4.4 alone: see `protocols/fix/translation.py`.
"""

from typing import Final

from openbell.domain.events import (
    MassCancelled,
    OrderAccepted,
    RequestRejected,
    StopTriggered,
    TradeBroken,
    Traded,
)
from openbell.domain.prices import NO_PRICE, dollars, format_price
from openbell.domain.terms import (
    HOME,
    IMBALANCE_ONLY,
    Action,
    Cross,
    Peg,
    RejectReason,
    ShortSale,
    Side,
    Tif,
)
from openbell.domain.wording import rejections
from openbell.gateway.fix.orders.context import FixContext
from openbell.gateway.fix.orders.order_state import FixOrderState, never_accepted
from openbell.gateway.fix.orders.report_writer import NONE, ExecutionReport, FixReport
from openbell.gateway.fix.orders.terms import UNDISCLOSED_SIDE, dump_terms, load_terms, pegs_in
from openbell.gateway.fix.timestamps import to_utc
from openbell.protocols.fix.constants import (
    IN_ALL_SYMBOLS,
    PEGGED,
    PEGS,
    SHORT_SALES,
    TIMES_IN_FORCE,
    MsgType,
    OrdStatus,
)
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.utc import format_utc
from openbell.protocols.ouch.codes import (
    IMBALANCE_ONLY_LIQUIDITY,
    MIDPOINT_LIQUIDITY,
    liquidity_flag,
)

_PEGS: Final = {peg: code for code, peg in PEGS.items()}
_SELLS: Final = {mark: code for code, mark in SHORT_SALES.items()}
_TIMES_IN_FORCE: Final = {TIMES_IN_FORCE[code]: code for code in "01235"}  # One code for each Tif.
# OrdRejReason (103).
_ORDER_REJECT_REASONS: Final = {
    RejectReason.UNKNOWN_SYMBOL: 1,
    RejectReason.CLOSED: 2,
    RejectReason.HALTED: 2,
    RejectReason.RISK: 3,
    RejectReason.LIMIT_PROTECTION: 3,
    RejectReason.TOO_LATE: 4,
    RejectReason.DUPLICATE_ID: 6,
}
# Those that FIX 4.4 adds: an incorrect quantity, and an unsupported order characteristic.
_ORDER_REJECT_REASONS_OF_44: Final = {
    RejectReason.BAD_SIZE: 13,
    RejectReason.BAD_COMBINATION: 11,
    RejectReason.NOT_IN_FORCE: 11,
}
# Either the gateway or matching may find these, and the client gets the same text from both.
_IN_FIX_WORDS: Final = {
    RejectReason.UNKNOWN_ORDER: "the account has no open order with this OrigClOrdID",
    RejectReason.DUPLICATE_ID: "the account has already used this ClOrdID today",
}


def terms_of(order: OrderAccepted) -> str:
    """FIX's terms for an order that came by another protocol, for its drop copy."""
    market, tif = order.price == NO_PRICE, order.terms.tif
    ord_type = ("5" if market else "B") if tif is Tif.CLOSE else ("1" if market else "2")
    terms = {40: ord_type, 54: "1" if order.side is Side.BUY else _SELLS[order.terms.short_sale]}
    if tif in _TIMES_IN_FORCE:
        terms[59] = _TIMES_IN_FORCE[tif]
    if order.terms.stop:
        terms |= {40: "3" if market else "4", 99: format_price(order.terms.stop)}
    elif order.terms.peg is not Peg.NONE:
        terms |= {40: PEGGED, 18: _PEGS[order.terms.peg]}
    if order.terms.offset:
        terms[211] = format_price(order.terms.offset)
    if order.terms.flags & IMBALANCE_ONLY:
        terms[9140] = "I"
    return dump_terms(terms)


def with_stop(terms: str, stop: int) -> str:
    return dump_terms(load_terms(terms).tags | {99: format_price(stop)})


def with_short_sale(terms: str, short_sale: ShortSale) -> str:
    """The terms, with a sell order's Side (54) changed to agree with the short sale mark."""
    tags = load_terms(terms).tags
    return (
        terms
        if tags[54] in ("1", _SELLS[short_sale])
        else dump_terms(tags | {54: _SELLS[short_sale]})
    )


def add_fill(report: ExecutionReport, trade: Traded, side: Side) -> None:
    report.last_size, report.last_price = trade.size, trade.price
    report.add(-527, str(trade.match) if trade.match else "")  # SecondaryExecID
    if trade.venue != HOME:
        report.add(30, trade.venue)  # LastMkt
        report.add(-851, "3")  # LastLiquidityInd: 1 is added, 2 removed, and 3 routed out.
        return
    if trade.cross is Cross.NONE:
        report.add(-851, "2" if trade.taker is side else "1")
    flag, terms = liquidity_flag(trade, side), load_terms(report.order.terms).tags
    if terms.get(9140) == "I":
        flag = IMBALANCE_ONLY_LIQUIDITY.get(flag, flag)
    elif pegs_in(terms.get(18, "")) == "M":
        flag = MIDPOINT_LIQUIDITY.get(flag, flag)
    report.add(9882, flag.decode())


def add_trade_cancel(report: ExecutionReport, broken: TradeBroken, fill_exec_id: str) -> None:
    """ExecTransType (20) 1 takes back the report that ExecRefID (19) names."""
    report.trans_type, report.last_size, report.last_price = 1, broken.size, broken.price
    why = f"broken: an operator broke trade {broken.match} (Rule 11890)"
    report.add_all({19: fill_exec_id, -527: broken.match, 58: why})


def add_trigger(report: ExecutionReport, stop: StopTriggered) -> None:
    report.add(58, f"triggered: a print at {dollars(stop.print_price)} reached the stop price")


def add_rejection(
    report: ExecutionReport, event: RequestRejected, request: FixContext | None
) -> None:
    """A duplicate has the first order's state, or the client would think that one had ended."""
    report.id = event.id
    report.add_all({103: _ORDER_REJECT_REASONS.get(event.reason, 0), 58: _why(event)})
    report.add_all({-103: _ORDER_REJECT_REASONS_OF_44.get(event.reason, "")})
    if request and report.order.status is OrdStatus.REJECTED:
        report.size, report.price = request.size, request.price


def cancel_reject(
    event: RequestRejected, request: FixContext | None, order: FixOrderState | None
) -> FixReport:
    # CxlRejReason (102): 0 is too late, 1 an unknown order, and 2 anything else.
    if event.reason is RejectReason.UNKNOWN_ORDER:
        reason = "0" if order and order.ref else "1"
    else:
        reason = "0" if event.reason is RejectReason.TOO_LATE else "2"
    report = FixReport(MsgType.CANCEL_REJECT)
    report.add(37, str(order.ref) if order and order.ref else NONE)
    report.add(11, request.id if request else event.id or NONE)
    report.add(41, request.original_id if request else event.id or NONE)
    report.add(39, order.status if order else OrdStatus.REJECTED)
    report.add(60, format_utc(to_utc(event.time)))
    report.add(434, "1" if event.action is Action.CANCEL else "2")  # CxlRejResponseTo
    report.add(102, reason)
    report.add(-102, "6" if event.reason is RejectReason.DUPLICATE_ID else "")
    report.add(58, _why(event))
    return report


def mass_cancelled(event: MassCancelled, request: FixContext, id: str) -> FixReport:
    """FIX 4.2 has no OrderMassCancelReport, so a user who has gone back to it gets a News."""
    report = FixReport(MsgType.NEWS)
    text = f"mass cancel {request.id} cancelled {event.count} of your orders"
    report.add_all({148: text, 33: 1, 58: text})
    _add_mass_cancel_report(report, request, id, event.time)
    report.add_all({-531: request.terms.tags.get(530, ""), -533: event.count})
    return report


def mass_cancel_reject(event: RequestRejected, request: FixContext, id: str) -> FixReport:
    """In FIX 4.2 it is a BusinessMessageReject."""
    # MassCancelRejectReason (532): 0 is not supported, and 1 an unknown security. The standard
    # also has 99 for any other, but makes the field one character, so QuickFIX rejects that.
    reason, why = 1 if event.reason is RejectReason.UNKNOWN_SYMBOL else 0, _why(event)
    report = FixReport(MsgType.BUSINESS_REJECT)
    report.add_all({372: MsgType.MASS_CANCEL, 379: request.id, 380: 0, 58: why})
    _add_mass_cancel_report(report, request, id, event.time)
    report.add_all({-531: 0, -532: reason, -58: why})
    return report


def _add_mass_cancel_report(report: FixReport, request: FixContext, id: str, time: int) -> None:
    asked = request.terms.tags
    report.add_all({-35: MsgType.MASS_CANCEL_REPORT, -11: request.id, -37: id})
    for tag in (526, 530, 55, 54):
        # A symbol would say that the other symbols' orders were left.
        if tag != 55 or asked.get(530) != IN_ALL_SYMBOLS:
            report.add(-tag, asked.get(tag, ""))
    report.add(-60, format_utc(to_utc(time)))


def order_status(order: FixOrderState) -> ExecutionReport:
    """FIX gives it ExecID 0 and ExecTransType (20) 3."""
    report = ExecutionReport(order, order.status, 0, 0, b"")
    report.trans_type = 3
    return report


def no_orders(request: FixMessage) -> FixReport:
    """The answer to a mass status request that finds nothing."""
    report = order_status(never_accepted("", request.get(55) or "[N/A]", ""))
    report.add(58, "no open orders")
    return report


def status(request: FixMessage, order: FixOrderState | None) -> FixReport:
    """The answer to an OrderStatusRequest."""
    id, terms = request.get(11), f"54={request.get(54) or UNDISCLOSED_SIDE}"
    report = order_status(order or never_accepted(id, request.get(55), terms))
    report.add(-790, request.get(790))  # OrdStatusReqID
    if order is None:
        report.size = "0"
        why = "unknown_order: the account has had no order with this ClOrdID today"
        report.add_all({103: 5, 58: why})
    elif id != order.latest_id:
        report.add(41, id)
    return report


def _why(event: RequestRejected) -> str:
    why = _IN_FIX_WORDS.get(event.reason) or rejections.why(event)
    return f"{event.reason.name.lower()}: {why}"
