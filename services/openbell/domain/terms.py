"""Sides, states and reasons. Names and numbers are those of terms.proto, with NONE for zero."""

from enum import IntEnum


class Side(IntEnum):
    NONE = 0
    BUY = 1
    SELL = 2


class Tif(IntEnum):
    DAY = 1
    IOC = 2


class CancelReason(IntEnum):
    USER = 1
    UNFILLED = 2
    COLLAR = 3
    PAUSED = 4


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


class Action(IntEnum):
    ORDER = 1
    CANCEL = 2
    REPLACE = 3
    ADMIN = 4


class State(IntEnum):
    TRADING = 1
    PAUSED = 2


class StateReason(IntEnum):
    NONE = 0
    VOLATILITY_GUARD = 1


class Cross(IntEnum):
    NONE = 0
    HALT = 1


class Anchor(IntEnum):
    NONE = 0
    NBBO = 1
    LAST_SALE = 2
    REFERENCE = 3
