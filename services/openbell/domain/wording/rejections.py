"""Why a request was rejected."""

from openbell.domain.events import RequestRejected
from openbell.domain.prices import BPS, dollars, percent
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cause, RejectReason
from openbell.domain.times import DAY, LONGEST_MOVE_DAYS, format_time
from openbell.domain.wording import terms

_CROSSES = "Rules 4752 and 4754"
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
    Cause.SHOW_ODD_LOT: "show must be whole round lots",
    Cause.MARKET_CUTOFF: f"the cut-off for market orders for that cross has passed ({_CROSSES})",
    Cause.LIMIT_CUTOFF: (
        f"the cut-off for limit orders for that cross has passed ({_CROSSES}): "
        "it now takes only imbalance-only orders"
    ),
    Cause.CROSS_IS_OVER: f"the time for that cross has passed today ({_CROSSES})",
    Cause.UNKNOWN_TRADE: (
        "that match number is not among today's trades, "
        "or is older than the last rules.broken_trades.prints_kept"
    ),
    Cause.ALREADY_BROKEN: f"the trade has already been broken ({terms.BROKEN_TRADES})",
    Cause.AWAY_TRADE: "the trade was a routed fill, which only the other market can break",
    Cause.NOT_A_STOP: "only a stop that has not been triggered can be given a new stop price",
    Cause.OFFSET_OFF_TICK: "a peg's offset must be whole cents at a price of $1.00 or more",
    Cause.MARKET_WIDE_HALT: (
        f"a level 3 circuit breaker has ended trading for the day ({terms.BREAKERS})"
    ),
}
_NO_QUOTE = {
    Cause.QUOTE_CROSSED: "the NBBO is crossed, so it has no midpoint to follow",
    Cause.NO_PRICE_LEFT: "the quote that it follows leaves no valid price for it",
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
    reason, cause = rejected.reason, rejected.cause
    if cause is Cause.CLOCK_BACKWARDS:
        return f"the clock never goes back, and it is {format_time(rejected.time)}"
    if rejected.detail:
        return rejected.detail
    if reason is RejectReason.LIMIT_PROTECTION:
        return _limit_protection(rejected.price, rejected.bound)
    if reason is RejectReason.NO_QUOTE:
        return f"{no_quote(cause)} ({terms.PEGS})"
    if cause is Cause.PEG:
        when = "while the symbol trades" if reason is RejectReason.HALTED else "in regular hours"
        return f"pegged orders are taken only {when} ({terms.PEGS})"
    if cause in (Cause.ODD_LOT, Cause.SHOW_ODD_LOT) and rejected.bound:
        return f"{_BY_CAUSE[cause]}, and this symbol's round lot is {rejected.bound:,}"
    # Every report of a rejection comes through here, so one with no sentence still gets words.
    return _BY_CAUSE.get(cause) or _BY_REASON.get(reason) or reason.name.lower().replace("_", " ")


def figures(rejected: RequestRejected, rules: RuleSettings) -> str:
    """What can be added to `why` by one who knows the settings, as the gateway does not."""
    if rejected.reason is RejectReason.LIMIT_PROTECTION:
        bps, amount = rules.limit_protection_bps, rules.limit_protection_amount
        allowed = dollars(max(rejected.bound * bps // BPS, amount))
        return f". It allows {allowed}, the greater of {percent(bps)} and {dollars(amount)}"
    opening = rejected.time % DAY < rules.market_open
    spans = {
        Cause.OPEN_CUTOFF: rules.open_freeze_ns if opening else 0,
        Cause.CLOSE_CUTOFF: rules.close_freeze_ns,
        Cause.MARKET_CUTOFF: rules.open_market_ns if opening else rules.close_market_ns,
        Cause.LIMIT_CUTOFF: rules.open_limit_ns if opening else rules.close_limit_ns,
    }
    if rules.timetable_on and (span := spans.get(rejected.cause)):
        return f". The cut-off is {terms.span(span)} before the cross"
    return ""


def no_quote(cause: Cause) -> str:
    """Why a peg has no price."""
    return _NO_QUOTE.get(cause, "the NBBO, without pegged orders, lacks a side that it follows")


def _limit_protection(price: int, best: int) -> str:
    beyond = "above the national best offer" if price > best else "below the national best bid"
    return (
        f"its limit of {dollars(price)} is {dollars(abs(price - best))} {beyond} of "
        f"{dollars(best)}, more than Limit Order Protection allows ({terms.LIMIT_PROTECTION})"
    )
