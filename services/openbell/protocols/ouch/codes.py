"""What OUCH's letters and special numbers mean in this exchange's terms."""

from typing import Final

from openbell.domain import terms
from openbell.domain.events import OrderCancelled, RequestRejected, Traded
from openbell.domain.terms import CancelReason, Cause, Cross, RejectReason, ShortSale, Side, Tif

MARKET_PRICE: Final = 0x7FFFFFFF

# A time in force is a number of seconds. 0 is immediate-or-cancel, and these two are special.
MARKET_HOURS: Final = 99_998
SYSTEM_HOURS: Final = 99_999

SIDES: Final = {b"B": Side.BUY, b"S": Side.SELL, b"T": Side.SELL, b"E": Side.SELL}
SHORT_SALES: Final = {b"T": ShortSale.SHORT, b"E": ShortSale.EXEMPT}
CROSSES: Final = {b"O": Tif.OPEN, b"C": Tif.CLOSE}  # H is the Halt Cross, and N is none.
CAPACITIES: Final = (b"A", b"P", b"R")
"""Agency, principal and riskless. Any other is reported as O."""

DISPLAYS: Final = {
    b"Y": 0,
    b"A": terms.ATTRIBUTED,
    b"N": terms.HIDDEN,
    b"P": terms.POST_ONLY,
    b"L": terms.POST_ONLY | terms.ATTRIBUTED,
    b"F": terms.FLASH,
    b"I": terms.IMBALANCE_ONLY,
}
MIDPOINT_PEG: Final = b"M"
"""The one display code that stands for a peg, and not for flags."""

REPORTED_DISPLAYS: Final = {b"P": b"Y", b"L": b"A"}
"""An accepted post-only order is reported as an ordinary displayed one."""

# What an order can ask for and we do not offer, named for `explain`.
LEFT_OUT_DISPLAYS: Final = {
    b"O": "a retail order",
    b"T": "a retail order",
    b"Q": "a retail price improvement order",
    b"W": "midpoint peg post-only",
    b"m": "a midpoint peg with Trade Now",
    b"n": "a hidden order with Trade Now",
}
LEFT_OUT_CROSSES: Final = {
    b"A": "the Extended Trading Close",
    b"E": "M-ELO",
    b"R": "a retail order",
    b"S": "a supplemental order",
}

CLEARLY_ERRONEOUS: Final = b"E"
"""The reason given for every broken trade."""

# These two kinds of order have their own letters, in place of those of `liquidity_flag`.
MIDPOINT_LIQUIDITY: Final = {b"J": b"k", b"R": b"m"}
IMBALANCE_ONLY_LIQUIDITY: Final = {b"O": b"M", b"C": b"L"}
LIQUIDITY_BY_DISPLAY: Final = {MIDPOINT_PEG: MIDPOINT_LIQUIDITY, b"I": IMBALANCE_ONLY_LIQUIDITY}

_CROSS_LIQUIDITY: Final = {Cross.OPEN: b"O", Cross.CLOSE: b"C", Cross.HALT: b"K"}
_CANCELS: Final = {
    CancelReason.USER: b"U",
    CancelReason.UNFILLED: b"I",
    CancelReason.MIN_SIZE: b"I",
    CancelReason.COLLAR: b"K",
    CancelReason.PAUSED: b"D",
    CancelReason.TRADE_THROUGH: b"D",
    CancelReason.BAND: b"D",
    CancelReason.SHORT_SALE: b"D",
    CancelReason.NO_QUOTE: b"Z",
    CancelReason.CASH_LIMIT: b"Z",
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
    RejectReason.LIMIT_PROTECTION: b"X",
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
    Cause.QUOTE_CROSSED: b"q",
}


def liquidity_flag(trade: Traded, side: Side) -> bytes:
    """R if that side removed liquidity, A if it added it, or J if it added it undisplayed.

    A cross has a letter of its own, or none. FIX reports the same flag.
    """
    if trade.cross is not Cross.NONE:
        return _CROSS_LIQUIDITY.get(trade.cross, b"")
    display_ref = trade.buy_display_ref if side is Side.BUY else trade.sell_display_ref
    return b"R" if trade.taker is side else b"A" if display_ref else b"J"


def cancel_code(cancelled: OrderCancelled, cause: Cause, for_market_hours: bool) -> bytes:
    if cancelled.reason is CancelReason.EXPIRED and for_market_hours:
        return b"E"
    return _CANCEL_CAUSES.get(cause) or _CANCELS[cancelled.reason]


def reject_code(rejected: RequestRejected) -> bytes:
    return _REJECT_CAUSES.get(rejected.cause) or _REJECTS.get(rejected.reason, b"O")
