"""Why a request was rejected."""

from openbell.domain.events import RequestRejected
from openbell.domain.terms import Cause, RejectReason
from openbell.domain.times import LONGEST_MOVE_DAYS, format_time
from openbell.domain.wording import terms

_BY_CAUSE = {
    Cause.FLASHED: "an order cannot be replaced while it is flashed (Rule 4751(f)(11))",
    Cause.AWAY: "an order cannot be replaced while its shares are at another market",
    Cause.UNTIL_PASSED: "its until time has already passed",
    Cause.NO_HALT_CROSS: "it is only for a Halt Cross, and the symbol is not paused",
    Cause.OTHER_SIDE: "an order cannot change sides",
    Cause.TOO_MANY_OPEN: "the account has as many open orders as rules.max_open_orders allows",
    Cause.TOO_MANY_IDS: "the account has used its share of today's order ids (rules.max_daily_ids)",
    Cause.KILL_SWITCH: "the firm's kill switch is on",
    Cause.NOT_REGULAR_HOURS: "market and flash orders are taken only in regular hours",
    Cause.DAY_IS_OVER: "the market has closed, and with it day orders: use extended or gtc",
    Cause.OPEN_CUTOFF: "on-open orders are fixed from the Opening Cross's cut-off (Rule 4752)",
    Cause.CLOSE_CUTOFF: "on-close orders are fixed from the Closing Cross's cut-off (Rule 4754)",
    Cause.TOO_EARLY: f"the Crossing Network is not taking orders yet ({terms.NETWORK})",
    Cause.NO_CROSS_LEFT: f"no cross is left today for this time in force ({terms.NETWORK})",
    Cause.ODD_LOT: f"a Crossing Network order must be whole round lots ({terms.NETWORK})",
    Cause.FLASH_RULE: f"flash orders ({terms.FLASH}) are not in force",
    Cause.NETWORK_RULE: f"the Crossing Network ({terms.NETWORK}) is not in force",
    Cause.CLOCK_TOO_FAR: f"the clock moves at most {LONGEST_MOVE_DAYS} days at a time",
}
_BY_REASON = {
    RejectReason.UNKNOWN_SYMBOL: "the symbol is not listed",
    RejectReason.UNKNOWN_ORDER: "the account has no open order with this id",
    RejectReason.DUPLICATE_ID: "the account has already used this id today",
    RejectReason.CLOSED: "the exchange is closed",
    RejectReason.HALTED: "the symbol is halted, so its orders can only be cancelled",
    RejectReason.BAD_COMBINATION: "a market order cannot be given a price",
}


def why(rejected: RequestRejected) -> str:
    if rejected.cause is Cause.CLOCK_BACKWARDS:
        return f"the clock never goes back, and it is {format_time(rejected.time)}"
    return rejected.detail or _BY_CAUSE.get(rejected.cause) or _BY_REASON[rejected.reason]
