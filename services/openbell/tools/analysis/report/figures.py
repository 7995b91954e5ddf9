"""The report's rows. Every format prints these, so that they cannot disagree.

Prices and percentages are decimal text, never floats.
"""

from fractions import Fraction

from openbell.domain.prices import BPS, NO_PRICE, dollars, format_price
from openbell.domain.times import format_time_of_day
from openbell.matching.history.daily import BreakerTrip, GuardPause, LuldPause, TierSummary
from openbell.tools.analysis.report.month import GroupTotals, MonthReport, came_back
from openbell.tools.pages.table import Row

PAUSE_COLUMNS = (
    "date",
    "time",
    "symbol",
    "tier",
    "direction",
    "triggering_price",
    "tripping_price",
    "move_percent",
    "threshold_percent",
    "ended_by",
    "reopened_at",
    "reopening_price",
    "reopening_size",
    "came_back",
    "came_back_percent",
)


def groupings(month: MonthReport) -> dict[str, dict[str, GroupTotals]]:
    """Each way of dividing the month, and its groups in the order that they are shown."""
    securities = sorted(
        month.by_security.items(),
        key=lambda each: (-each[1].pauses.total(), -each[1].collars.total(), each[0]),
    )
    half_hours = sorted(month.by_half_hour.items())
    tiers = sorted(month.by_tier, key=lambda tier: (tier.above, tier.top == NO_PRICE, tier.top))
    return {
        "by_security": dict(securities),
        "by_tier": {_tier_name(tier): month.by_tier[tier] for tier in tiers},
        "by_half_hour": {format_time_of_day(start)[:5]: totals for start, totals in half_hours},
        "by_direction": {str(way): totals for way, totals in month.by_direction.items()},
    }


def totals_row(group: str, totals: GroupTotals) -> Row:
    return {
        "group": group,
        "pauses": totals.pauses.total(),
        "pauses_up": totals.pauses["up"],
        "pauses_down": totals.pauses["down"],
        "median_came_back_percent": percent(totals.median_comeback()),
        "collar_cancellations": totals.collars.total(),
        "collar_buys": totals.collars["up"],
        "collar_sells": totals.collars["down"],
        "collar_shares": totals.collar_shares,
    }


def totals_rows(groups: dict[str, GroupTotals]) -> list[Row]:
    return [totals_row(group, totals) for group, totals in groups.items()]


def pause_rows(month: MonthReport) -> list[Row]:
    return [_pause_row(date, pause) for date, pause in month.pauses]


def other_pauses(month: MonthReport) -> dict[str, list[Row]]:
    """The pauses that are not the guard's, by section. A kind that the month lacks is left out."""
    sections = {
        "luld_pauses": [_luld_row(date, pause) for date, pause in month.luld_pauses],
        "circuit_breakers": [_breaker_row(date, trip) for date, trip in month.breakers],
    }
    return {name: rows for name, rows in sections.items() if rows}


def percent(part: Fraction | None) -> str | None:
    """To two places, with halves rounded away from zero."""
    if part is None:
        return None
    bps = int(abs(part) * BPS + Fraction(1, 2))
    return f"{'-' if part < 0 and bps else ''}{bps // 100}.{bps % 100:02d}"


def _pause_row(date: str, pause: GuardPause) -> Row:
    move = pause.tripping_price - pause.triggering_price
    back = came_back(pause)
    reopened = pause.reopened_at
    cells = (
        date,
        format_time_of_day(pause.time),
        pause.symbol,
        _tier_name(pause.tier),
        pause.direction,
        format_price(pause.triggering_price),
        format_price(pause.tripping_price),
        percent(Fraction(move, pause.triggering_price)),
        percent(Fraction(pause.threshold_bps, BPS)),
        pause.ended_by,
        None if reopened is None else format_time_of_day(reopened),
        None if back is None else format_price(pause.reopening_price),
        None if reopened is None else pause.reopening_size,
        None if back is None else format_price(int(back * abs(move))),
        percent(back),
    )
    return dict(zip(PAUSE_COLUMNS, cells, strict=True))


def _luld_row(date: str, pause: LuldPause) -> Row:
    reopened = pause.reopened_at
    return {
        "date": date,
        "time": format_time_of_day(pause.time),
        "symbol": pause.symbol,
        "direction": pause.direction,
        "reference_price": format_price(pause.reference),
        "band": format_price(pause.band),
        "extensions": pause.extensions,
        "ended_by": pause.ended_by,
        "reopened_at": None if reopened is None else format_time_of_day(reopened),
        "reopening_price": format_price(pause.reopening_price) if pause.reopening_size else None,
        "reopening_size": None if reopened is None else pause.reopening_size,
    }


def _breaker_row(date: str, trip: BreakerTrip) -> Row:
    return {
        "date": date,
        "time": format_time_of_day(trip.time),
        "level": trip.level,
        "index": format_price(trip.index),
        "prior_close": format_price(trip.prior_close),
        "move_percent": percent(Fraction(trip.index - trip.prior_close, trip.prior_close)),
        "symbols": trip.symbols,
        "extended": trip.extended,
    }


def _tier_name(tier: TierSummary) -> str:
    above = f"over {dollars(tier.above)} " if tier.above != NO_PRICE else ""
    top = f"up to {dollars(tier.top)}" if tier.top != NO_PRICE else ""
    return (above + top).strip() or "any price"
