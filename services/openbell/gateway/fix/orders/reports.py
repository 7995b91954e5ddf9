"""The reports about orders, using only values that standard FIX allows.

A report is a dict from tag to value, in the order that they are sent. An empty value is left out.
It is FIX 4.2, with negative tags for FIX 4.4 alone: see `protocols/fix/translation.py`.
"""

from functools import lru_cache
from typing import Any

from openbell.domain.events import (
    MassCancelled,
    OrderAccepted,
    RequestRejected,
    StopTriggered,
    TradeBroken,
    Traded,
)
from openbell.domain.prices import DOLLAR, NO_PRICE, dollars, format_price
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
from openbell.gateway.fix.orders.context import FixContext, dump_terms, load_terms, pegs_in
from openbell.gateway.fix.orders.order_state import FixOrderState, never_accepted
from openbell.gateway.fix.timestamps import to_utc
from openbell.protocols.fix.codec import FixMessage, format_utc
from openbell.protocols.fix.constants import (
    IN_ALL_SYMBOLS,
    PEGGED,
    PEGS,
    SHORT_SALES,
    TIMES_IN_FORCE,
    MsgType,
    OrdStatus,
)
from openbell.protocols.ouch.codes import (
    IMBALANCE_ONLY_LIQUIDITY,
    MIDPOINT_LIQUIDITY,
    liquidity_flag,
)

FixReport = dict[int, Any]

USER_DEFINED_TAGS = (9140, 9355, 9770, 9882)
"""All that a report can have. A stock dictionary rejects them, so an account must ask for them."""

