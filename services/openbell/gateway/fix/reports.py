"""ExecutionReports and OrderCancelRejects, in nothing but values that stock FIX 4.2 has."""

from openbell.domain.events import Accepted, Rejected, Traded
from openbell.domain.prices import DOLLAR, NO_PRICE, format_price
from openbell.domain.terms import HOME, Action, Cross, RejectReason, ShortSale, Side, Tif
from openbell.domain.wording import rejections
from openbell.gateway.fix.context import FixContext, dump_terms, load_terms
from openbell.gateway.fix.order_state import FixOrderState, OrdStatus
from openbell.gateway.fix.timestamps import to_utc
from openbell.protocols.fix.codec import FixMessage, format_utc
from openbell.protocols.ouch.codes import CROSS_LIQUIDITY

Report = dict[int, object]

_NONE = "NONE"
_UNDISCLOSED_SIDE = "7"
_ECHOED = (1, 40, 54, 59, 110, 111, 126, 9140, 9355, 9770)
_SELLS = {ShortSale.NONE: "2", ShortSale.SHORT: "5", ShortSale.EXEMPT: "6"}
_TIMES_IN_FORCE = {Tif.DAY: 0, Tif.GTC: 1, Tif.OPEN: 2, Tif.IOC: 3, Tif.EXTENDED: 5}
_ORDER_REJECT_REASONS = {
    RejectReason.UNKNOWN_SYMBOL: 1,
    RejectReason.CLOSED: 2,
    RejectReason.HALTED: 2,
    RejectReason.RISK: 3,
    RejectReason.TOO_LATE: 4,
    RejectReason.DUPLICATE_ID: 6,
}
# The desk or matching may find these, and the client must not be able to tell which did.
_IN_FIX_WORDS = {
    RejectReason.UNKNOWN_ORDER: "the account has no open order with this OrigClOrdID",
    RejectReason.DUPLICATE_ID: "the account has already used this ClOrdID today",
}


def terms_of(order: Accepted) -> str:
    """For the drop copy of an order that came by another protocol."""
    market = order.price == NO_PRICE
    kind = ("5" if market else "B") if order.terms.tif is Tif.CLOSE else ("1" if market else "2")
    terms = f"40={kind}\t54={1 if order.side is Side.BUY else _SELLS[order.terms.short_sale]}"
    return (
        f"{terms}\t59={_TIMES_IN_FORCE[order.terms.tif]}"
        if order.terms.tif in _TIMES_IN_FORCE
        else terms
    )


def marked(terms: str, short_sale: ShortSale) -> str:
    """The terms, with a sell's Side as its mark now is."""
    now = load_terms(terms)
    return terms if now[54] == "1" else dump_terms(now | {54: _SELLS[short_sale]})


def execution(ticket: FixOrderState, kind: OrdStatus, exec_id: str, time: int | None) -> Report:
    terms = load_terms(ticket.terms)
    report: Report = {
        35: "8",
        37: ticket.ref or _NONE,
        11: ticket.latest_id,
        17: exec_id,
        20: 0,
        150: kind,
        39: ticket.status,
        55: ticket.symbol or _NONE,
        54: _UNDISCLOSED_SIDE,
        38: ticket.size or "",
        44: format_price(ticket.price) if ticket.price else "",
        32: 0,
        31: 0,
        151: ticket.open,
        14: ticket.filled,
        6: _average(ticket.value, ticket.filled),
        60: "" if time is None else format_utc(to_utc(time)),
    }
    report.update((tag, terms[tag]) for tag in _ECHOED if tag in terms)
    if terms.get(59) == "7":
        del report[59]  # At the Close came with FIX 4.3.
    if ticket.overnight is not None:
        filled, value = ticket.overnight
        report[424], report[425] = ticket.size - filled, ticket.filled - filled
        report[426] = _average(ticket.value - value, ticket.filled - filled)
    if 126 in terms:
        report[126] = terms[126][: len("YYYYMMDD-HH:MM:SS.sss")]
    return report


def fill(trade: Traded, side: Side) -> Report:
    report: Report = {32: trade.size, 31: format_price(trade.price)}
    if trade.venue != HOME:
        report[30] = trade.venue
    elif trade.cross is not Cross.NONE:
        report[9882] = CROSS_LIQUIDITY.get(trade.cross, b"").decode()
    else:
        display_size = trade.buy_display_ref if side is Side.BUY else trade.sell_display_ref
        report[9882] = "R" if trade.taker is side else "A" if display_size else "J"
    return report


def order_reject(
    event: Rejected, gateway_context: FixContext | None, ticket: FixOrderState, exec_id: str
) -> Report:
    """For a duplicate, `ticket` is the first order's, so that the client does not drop it."""
    report = execution(ticket, OrdStatus.REJECTED, exec_id, event.time)
    report |= {11: event.id, 103: _ORDER_REJECT_REASONS.get(event.reason, 0), 58: _why(event)}
    if gateway_context and ticket.status is OrdStatus.REJECTED:
        report |= {38: gateway_context.size, 44: gateway_context.price}
    return report


def cancel_reject(
    event: Rejected, gateway_context: FixContext | None, ticket: FixOrderState | None
) -> Report:
    if event.reason is RejectReason.UNKNOWN_ORDER:
        reason = 0 if ticket and ticket.ref else 1
    else:
        reason = 0 if event.reason is RejectReason.TOO_LATE else 2
    return {
        35: "9",
        37: (ticket and ticket.ref) or _NONE,
        11: gateway_context.id if gateway_context else event.id or _NONE,
        41: gateway_context.original_id if gateway_context else event.id or _NONE,
        39: ticket.status if ticket else OrdStatus.REJECTED,
        60: format_utc(to_utc(event.time)),
        434: 1 if event.action is Action.CANCEL else 2,
        102: reason,
        58: _why(event),
    }


def status(request: FixMessage, ticket: FixOrderState | None) -> Report:
    """FIX gives a status report the ExecID 0."""
    id = request.get(11)
    if ticket is not None:
        report = execution(ticket, ticket.status, "0", None) | {20: 3}
        return report if id == ticket.latest_id else report | {41: id}
    terms = f"54={request.get(54) or _UNDISCLOSED_SIDE}"
    nothing = FixOrderState(
        "", "", id, id, 0, request.get(55), terms, NO_PRICE, 0, 0, OrdStatus.REJECTED
    )
    why = "unknown_order: the account has had no order with this ClOrdID today"
    return status(request, nothing) | {38: 0, 103: 5, 58: why}


def _why(event: Rejected) -> str:
    why = _IN_FIX_WORDS.get(event.reason) or rejections.why(event)
    return f"{event.reason.name.lower()}: {why}"


def _average(value: int, shares: int) -> str:
    """To the nearest millionth of a dollar."""
    if not shares:
        return "0"
    millionths = (value * 2_000_000 // DOLLAR + shares) // (2 * shares)
    dollars, fraction = divmod(millionths, 1_000_000)
    return f"{dollars}.{f'{fraction:06d}'.rstrip('0'):0<2}"
