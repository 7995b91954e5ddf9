"""Our reasons as OUCH's codes."""

from typing import Final

from openbell.domain.events import Cancelled, Rejected
from openbell.domain.terms import CancelReason, Cause, Cross, RejectReason

CROSS_LIQUIDITY: Final = {Cross.OPEN: b"O", Cross.CLOSE: b"C", Cross.HALT: b"K"}

_CANCELS: Final = {
    CancelReason.USER: b"U",
    CancelReason.UNFILLED: b"I",
    CancelReason.MIN_SIZE: b"I",
    CancelReason.COLLAR: b"K",
    CancelReason.PAUSED: b"D",
    CancelReason.TRADE_THROUGH: b"D",
    CancelReason.POST_ONLY: b"G",
    CancelReason.FLASH_EXPIRED: b"T",
    CancelReason.EXPIRED: b"T",
    CancelReason.KILL_SWITCH: b"S",
    CancelReason.DISCONNECTED: b"Z",
}
_CANCEL_CAUSES: Final = {
    Cause.BY_OPERATOR: b"S",
    Cause.LEFT_BY_CROSS: b"C",
    Cause.NOT_TRADING: b"H",
}
_REJECTS: Final = {
    RejectReason.BAD_PRICE: b"X",
    RejectReason.BAD_SIZE: b"Z",
    RejectReason.BAD_COMBINATION: b"D",
    RejectReason.NOT_IN_FORCE: b"D",
    RejectReason.UNKNOWN_SYMBOL: b"S",
    RejectReason.CLOSED: b"C",
    RejectReason.HALTED: b"H",
    RejectReason.TOO_LATE: b"R",
}
_REJECT_CAUSES: Final = {
    Cause.KILL_SWITCH: b"a",
    Cause.ORDER_SIZE_LIMIT: b"m",
    Cause.ORDER_VALUE_LIMIT: b"n",
    Cause.BAD_MINIMUM: b"N",
    Cause.FLASHED: b"O",
}


def cancel_code(cancelled: Cancelled, cause: Cause, for_market_hours: bool) -> bytes:
    if cancelled.reason is CancelReason.EXPIRED and for_market_hours:
        return b"E"
    return _CANCEL_CAUSES.get(cause) or _CANCELS[cancelled.reason]


def reject_code(rejected: Rejected) -> bytes:
    if len(rejected.gateway_context) == 1:
        return rejected.gateway_context.encode()
    return _REJECT_CAUSES.get(rejected.cause) or _REJECTS.get(rejected.reason, b"O")
