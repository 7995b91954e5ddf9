"""The report as one HTML page that needs no script and fetches nothing."""

from bisect import bisect_right
from collections import Counter
from fractions import Fraction

from openbell.matching.history.daily import Direction
from openbell.tools.analysis.report import charts, figures, tables
from openbell.tools.analysis.report.month import GroupTotals, MonthReport
from openbell.tools.pages import html
from openbell.tools.pages.table import ReportTable

_MAX_SECURITIES = 15  # In a chart. Its table has them all.
_COMEBACK_EDGES = [Fraction(quarter, 4) for quarter in range(5)]
_QUARTERS = [f"{low} to under {low + 25}%" for low in range(0, 100, 25)]
_COMEBACK_BANDS = ["went further", *_QUARTERS, "100% or more"]


def as_html(month: MonthReport) -> str:
    parts = [
        html.aside("Under SR-NASDAQ-2010-074. Times are US Eastern."),
        html.bullets(tables.findings(month)),
    ]
    if month.by_security:
        for name, groups in figures.groupings(month).items():
            parts.append(_section(tables.grouping_table(name, groups), _side_by_side(name, groups)))
        if month.pauses:
            parts.append(_section(tables.pause_table(month), _comebacks(month)))
        parts += map(html.aside, tables.NOTES)
    parts += [_section(table, "") for table in tables.other_pause_tables(month)]
    return html.page(tables.title(month), parts)


def _side_by_side(name: str, groups: dict[str, GroupTotals]) -> str:
    shown, which = list(groups), ""
    if name == "by_security" and len(shown) > _MAX_SECURITIES:
        shown, which = shown[:_MAX_SECURITIES], f", first {_MAX_SECURITIES} securities"
    pauses = {group: groups[group].pauses for group in shown}
    collars = {group: groups[group].collars for group in shown}
    left = charts.bars(f"Pauses{which}", pauses, "up", "down")
    return left + charts.bars(f"Collar cancellations{which}", collars, "buys", "sells")


def _comebacks(month: MonthReport) -> str:
    if not month.total.comebacks:
        return ""
    bands: dict[str, Counter[Direction]] = {band: Counter() for band in _COMEBACK_BANDS}
    for direction, totals in month.by_direction.items():
        for back in totals.comebacks:
            bands[_COMEBACK_BANDS[bisect_right(_COMEBACK_EDGES, back)]][direction] += 1
    return charts.bars("How far the price came back", bands, "up", "down")


def _section(table: ReportTable, drawn: str) -> str:
    return html.section(table.title, drawn) + html.table(table)
