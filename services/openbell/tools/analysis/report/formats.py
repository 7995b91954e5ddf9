"""The report as plain text, JSON and CSV."""

import json

from openbell.tools.analysis.report import figures, tables
from openbell.tools.analysis.report.month import MonthReport
from openbell.tools.pages.table import Row, aligned, csv_text, wrapped


def as_table(month: MonthReport) -> str:
    blocks = [tables.title(month), wrapped(*tables.findings(month))]
    if month.by_security:
        groupings = figures.groupings(month)
        blocks += [aligned(tables.grouping_table(name, groupings[name])) for name in groupings]
        if month.pauses:
            blocks.append(aligned(tables.pause_table(month)))
        blocks.append(wrapped(*tables.NOTES))
    blocks += map(aligned, tables.other_pause_tables(month))
    return "\n\n".join(blocks) + "\n"


def as_json(month: MonthReport) -> str:
    about = {"month": month.name, "trading_days": month.trading_days, "guarded": month.guarded}
    total = figures.totals_row(month.name, month.total)
    return json.dumps({**about, "total": total, **_sections(month)}, indent=2) + "\n"


def as_csv(month: MonthReport) -> str:
    """One header for all the sections, since a CSV file holds only one table."""
    total = figures.totals_row(month.name, month.total) | {"trading_days": len(month.trading_days)}
    sections = {"total": [total], **_sections(month)}
    rows: list[Row] = [{"section": name, **row} for name in sections for row in sections[name]]
    others = [column for each in figures.other_pauses(month).values() for column in each[0]]
    columns = dict.fromkeys(["section", *total, *figures.PAUSE_COLUMNS, *others])
    return csv_text(list(columns), rows)


def _sections(month: MonthReport) -> dict[str, list[Row]]:
    groupings = figures.groupings(month)
    totals = {name: figures.totals_rows(groups) for name, groups in groupings.items()}
    return totals | {"pauses": figures.pause_rows(month)} | figures.other_pauses(month)
