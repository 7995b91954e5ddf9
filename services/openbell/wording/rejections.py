"""Why a request was rejected."""

from openbell.domain.events import Rejected
from openbell.domain.terms import Cause, RejectReason

_BY_CAUSE = {
    Cause.FLASHED: "an order cannot be replaced while it is flashed (Rule 4751(f)(11))",
    Cause.AWAY: "an order cannot be replaced while its shares are at another market",
    Cause.UNTIL_PASSED: "its until time has already passed",
    Cause.KILL_SWITCH: "the firm's kill switch is on",
    Cause.NOT_REGULAR_HOURS: "collared and flash orders are taken only in regular hours",
}
_BY_REASON = {
    RejectReason.UNKNOWN_SYMBOL: "the symbol is not listed",
    RejectReason.UNKNOWN_ORDER: "the account has no open order with this id",
    RejectReason.DUPLICATE_ID: "the account has already used this id",
    RejectReason.CLOSED: "the exchange is closed",
    RejectReason.BAD_COMBINATION: "a market order cannot be given a price",
}


def why(rejected: Rejected) -> str:
    return rejected.detail or _BY_CAUSE.get(rejected.cause) or _BY_REASON[rejected.reason]
