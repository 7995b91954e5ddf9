"""FIX's fixed values, and what each code in an order's fields means in this exchange's terms."""

from enum import IntEnum, StrEnum
from typing import Final

from openbell.domain import terms
from openbell.domain.terms import Peg, SelfTrade, ShortSale, Side, Tif

FIX_COMP_ID: Final = "OPENBELL"  # The exchange's own CompID.
FIRST_USER_DEFINED_TAG: Final = 5000


class FixVersion(StrEnum):
    """BeginString (8)."""

    FIX_42 = "FIX.4.2"
    FIX_44 = "FIX.4.4"


BEGIN_STRING: Final = FixVersion.FIX_42.value  # What `load` speaks.


class MsgType:
    """Tag 35. These are plain strings, which compare and print faster than an enum's members."""

    HEARTBEAT: Final = "0"
    TEST_REQUEST: Final = "1"
    RESEND_REQUEST: Final = "2"
    REJECT: Final = "3"
    SEQUENCE_RESET: Final = "4"
    LOGOUT: Final = "5"
    LOGON: Final = "A"
    BUSINESS_REJECT: Final = "j"
    NEW_ORDER: Final = "D"
    CANCEL: Final = "F"
    REPLACE: Final = "G"
    STATUS_REQUEST: Final = "H"
    EXECUTION_REPORT: Final = "8"
    CANCEL_REJECT: Final = "9"
    NEWS: Final = "B"
    MARKET_DATA_REQUEST: Final = "V"
    MARKET_DATA_REJECT: Final = "Y"
    MARKET_DATA_SNAPSHOT: Final = "W"
    MARKET_DATA_INCREMENT: Final = "X"
    SECURITY_DEFINITION_REQUEST: Final = "c"
    SECURITY_DEFINITION: Final = "d"
    SECURITY_STATUS_REQUEST: Final = "e"
    SECURITY_STATUS: Final = "f"
    SESSION_STATUS_REQUEST: Final = "g"
    SESSION_STATUS: Final = "h"
    # FIX 4.2 lacks these.
    MASS_CANCEL: Final = "q"
    MASS_CANCEL_REPORT: Final = "r"
    MASS_STATUS_REQUEST: Final = "AF"
    SECURITY_LIST_REQUEST: Final = "x"
    SECURITY_LIST: Final = "y"


class BusinessRejectReason(IntEnum):
    """Tag 380."""

    OTHER = 0
    UNKNOWN_ID = 1
    UNKNOWN_SECURITY = 2
    UNSUPPORTED = 3
    NOT_AVAILABLE = 4
    FIELD_MISSING = 5  # One that is required only in some cases.


class OrdStatus(StrEnum):
    """FIX 4.2's OrdStatus (39) and ExecType (150). Only an ExecType can be RESTATED."""

    NEW = "0"
    PARTLY_FILLED = "1"
    FILLED = "2"
    CANCELLED = "4"
    REPLACED = "5"
    REJECTED = "8"
    EXPIRED = "C"
    RESTATED = "D"


MESSAGES_WITH_TERMS: Final = (MsgType.NEW_ORDER, MsgType.REPLACE)
MARKET_DATA_REQUESTS: Final = frozenset(
    {
        MsgType.MARKET_DATA_REQUEST,
        MsgType.SECURITY_DEFINITION_REQUEST,
        MsgType.SECURITY_LIST_REQUEST,
        MsgType.SECURITY_STATUS_REQUEST,
        MsgType.SESSION_STATUS_REQUEST,
    }
)

# Side (54).
SIDES: Final = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL, "6": Side.SELL}
SHORT_SALES: Final = {"2": ShortSale.NONE, "5": ShortSale.SHORT, "6": ShortSale.EXEMPT}

# OrdType (40): market, limit, stop, stop-limit, market on close, limit on close and pegged.
# A peg's Price (44) is its cap, which it may do without.
HAS_LIMIT: Final = {"1": False, "2": True, "3": False, "4": True, "5": False, "B": True, "P": True}
ON_CLOSE: Final = {"5": "1", "B": "2"}  # FIX 4.4 has these types instead, with TimeInForce 7.
STOP_TYPES: Final = ("3", "4")
PEGGED: Final = "P"
PEGS: Final = {"R": Peg.PRIMARY, "P": Peg.MARKET, "M": Peg.MIDPOINT}  # In ExecInst (18).

# SelfMatchPreventionInstruction (2964), of later FIX versions. The letters are those of OUCH 5.0.
SELF_MATCH_MODES: Final = {
    "1": SelfTrade.CANCEL_NEWEST,
    "2": SelfTrade.CANCEL_OLDEST,
    "W": SelfTrade.CANCEL_NEWEST,
    "O": SelfTrade.CANCEL_OLDEST,
    "D": SelfTrade.DECREMENT,
    "Y": SelfTrade.DECREMENT,
    "*": SelfTrade.NONE,  # The firm's mode.
}

# TimeInForce (59). 4 is fill-or-kill, and 6 is good until an ExpireTime (126).
TIMES_IN_FORCE: Final = {
    "0": Tif.DAY,
    "1": Tif.GTC,
    "2": Tif.OPEN,
    "3": Tif.IOC,
    "4": Tif.IOC,
    "5": Tif.EXTENDED,
    "6": Tif.EXTENDED,
    "7": Tif.CLOSE,
}
CROSSES: Final = {
    "O": Tif.OPEN,
    "C": Tif.CLOSE,
}  # CrossTradeFlag (9355). X is the Crossing Network.
HALT_CROSS: Final = "H"
CROSSING_NETWORK_TIMES: Final = {"NXT": Tif.NXT, "REG": Tif.REG, "ALX": Tif.ALX}  # Tag 9770.

# MassCancelRequestType (530) and MassStatusReqType (585).
IN_ONE_SYMBOL: Final = "1"
IN_ALL_SYMBOLS: Final = "7"

PARTY_TAGS: Final = frozenset({453, 448, 447, 452, 802, 523, 803})

# The order flags that ExecInst (18), ExecBroker (76) and DisplayInst (9140) ask for.
INSTRUCTIONS: Final = {"f": terms.ISO, "6": terms.POST_ONLY}
BROKERS: Final = {"INET": 0, "SCAN": terms.SCAN}
DISPLAYS: Final = {
    "Y": 0,
    "A": terms.ATTRIBUTED,
    "N": terms.HIDDEN,
    "P": terms.POST_ONLY,
    "F": terms.FLASH,
    "I": terms.IMBALANCE_ONLY,
}
