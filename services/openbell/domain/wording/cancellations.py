"""Why shares were cancelled: the rule, then the numbers."""

from collections.abc import Callable
from typing import NamedTuple

from openbell.domain.accounts import session_account
from openbell.domain.events import CancelDetail, OrderAccepted, OrderCancelled
from openbell.domain.prices import dollars
from openbell.domain.terms import IMBALANCE_ONLY, Anchor, CancelReason, Cause, Cross, Side, Tif
from openbell.domain.times import DAY, format_time_of_day
from openbell.domain.wording import crosses, rejections, terms


class Cancellation(NamedTuple):
    """All that is needed to explain one OrderCancelled event."""

    cancelled: OrderCancelled
    detail: CancelDetail
    order: OrderAccepted
    limit: int  # As it now is, after any replace or repricing.
    waits_for_stop: bool = False


def why(case: Cancellation) -> str:
    """The rest of a sentence that begins "200 cancelled", with its comma or colon."""
    return _REASONS[case.cancelled.reason](case)


def _cash_limit(case: Cancellation) -> str:
    return (
        f": under a cash limit, it could trade at no more than {dollars(case.detail.bound)}, "
        f"and the price would have been {dollars(case.detail.price)}"
    )


def _anchor(order: OrderAccepted) -> str:
    """The price that a collar was worked out from."""
    price, national = dollars(order.anchor_price), terms.national(order.side)
    when = "when it was triggered" if order.terms.stop else "on arrival"
    if order.anchor is Anchor.NBBO:
        return f"the {national} was {price} {when}"
    base = "last sale" if order.anchor is Anchor.LAST_SALE else "reference price"
    return f"there was no {national} {when} and the {base} was {price}"


def _user(case: Cancellation) -> str:
    if case.detail.cause is Cause.BY_OPERATOR:
        if session_account(case.detail.party).user == session_account(case.order.account).user:
            return f" at its owner's request, sent as {case.detail.party}"
        return f" by the operator {case.detail.party}"
    if case.detail.cause is Cause.MASS_CANCEL:
        return f" by a mass cancel from {case.detail.party}"
    if case.detail.cause is Cause.REPLACED_AWAY:
        return (
            f", {terms.BOOK}: a replace made its total {case.detail.shares:,}, "
            "and that many had already traded or been decremented"
        )
    if case.detail.cause is Cause.BAD_REPLACEMENT:
        return f", as OUCH does when an order's replacement is not valid: {case.detail.party}"
    return " at its owner's request"


def _unfilled(case: Cancellation) -> str:
    order, detail = case.order, case.detail
    ran = f"ran at {dollars(detail.price)} without them" if detail.price else "paired nothing"
    if detail.cause is Cause.SHORT_SALE_TEST:
        return (
            f", {terms.SHORT_SALES}: in a cross this short sale counts at no less than "
            f"{dollars(detail.bound)}, a tick above the bid, and the cross {ran}"
        )
    if order.terms.cross is Cross.REFERENCE:
        return f", {terms.NETWORK}: its last cross {_crossing_network_outcome(case)}"
    if detail.cause is Cause.NOT_REGULAR_HOURS and order.terms.stop:
        return ": its turn came after the close, when no market order trades"
    if detail.cause is Cause.NOT_REGULAR_HOURS:
        return ": they came back from another market after the close, when no market order trades"
    if detail.cause is Cause.NOT_TRADING:
        return ": they could wait only for a cross, and the symbol was not trading when it was due"
    if detail.cause is Cause.NO_NBBO:
        return f", {terms.FLASH}: there is no {terms.national(order.side)} left to flash it at"
    if detail.cause is Cause.LEFT_BY_CROSS and order.terms.flags & IMBALANCE_ONLY:
        return (
            ": an imbalance-only order counts no further than our own quote, and takes only what "
            f"the other orders for the cross leave unmatched. The cross {ran}"
        )
    if detail.cause is Cause.LEFT_BY_CROSS:
        return f": they could wait only for the cross, which {ran}"
    if not detail.price:
        return f": {_never_rests(case)}, and there is no {terms.contra(order.side)} left here"
    return (
        f": {_never_rests(case)}, and the next {terms.contra(order.side)} here, "
        f"{dollars(detail.price)}, is beyond its limit of {dollars(case.limit)}"
    )


def _never_rests(case: Cancellation) -> str:
    return f"{'an IOC' if case.limit else 'a market order'} never rests"


def _crossing_network_outcome(case: Cancellation) -> str:
    detail = case.detail
    if obstacle := crosses.obstacle(detail.cause, detail.price, detail.bound):
        return f"did not run, because {obstacle}"
    ran = f"ran at {dollars(detail.price)}"
    if detail.cause is Cause.PRICE_PAST_LIMIT:
        return f"{ran}, beyond its limit of {dollars(case.limit)}"
    if detail.cause is Cause.UNDER_MINIMUM:
        least = min(case.order.terms.min_size, case.cancelled.size)
        return f"{ran}, and its share would have been under its minimum of {least:,}"
    return f"{ran}, with too few eligible shares on the other side to fill it"


def _collar(case: Cancellation) -> str:
    order, detail = case.order, case.detail
    here, away = detail.price, detail.bound
    away_is_next = away and (not here or (away < here if order.side is Side.BUY else away > here))
    price = f"{dollars(away)}, at {detail.party}" if away_is_next else dollars(here)
    return (
        f", {terms.COLLAR}: {_anchor(order)}, so the collar was {dollars(order.collar)}, "
        f"and the next {terms.contra(order.side)} is {price}"
    )


