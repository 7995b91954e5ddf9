"""What OUCH 5.0's letters and numbers mean in this exchange's terms, where 4.2's differ."""

from typing import Final

from openbell.domain import terms
from openbell.domain.events import OrderCancelled, RequestRejected
from openbell.domain.terms import Cause, Peg, RejectReason, SelfTrade, Tif
from openbell.protocols.ouch import codes

MAX_USER_REF: Final = 0xFFFFFFFF
MARKET_PRICES: Final = (codes.MARKET_PRICE, 2_000_000_000, 2**63 - 1, 2**64 - 1)

IOC: Final = b"3"
UNTIL_EXPIRE_TIME: Final = b"6"
TIMES_IN_FORCE: Final = {
    b"0": Tif.DAY,
    IOC: Tif.IOC,
    b"5": Tif.EXTENDED,
    UNTIL_EXPIRE_TIME: Tif.EXTENDED,
}
MAX_EXPIRE_SECONDS: Final = 86_399
DISPLAYS: Final = {b"Y": 0, b"A": terms.ATTRIBUTED, b"N": terms.HIDDEN}
PEGS: Final = {b"L": Peg.NONE, b"R": Peg.PRIMARY, b"P": Peg.MARKET, b"M": Peg.MIDPOINT}
SCAN_ROUTE: Final = b"SCAN"
RESERVE_REFRESHED: Final = b"R"

DECREMENT_WITHOUT_DETAILS: Final = b"Y"
AIQ_OFF: Final = b"N"
AIQ_STRATEGIES: Final = {
    b"*": SelfTrade.NONE,  # The firm's own mode applies.
    AIQ_OFF: SelfTrade.NONE,
    DECREMENT_WITHOUT_DETAILS: SelfTrade.DECREMENT,
    b"D": SelfTrade.DECREMENT,
    b"O": SelfTrade.CANCEL_OLDEST,
    b"W": SelfTrade.CANCEL_NEWEST,
}
AIQ_STRATEGY_BY_CAUSE: Final = {
    Cause.DECREMENT: b"D",
    Cause.CANCEL_OLDEST: b"O",
    Cause.CANCEL_NEWEST: b"W",
}

# The reject codes that we send.
NO_QUOTE: Final = 0x01
CLOSED: Final = 0x02
BAD_DISPLAY: Final = 0x03
BAD_MAX_FLOOR: Final = 0x04
BAD_PEG_TYPE: Final = 0x05
FAT_FINGER: Final = 0x06
HALTED: Final = 0x07
ISO_BARRED: Final = 0x08
BAD_SIDE: Final = 0x09
PROCESSING_ERROR: Final = 0x0A
FIRM_NOT_AUTHORISED: Final = 0x0C
BAD_MIN_QTY: Final = 0x0D
OTHER: Final = 0x0F
PEGGING_BARRED: Final = 0x11
CROSSED_MARKET: Final = 0x12
BAD_QUANTITY: Final = 0x13
BAD_CROSS_ORDER: Final = 0x14
REPLACE_BARRED: Final = 0x15
ROUTING_BARRED: Final = 0x16
BAD_SYMBOL: Final = 0x17
RETAIL_BARRED: Final = 0x1A
BAD_DESTINATION: Final = 0x1C
BAD_PRICE: Final = 0x1D
TOO_MANY_SHARES: Final = 0x1E
RISK_EXPOSURE: Final = 0x20
RISK_FAT_FINGER: Final = 0x26
RISK_PORT_RATE: Final = 0x29
RISK_ORDER_NOTIONAL: Final = 0x30
RISK_MAX_QUANTITY: Final = 0x31

_REJECTS: Final = {
    RejectReason.BAD_PRICE: BAD_PRICE,
    RejectReason.LIMIT_PROTECTION: FAT_FINGER,
    RejectReason.BAD_SIZE: BAD_QUANTITY,
    RejectReason.UNKNOWN_SYMBOL: BAD_SYMBOL,
    RejectReason.CLOSED: CLOSED,
    RejectReason.HALTED: HALTED,
    RejectReason.TOO_LATE: BAD_CROSS_ORDER,
    RejectReason.NO_QUOTE: NO_QUOTE,
    RejectReason.NOT_ALLOWED: FIRM_NOT_AUTHORISED,
    RejectReason.RISK: RISK_EXPOSURE,
    RejectReason.TOO_FAST: RISK_PORT_RATE,
    RejectReason.UNAVAILABLE: PROCESSING_ERROR,
}
_REJECT_CAUSES: Final = {
    Cause.KILL_SWITCH: FIRM_NOT_AUTHORISED,
    Cause.ORDER_SIZE_LIMIT: RISK_MAX_QUANTITY,
    Cause.ORDER_VALUE_LIMIT: RISK_ORDER_NOTIONAL,
    Cause.FIRM_PRICE_BAND: RISK_FAT_FINGER,
    Cause.CASH_LIMIT: RISK_EXPOSURE,
    Cause.POSITION_LIMIT: TOO_MANY_SHARES,
    Cause.TOO_MANY_OPEN: OTHER,
    Cause.TOO_MANY_IDS: OTHER,
    Cause.BAD_MINIMUM: BAD_MIN_QTY,
    Cause.SHOW_ODD_LOT: BAD_MAX_FLOOR,
    Cause.OTHER_SIDE: BAD_SIDE,
    Cause.QUOTE_CROSSED: CROSSED_MARKET,
    Cause.PEG: PEGGING_BARRED,
    Cause.AWAY: REPLACE_BARRED,
    Cause.FLASHED: REPLACE_BARRED,
}


def reject_code(rejected: RequestRejected) -> int:
    return _REJECT_CAUSES.get(rejected.cause) or _REJECTS.get(rejected.reason, OTHER)


def cancel_code(cancelled: OrderCancelled, cause: Cause, for_market_hours: bool) -> bytes:
    """5.0 has no letter of its own for what a cross leaves unfilled."""
    if cause is Cause.LEFT_BY_CROSS:
        return b"I"
    return codes.cancel_code(cancelled, cause, for_market_hours)
