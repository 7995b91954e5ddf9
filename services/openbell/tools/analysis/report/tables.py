"""The report for people: the sentences and tables that the terminal and the page share."""

from collections import Counter

from openbell.tools.analysis.report import figures
from openbell.tools.analysis.report.month import GroupTotals, MonthReport
from openbell.tools.pages.table import ReportTable, Row, plural

NOTES = (
    "Came back is the part of the move, from the triggering price to the tripping price, that "
    "the reopening undid. At 100% it reopened at the triggering price; below 0% it went further.",
    "An overridden pause shows the reopening of the pause or halt that overrode it, if that came "
    "the same day. Medians leave these out, and pauses that reopened with no print.",
    "A pause's tier is that of its tripping price. A collar cancellation's is that of the price "
    "its collar was measured from. A buy counts as up, and a sell as down.",
)

_TITLES = {
    "by_security": ("By security", "Symbol"),
    "by_tier": ("By tier", "Price"),
    "by_half_hour": ("By time of day", "Half hour"),
    "by_direction": ("By direction", "Direction"),
}
_ENDINGS = {
    "halt_cross": ("Halt Cross", "ended in the Halt Cross"),
    "closing_cross": ("Closing Cross", "ended in the Closing Cross"),
    "cross_market_pause": ("cross-market", "overridden by a cross-market pause"),
    "regulatory_halt": ("halt", "overridden by a halt"),
    "circuit_breaker": ("breaker", "overridden by a circuit breaker"),
    "not_yet": ("still paused", "still paused"),
}
_TOTALS_HEADS = {
    "pauses": "Pauses",
    "pauses_up": "Up",
    "pauses_down": "Down",
    "median_came_back_percent": "Median came back",
    "collar_cancellations": "Collar cancels",
    "collar_buys": "Buys",
    "collar_sells": "Sells",
    "collar_shares": "Shares",
}
_PAUSE_HEADS = {
    "date": "Date",
    "time": "Time",
    "symbol": "Symbol",
    "ended_by": "Ended by",
    "triggering_price": "Triggering",
    "tripping_price": "Tripping",
    "move_percent": "Move",
    "threshold_percent": "Threshold",
    "reopening_price": "Reopening",
    "reopening_size": "Size",
    "came_back_percent": "Came back",
}
_LULD_HEADS = {
    "date": "Date",
    "time": "Time",
    "symbol": "Symbol",
    "direction": "Direction",
    "ended_by": "Ended by",
    "reference_price": "Reference",
    "band": "Band",
    "extensions": "Extensions",
    "reopening_price": "Reopening",
    "reopening_size": "Size",
}
_BREAKER_HEADS = {
    "date": "Date",
    "time": "Time",
    "level": "Level",
    "index": "Index",
    "prior_close": "Prior close",
    "move_percent": "Move",
    "symbols": "Symbols",
    "extended": "Extended",
}
_OTHER_PAUSES = {
    "luld_pauses": ("Limit Up-Limit Down pauses", _LULD_HEADS, 5),
    "circuit_breakers": ("Circuit breakers", _BREAKER_HEADS, 2),
}


def title(month: MonthReport) -> str:
    return f"Volatility guard pilot report, {month.name}"


def findings(month: MonthReport) -> list[str]:
    days, total = month.trading_days, month.total
    if not days:
        return [f"The journal has no trading day in {month.name}."]
    span = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    tripped = len({pause.symbol for _, pause in month.pauses})
    lines = [
        f"{plural(len(days), 'trading day')}, {span}.",
        f"The guard (Rule 4753(c)) tripped {plural(len(month.pauses), 'time')}, in {tripped:,} of "
        f"{plural(len(month.guarded), 'guarded security', 'guarded securities')}.",
    ]
    if endings := Counter[str](pause.ended_by for _, pause in month.pauses):
        parts = [f"{endings[key]:,} {how}" for key, (_, how) in _ENDINGS.items() if endings[key]]
        lines.append(f"Of those pauses: {', '.join(parts)}.")
    if total.comebacks:
        lines.append(
            f"The median reopening came back {figures.percent(total.median_comeback())}% of the "
            f"move, over {plural(len(total.comebacks), 'print')}."
        )
    lines.append(
        f"The collar (Rule 4751(f)(13)) cancelled {plural(total.collar_shares, 'share')} of "
        f"{plural(total.collars.total(), 'order')}."
    )
    if luld := [pause for _, pause in month.luld_pauses]:
        paused = plural(len({pause.symbol for pause in luld}), "security", "securities")
        extended = sum(pause.extensions > 0 for pause in luld)
        lines.append(
            f"Limit Up-Limit Down made {plural(len(luld), 'pause')}, in {paused}, "
            f"with {extended:,} extended."
        )
    if month.breakers:
        lines.append(
            f"The circuit breakers (Rule 4121) tripped {plural(len(month.breakers), 'time')}."
        )
    return lines


def grouping_table(name: str, groups: dict[str, GroupTotals]) -> ReportTable:
    heading, label = _TITLES[name]
    return _table(heading, {"group": label} | _TOTALS_HEADS, figures.totals_rows(groups), 1)


def pause_table(month: MonthReport) -> ReportTable:
    return _table("Each pause", _PAUSE_HEADS, _worded(figures.pause_rows(month)), 4)


def other_pause_tables(month: MonthReport) -> list[ReportTable]:
    found = []
    for name, rows in figures.other_pauses(month).items():
        heading, heads, labels = _OTHER_PAUSES[name]
        found.append(_table(heading, heads, _worded(rows), labels))
    return found


def _worded(rows: list[Row]) -> list[Row]:
    for row in rows:
        row["time"] = str(row["time"])[:8]
        if "ended_by" in row:
            row["ended_by"] = _ENDINGS[str(row["ended_by"])][0]
        if row.get("reopening_size") == 0:
            row["reopening_price"] = "no print"
    return rows


def _table(heading: str, heads: dict[str, str], rows: list[Row], labels: int) -> ReportTable:
    cells = [[_cell(key, row[key]) for key in heads] for row in rows]
    return ReportTable(heading, list(heads.values()), cells, labels)


def _cell(key: str, value: int | str | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value}%" if key.endswith("_percent") else value
