"""Price bands, collared reopenings, the short sale price test and the circuit breakers."""

from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    BreakerLevelsSet,
    BreakerTripped,
    IndexChanged,
    LimitStateChanged,
    ShortSaleTestChanged,
    StateChanged,
)
from openbell.domain.prices import BPS, dollars, percent
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cause, Side
from openbell.domain.times import format_time_of_day
from openbell.domain.wording import terms


def bands_changed(bands: BandsChanged, before: BandsChanged | None, rules: RuleSettings) -> str:
    if not bands.reference:
        return f"{bands.symbol} has no price bands any more"
    return (
        f"{bands.symbol}'s bands are {dollars(bands.lower)} to {dollars(bands.upper)}, "
        f"{terms.BANDS}: {_width(bands)} from the reference price of {dollars(bands.reference)}"
        + _why_bands(bands, before, rules)
    )


def _width(bands: BandsChanged) -> str:
    """To a tenth of a percent. Not from the lower band, which stops at one tick."""
    return percent(round((bands.upper - bands.reference) * BPS / bands.reference / 10) * 10)


def _why_bands(bands: BandsChanged, before: BandsChanged | None, rules: RuleSettings) -> str:
    mean = f", the mean print of the last {terms.span(rules.luld_window_ns)}"
    if bands.cause is Cause.MEAN_MOVED:
        old = f"the old one, {dollars(before.reference)}" if before else "the old one"
        return f"{mean}, which is {percent(rules.luld_move_bps)} or more from {old}"
    if bands.cause is Cause.WIDTH_CHANGED:
        return f". The width was {_width(before)}" if before else ". Only the width has changed"
    return {
        Cause.LIMIT_STATE_ENDED: f"{mean}, taken afresh because a limit state has ended",
        Cause.CROSS_PRICE: ", the price of the cross",
        Cause.PRIOR_CLOSE: ", the prior close",
        Cause.LAST_SALE: ", the last sale",
        Cause.NO_REOPENING_PRINT: ", since it reopened with no print",
    }.get(bands.cause, "")


def limit_state_changed(change: LimitStateChanged) -> str:
    if change.side is Side.NONE:
        return f"{change.symbol}'s limit state is over, without a pause"
    quote = "bid" if change.side is Side.BUY else "offer"
    return (
        f"{change.symbol} is in a limit state, {terms.BANDS}: the national best {quote} is at "
        f"{terms.band(change.side, change.band)}. "
        f"If that lasts {terms.span(change.until - change.time)}, it is paused"
    )


def why_luld_pause(pause: StateChanged, rules: RuleSettings) -> str:
    side = Side.BUY if pause.tripping_price > pause.triggering_price else Side.SELL
    return (
        f"{terms.BANDS}: its limit state at {terms.band(side, pause.tripping_price)}, "
        f"has lasted {terms.span(rules.luld_limit_state_ns)}"
    )


def why_market_wide(pause: StateChanged) -> str:
    if not pause.level:
        return f"{terms.BREAKERS}: a market-wide circuit breaker is in force"
    fall = _fall(pause.tripping_price, pause.triggering_price, pause.threshold_bps)
    return f"{terms.BREAKERS}: the level {pause.level} circuit breaker tripped, because {fall}"


def collar_set(collar: AuctionCollarSet, luld: bool) -> str:
    within = f"{dollars(collar.lower)} to {dollars(collar.upper)}"
    until = format_time_of_day(collar.until)
    if not collar.extension:
        return (
            f"{collar.symbol} may reopen at {until} within its auction collars, {within}, "
            f"set from a reference of {dollars(collar.reference)}"
        )
    if collar.cause is Cause.OUTSIDE_COLLARS:
        why = f"the cross would have run at {dollars(collar.price)}, outside its collars"
    else:
        why = "the cross would have left market orders unfilled"
    return (
        f"{collar.symbol}'s pause is extended to {until} (extension {collar.extension}), "
        f"{terms.BANDS if luld else terms.BREAKERS}: {why}. The collars widen, and are now {within}"
    )


def short_sale_test_changed(test: ShortSaleTestChanged, rules: RuleSettings) -> str:
    name = f"{test.symbol}'s short sale price test"
    if not test.active:
        return f"{name} is off"
    effect = "A short sale may not trade or show at or below the national best bid"
    if test.carried_over:
        return f"{name} is still on, {terms.SHORT_SALES}, after an earlier day's fall. {effect}"
    days = rules.short_sale_days
    more = {0: "", 1: " and the next trading day"}.get(days, f" and {days} more trading days")
    return (
        f"{name} {'starts again' if test.renewed else 'is on'}, {terms.SHORT_SALES}: "
        f"a print at {dollars(test.price)} is {percent(rules.short_sale_bps)} or more below the "
        f"prior close of {dollars(test.prior_close)}. {effect}, for today{more}"
    )


def index_changed(index: IndexChanged) -> str:
    move = index.level - index.prior_close
    # Rounded towards none, so that a fall just short of a level does not read as reaching it.
    size = percent(abs(move) * BPS // index.prior_close)
    close = f"its prior close of {_points(index.prior_close)}"
    where = f"{size} {'above' if move > 0 else 'below'} {close}" if move else "its prior close"
    return f"The index is at {_points(index.level)}, {where}"


def breaker_levels_set(levels: BreakerLevelsSet) -> str:
    return (
        f"Today's circuit breakers ({terms.BREAKERS}) trip at {_points(levels.level_1)}, "
        f"{_points(levels.level_2)} and {_points(levels.level_3)}"
    )


def breaker_tripped(trip: BreakerTripped) -> str:
    until = format_time_of_day(trip.until)
    effect = f"pauses until {until}" if trip.until else "is over for the day"
    return (
        f"The level {trip.level} circuit breaker trips, {terms.BREAKERS}: "
        f"{_fall(trip.index, trip.prior_close, trip.threshold_bps)}. All trading {effect}"
    )


def _fall(index: int, prior_close: int, threshold_bps: int) -> str:
    return (
        f"the index, at {_points(index)}, is {percent(threshold_bps)} or more below "
        f"its prior close of {_points(prior_close)}"
    )


def _points(level: int) -> str:
    return dollars(level).removeprefix("$")