def _band(case: Cancellation) -> str:
    detail, side = case.detail, case.order.side
    band = terms.band(side, detail.bound)
    if detail.cause is Cause.BAND:
        flashed = f"flashed at {dollars(detail.price)}" if detail.price else "being flashed"
        return f", {terms.BANDS}: it was {flashed}, which is now beyond {band}"
    return (
        f", {terms.BANDS}: {_never_rests(case)}, and the next {terms.contra(side)}, "
        f"{dollars(detail.price)}, is beyond {band}"
    )


def _short_sale(case: Cancellation) -> str:
    detail = case.detail
    bid = f"the national best bid, {dollars(detail.bound)}"
    if detail.cause is Cause.FLASHED:
        why = "the price test began while it was flashed, and a tested short sale is never flashed"
    elif detail.cause is Cause.NO_PRICE_LEFT:
        why = f"a short sale must rest above {bid}, and there is no higher price"
    else:
        why = f"a short sale may not trade at {dollars(detail.price)}, which is at or below {bid}"
    return f", {terms.SHORT_SALES}: {why}"


def _paused(case: Cancellation) -> str:
    if case.detail.cause is Cause.PEG:
        return f", {terms.PEGS}: a pegged order does not last through a pause or a halt"
    if case.detail.cause is Cause.AWAY:
        return ": they came back from another market to find trading stopped, and cannot rest"
    return (
        f", {terms.GUARD}: its last fill tripped the volatility guard, "
        "and a market, IOC or flash order does not rest"
    )


def _trade_through(case: Cancellation) -> str:
    detail, side = case.detail, case.order.side
    away = terms.quotes(detail.party, side, detail.bound)
    if detail.cause is Cause.NO_PRICE_LEFT:
        return f", {terms.LOCKING}: {away}, and there is no price beyond that to display them at"
    if detail.cause is Cause.NEW_AWAY_QUOTE:
        return (
            f", {terms.TRADE_THROUGH}: {away} now, so a fill of this unquoted order at "
            f"{dollars(detail.price)} would trade through it"
        )
    return (
        f", {terms.TRADE_THROUGH}: {away}, so a fill here at {dollars(detail.price)} "
        "would trade through it"
    )


def _self_trade(case: Cancellation) -> str:
    detail = case.detail
    mode = {
        Cause.DECREMENT: "decrement, so both lose the smaller size",
        Cause.CANCEL_NEWEST: "cancel_newest, so the rest of the incoming order goes",
    }.get(detail.cause, "cancel_oldest, so the resting order goes in full")
    is_own = case.order.terms.self_match.name == detail.cause.name
    chosen = "this order asks for" if is_own else "the firm has chosen"
    return (
        f", {terms.ANTI_INTERNALIZATION}: it met {detail.party} at {dollars(detail.price)}, "
        f"also {case.order.firm}'s, and {chosen} {mode}"
    )


def _flash_expired(case: Cancellation) -> str:
    if not case.limit or case.order.terms.tif is Tif.IOC:
        still = _never_rests(case)
    else:
        still = (
            f"its limit of {dollars(case.limit)} is still at or through the "
            f"{terms.national(case.order.side)} of {dollars(case.detail.bound)}"
        )
    return f", {terms.FLASH}: its flash is over, and {still}"


def _post_only(case: Cancellation) -> str:
    contra, price = terms.contra(case.order.side), dollars(case.detail.price)
    return f": it is post-only, and would have met the {contra} at {price}"


def _min_size(case: Cancellation) -> str:
    paused = case.detail.cause is Cause.IN_A_PAUSE
    could = "nothing trades in a pause" if paused else f"only {case.detail.shares:,} could trade"
    return f": its minimum size is {case.order.terms.min_size:,}, and {could}"


def _expired(case: Cancellation) -> str:
    if case.detail.cause is Cause.PEG:
        return f", {terms.PEGS}: a pegged order ends with regular hours, and joins no cross"
    until = case.order.terms.until
    if until and until <= case.cancelled.time % DAY:
        return f": it was good until {format_time_of_day(until)}"
    if case.waits_for_stop:
        tif = case.order.terms.tif.name.lower()
        return f": its time in force, {tif}, ran out before a print reached its stop"
    if not case.limit and case.order.terms.tif is not Tif.DAY:
        return ": the exchange closed before the cross that it waited for"
    return f": its time in force, {case.order.terms.tif.name.lower()}, has run out"


_REASONS: dict[CancelReason, Callable[[Cancellation], str]] = {
    CancelReason.USER: _user,
    CancelReason.UNFILLED: _unfilled,
    CancelReason.COLLAR: _collar,
    CancelReason.CASH_LIMIT: _cash_limit,
    CancelReason.PAUSED: _paused,
    CancelReason.TRADE_THROUGH: _trade_through,
    CancelReason.SELF_TRADE: _self_trade,
    CancelReason.FLASH_EXPIRED: _flash_expired,
    CancelReason.POST_ONLY: _post_only,
    CancelReason.MIN_SIZE: _min_size,
    CancelReason.EXPIRED: _expired,
    CancelReason.BAND: _band,
    CancelReason.SHORT_SALE: _short_sale,
    CancelReason.NO_QUOTE: lambda case: f", {terms.PEGS}: {rejections.no_quote(case.detail.cause)}",
    CancelReason.REPLACED: lambda case: f": {case.detail.party} replaces it",
    CancelReason.KILL_SWITCH: lambda case: f": {case.order.firm}'s kill switch was turned on",
    CancelReason.DISCONNECTED: lambda case: (
        f": {case.order.account} lost its last connection, and is set to cancel on disconnect"
    ),
}
