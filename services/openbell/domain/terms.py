"""Sides, states and reasons. Names and numbers are those of the protos, with NONE for zero."""

from enum import IntEnum
from typing import Final

HOME: Final = "HOME"
"""This exchange, as a venue."""

HALTING_LEVEL: Final = 3
"""The circuit breaker that ends trading for the day. Levels 1 and 2 only pause it."""

# An order's flags. They are plain bits because a compiled flag enum is slow.
HIDDEN: Final = 1
POST_ONLY: Final = 2
ISO: Final = 4
FLASH: Final = 8
SCAN: Final = 16
ATTRIBUTED: Final = 32  # Displayed with its firm's name.
HALT_CROSS_ONLY: Final = 64
IMBALANCE_ONLY: Final = 128
SHOWN_AT_BID: Final = 256  # Set by matching on a short sale that was not above the bid when shown.
ON_ARRIVAL: Final = SCAN | FLASH | ISO  # These apply only to an order's first arrival.


class Side(IntEnum):
    NONE = 0
    BUY = 1
    SELL = 2


class ShortSale(IntEnum):
    """How a sell is marked under Regulation SHO, Rule 200(g)."""

    NONE = 0
    SHORT = 1
    EXEMPT = 2


class Peg(IntEnum):
    """What a pegged buy follows: the national best bid, the best offer, or their middle."""

    NONE = 0
    PRIMARY = 1
    MARKET = 2
    MIDPOINT = 3


class Tif(IntEnum):
    DAY = 1
    IOC = 2
    EXTENDED = 3
    GTC = 4
    OPEN = 5
    CLOSE = 6
    NXT = 7
    REG = 8
    ALX = 9


class CancelReason(IntEnum):
    USER = 1
    UNFILLED = 2
    COLLAR = 3
    PAUSED = 4
    TRADE_THROUGH = 5
    SELF_TRADE = 6
    FLASH_EXPIRED = 7
    POST_ONLY = 8
    MIN_SIZE = 9
    EXPIRED = 10
    KILL_SWITCH = 11
    DISCONNECTED = 12
    REPLACED = 13
    BAND = 14
    SHORT_SALE = 15
    NO_QUOTE = 16
    CASH_LIMIT = 17


class RejectReason(IntEnum):
    BAD_PRICE = 1
    BAD_SIZE = 2
    BAD_COMBINATION = 3
    BAD_FIELD = 4
    UNKNOWN_SYMBOL = 5
    UNKNOWN_ORDER = 6
    DUPLICATE_ID = 7
    CLOSED = 8
    RISK = 9
    NOT_ALLOWED = 10
    TOO_LATE = 11
    HALTED = 12
    NOT_IN_FORCE = 13
    UNAVAILABLE = 14
    TOO_FAST = 15
    LIMIT_PROTECTION = 16
    NO_QUOTE = 17


class Action(IntEnum):
    ORDER = 1
    CANCEL = 2
    REPLACE = 3
    ADMIN = 4


class State(IntEnum):
    TRADING = 1
    PAUSED = 2
    HALTED = 3


class StateReason(IntEnum):
    NONE = 0
    VOLATILITY_GUARD = 1
    CROSS_MARKET = 2
    REGULATORY = 3
    LULD = 4
    MARKET_WIDE = 5


class Session(IntEnum):
    CLOSED = 1
    PRE_MARKET = 2
    REGULAR = 3
    AFTER_HOURS = 4


class Cross(IntEnum):
    NONE = 0
    HALT = 1
    OPEN = 2
    CLOSE = 3
    REFERENCE = 4


class Mark(IntEnum):
    """An official price."""

    PRIOR_CLOSE = 1
    OFFICIAL_CLOSE = 2


class Route(IntEnum):
    SCAN = 1


class Anchor(IntEnum):
    """The price that a collar was measured from."""

    NONE = 0
    NBBO = 1
    LAST_SALE = 2
    REFERENCE = 3


class SelfTrade(IntEnum):
    """An anti-internalization mode: a firm's, or one order's own."""

    NONE = 0
    DECREMENT = 1
    CANCEL_OLDEST = 2
    CANCEL_NEWEST = 3


class Cause(IntEnum):
    """Narrows down a reason, or says why a cross did not run or why a price has moved."""

    NONE = 0
    FLASHED = 1
    AWAY = 2
    UNTIL_PASSED = 3
    KILL_SWITCH = 4
    NOT_REGULAR_HOURS = 5
    DECREMENT = 6
    CANCEL_OLDEST = 7
    NEW_AWAY_QUOTE = 8
    NO_NBBO = 9
    IN_A_PAUSE = 10
    LEFT_BY_CROSS = 11
    REPLACED_AWAY = 12
    NO_PRICE_LEFT = 13
    BY_OPERATOR = 14
    DAY_IS_OVER = 15
    OPEN_CUTOFF = 16
    CLOSE_CUTOFF = 17
    NO_CROSS_LEFT = 18
    TOO_EARLY = 19
    ODD_LOT = 20
    FLASH_RULE = 21
    NETWORK_RULE = 22
    NOT_TRADING = 23
    QUOTE_CROSSED = 24
    STILL_CROSSED = 25
    NO_CLOSE = 26
    FAR_FROM_CLOSE = 27
    PRICE_PAST_LIMIT = 28
    UNDER_MINIMUM = 29
    CLOCK_BACKWARDS = 30
    CLOCK_TOO_FAR = 31
    ORDER_SIZE_LIMIT = 32
    ORDER_VALUE_LIMIT = 33
    BAD_MINIMUM = 34
    NO_HALT_CROSS = 35
    OTHER_SIDE = 36
    BAD_REPLACEMENT = 37
    TOO_MANY_OPEN = 38
    ID_STAYS_FREE = 39
    TOO_MANY_IDS = 40
    BAND = 41
    SHORT_SALE_TEST = 42
    PEG = 43
    LATE_FOR_CROSS = 44
    CANCEL_NEWEST = 45
    MARKET_CUTOFF = 46
    LIMIT_CUTOFF = 47
    CROSS_IS_OVER = 48
    UNKNOWN_TRADE = 49
    ALREADY_BROKEN = 50
    AWAY_TRADE = 51
    CROSS_PRICE = 52
    PRIOR_CLOSE = 53
    MEAN_MOVED = 54
    LIMIT_STATE_ENDED = 55
    WIDTH_CHANGED = 56
    NO_REOPENING_PRINT = 57
    OUTSIDE_COLLARS = 58
    MARKET_ORDERS_LEFT = 59
    MARKET_WIDE_HALT = 60
    NOT_A_STOP = 61
    SHOW_ODD_LOT = 62
    OFFSET_OFF_TICK = 63
    LAST_SALE = 64
    CASH_LIMIT = 65
    POSITION_LIMIT = 66
    MASS_CANCEL = 67
    FIRM_PRICE_BAND = 68