_NONE = "NONE"
_UNDISCLOSED_SIDE = "7"
_NO_CROSS = Cross.NONE  # Looking a member up in an enum is slow.
# The terms that each report repeats.
_ECHOED = (1, 40, 54, 59, 99, 110, 111, 126, 211, 9140, 9355, 9770)
_PEGS = {peg: code for code, peg in PEGS.items()}
_SELLS = {mark: code for code, mark in SHORT_SALES.items()}
_TIMES_IN_FORCE = {TIMES_IN_FORCE[code]: code for code in "01235"}  # One code for each Tif.
# OrdRejReason (103).
_ORDER_REJECT_REASONS = {
    RejectReason.UNKNOWN_SYMBOL: 1,
    RejectReason.CLOSED: 2,
    RejectReason.HALTED: 2,
    RejectReason.RISK: 3,
    RejectReason.LIMIT_PROTECTION: 3,
    RejectReason.TOO_LATE: 4,
    RejectReason.DUPLICATE_ID: 6,
}
# Those that FIX 4.4 adds: an incorrect quantity, and an unsupported order characteristic.
_ORDER_REJECT_REASONS_OF_44 = {
    RejectReason.BAD_SIZE: 13,
    RejectReason.BAD_COMBINATION: 11,
    RejectReason.NOT_IN_FORCE: 11,
}
# Either the gateway or matching may find these, and the client gets the same text from both.
_IN_FIX_WORDS = {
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
    return dump_terms(load_terms(terms) | {99: format_price(stop)})


def with_short_sale(terms: str, short_sale: ShortSale) -> str:
    """The terms, with a sell order's Side (54) changed to agree with the short sale mark."""
    tags = load_terms(terms)
    return terms if tags[54] == "1" else dump_terms(tags | {54: _SELLS[short_sale]})


def execution(
    order: FixOrderState, exec_type: OrdStatus, exec_id: str, time: int | None
) -> FixReport:
    report: FixReport = {
        35: MsgType.EXECUTION_REPORT,
        37: order.ref or _NONE,  # OrderID
        11: order.latest_id,  # ClOrdID
        17: exec_id,
        20: 0,  # ExecTransType: new
        150: exec_type,
        39: order.status,
        55: order.symbol or _NONE,
        54: _UNDISCLOSED_SIDE,  # Unless the order's terms have one.
        38: order.size or "",
        44: format_price(order.price) if order.price else "",
        32: 0,  # LastShares
        31: 0,  # LastPx
        151: order.open,  # LeavesQty
        14: order.filled,  # CumQty
        6: _average(order.fill_value, order.filled),
        60: "" if time is None else format_utc(to_utc(time)),
    }
    report |= _echoed(order.terms)
    if order.cap:
        report[-44] = format_price(order.cap)
    if order.overnight is not None:  # DayOrderQty, DayCumQty and DayAvgPx.
        filled, value = order.overnight
        report[424], report[425] = order.size - filled, order.filled - filled
        report[426] = _average(order.fill_value - value, order.filled - filled)
    return report


@lru_cache(maxsize=256)
def _echoed(text: str) -> FixReport:
    terms = load_terms(text)
    report: FixReport = {tag: terms[tag] for tag in _ECHOED if tag in terms}
    if 18 in terms:
        report[18] = pegs_in(terms[18])  # Of the others, `f` is in neither version.
    if 126 in terms:
        report[126] = terms[126][: len("YYYYMMDD-HH:MM:SS.sss")]
    # FIX 4.2 lacks these values.
    if terms.get(59) == "7":
        report[-59] = report.pop(59)
    if terms.get(40) in ("J", "K", "L", "M"):
        report[-40] = report.pop(40)
    if terms.get(54, "").isalpha():
        report[-54], report[54] = report[54], _UNDISCLOSED_SIDE
    return report


def fill(trade: Traded, side: Side, order: FixOrderState) -> FixReport:
    report: FixReport = {32: trade.size, 31: format_price(trade.price)}
    report[-527] = trade.match or ""  # SecondaryExecID
    if trade.venue != HOME:
        report[30] = trade.venue  # LastMkt
        report[-851] = 3  # LastLiquidityInd: 1 is added, 2 removed, and 3 routed out.
    else:
        if trade.cross is _NO_CROSS:
            report[-851] = 2 if trade.taker is side else 1
        flag, terms = liquidity_flag(trade, side), load_terms(order.terms)
        if terms.get(9140) == "I":
            flag = IMBALANCE_ONLY_LIQUIDITY.get(flag, flag)
        elif pegs_in(terms.get(18, "")) == "M":
            flag = MIDPOINT_LIQUIDITY.get(flag, flag)
        report[9882] = flag.decode()
    return report


def trade_cancel(broken: TradeBroken, fill_exec_id: str) -> FixReport:
    """ExecTransType (20) 1 takes back the report that ExecRefID (19) names."""
    why = f"broken: an operator broke trade {broken.match} (Rule 11890)"
    shares = {32: broken.size, 31: format_price(broken.price), -527: broken.match}
    return {20: 1, 19: fill_exec_id, **shares, 58: why}


def triggered(stop: StopTriggered) -> FixReport:
    return {58: f"triggered: a print at {dollars(stop.print_price)} reached the stop price"}


def order_reject(
    event: RequestRejected, request: FixContext | None, order: FixOrderState, exec_id: str
) -> FixReport:
    """A duplicate has the first order's state, or the client would think that one had ended."""
    report = execution(order, OrdStatus.REJECTED, exec_id, event.time)
    report |= {11: event.id, 103: _ORDER_REJECT_REASONS.get(event.reason, 0), 58: _why(event)}
    report[-103] = _ORDER_REJECT_REASONS_OF_44.get(event.reason, "")
    if request and order.status is OrdStatus.REJECTED:
        report |= {38: request.size, 44: request.price}
    return report


def cancel_reject(
    event: RequestRejected, request: FixContext | None, order: FixOrderState | None
) -> FixReport:
    # CxlRejReason (102): 0 is too late, 1 an unknown order, and 2 anything else.
    if event.reason is RejectReason.UNKNOWN_ORDER:
        reason = 0 if order and order.ref else 1
    else:
        reason = 0 if event.reason is RejectReason.TOO_LATE else 2
    return {
        35: MsgType.CANCEL_REJECT,
        37: (order and order.ref) or _NONE,
        11: request.id if request else event.id or _NONE,
        41: request.original_id if request else event.id or _NONE,
        39: order.status if order else OrdStatus.REJECTED,
        60: format_utc(to_utc(event.time)),
        434: 1 if event.action is Action.CANCEL else 2,  # CxlRejResponseTo
        102: reason,
        -102: 6 if event.reason is RejectReason.DUPLICATE_ID else "",
        58: _why(event),
    }


def mass_cancelled(event: MassCancelled, request: FixContext, id: str) -> FixReport:
    """FIX 4.2 has no OrderMassCancelReport, so a user who has gone back to it gets a News."""
    report = _mass_cancel_report(request, id, event.time)
    text = f"mass cancel {request.id} cancelled {event.count} of your orders"
    news = {35: MsgType.NEWS, 148: text, 33: 1, 58: text}
    return news | report | {-531: report[-530], -533: event.count}


def mass_cancel_reject(event: RequestRejected, request: FixContext, id: str) -> FixReport:
    """In FIX 4.2 it is a BusinessMessageReject."""
    # MassCancelRejectReason (532): 0 is not supported, and 1 an unknown security. The standard
    # also has 99 for any other, but makes the field one character, so QuickFIX rejects that.
    reason, why = 1 if event.reason is RejectReason.UNKNOWN_SYMBOL else 0, _why(event)
    report = _mass_cancel_report(request, id, event.time) | {-531: 0, -532: reason, -58: why}
    reject = {35: MsgType.BUSINESS_REJECT, 372: MsgType.MASS_CANCEL, 379: request.id, 380: 0}
    return reject | {58: why} | report


def _mass_cancel_report(request: FixContext, id: str, time: int) -> FixReport:
    asked = load_terms(request.terms)
    report: FixReport = {-35: MsgType.MASS_CANCEL_REPORT, -11: request.id, -37: id}
    report |= {-tag: asked.get(tag, "") for tag in (526, 530, 55, 54)}
    if asked.get(530) == IN_ALL_SYMBOLS:
        report[-55] = ""  # A symbol here would say that the other symbols' orders were left.
    return report | {-60: format_utc(to_utc(time))}


def order_status(order: FixOrderState) -> FixReport:
    """FIX gives it ExecID 0 and ExecTransType (20) 3."""
    return execution(order, order.status, "0", None) | {20: 3}


def no_orders(request: FixMessage) -> FixReport:
    """The answer to a mass status request that finds nothing."""
    nothing = never_accepted("", request.get(55) or "[N/A]", "")
    return order_status(nothing) | {58: "no open orders"}


def status(request: FixMessage, order: FixOrderState | None) -> FixReport:
    """The answer to an OrderStatusRequest."""
    id = request.get(11)
    if order is not None:
        report = order_status(order) | {-790: request.get(790)}  # OrdStatusReqID
        return report if id == order.latest_id else report | {41: id}
    terms = f"54={request.get(54) or _UNDISCLOSED_SIDE}"
    unknown = never_accepted(id, request.get(55), terms)
    why = "unknown_order: the account has had no order with this ClOrdID today"
    return status(request, unknown) | {38: 0, 103: 5, 58: why}


def _why(event: RequestRejected) -> str:
    why = _IN_FIX_WORDS.get(event.reason) or rejections.why(event)
    return f"{event.reason.name.lower()}: {why}"


def _average(value: int, shares: int) -> str:
    """To the nearest millionth of a dollar."""
    if not shares:
        return "0"
    millionths = (value * 2_000_000 // DOLLAR + shares) // (2 * shares)
    whole, fraction = divmod(millionths, 1_000_000)
    return f"{whole}.{f'{fraction:06d}'.rstrip('0'):0<2}"
