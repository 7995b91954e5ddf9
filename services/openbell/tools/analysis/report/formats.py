"""The report for programs: JSON and CSV."""

import csv
import io
import json

from openbell.tools.analysis.report import figures, tables
from openbell.tools.analysis.report.month import MonthReport
from openbell.tools.pages.escaping import safe_cell
from openbell.tools.pages.table import aligned, wrapped


def as_table(month: MonthReport) -> str:
    blocks = [tables.title(month), wrapped(*tables.findings(month))]
    if month.by_security:
        patterns = figures.patterns(month)
        blocks += [aligned(tables.pattern_table(name, patterns[name])) for name in patterns]
        if month.pauses:
            blocks.append(aligned(tables.pause_table(month)))
        blocks.append(wrapped(*tables.NOTES))
    return "\n\n".join(blocks) + "\n"


def as_json(month: MonthReport) -> str:
    report = {
        "month": month.name,
        "trading_days": month.trading_days,
        "guarded": month.guarded,
        "total": figures.tally_row(month.name, month.total),
        **{name: figures.tally_rows(groups) for name, groups in figures.patterns(month).items()},
        "pauses": figures.pause_rows(month),
    }
    return json.dumps(report, indent=2) + "\n"


def as_csv(month: MonthReport) -> str:
    """One header for all the sections, since a CSV file holds only one table."""
    total = figures.tally_row(month.name, month.total)
    sections = {
        "total": [total | {"trading_days": len(month.trading_days)}],
        **{name: figures.tally_rows(groups) for name, groups in figures.patterns(month).items()},
        "pauses": figures.pause_rows(month),
    }
    text = io.StringIO()
    columns = ["section", *total, "trading_days", *figures.PAUSE_COLUMNS]
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    for section, rows in sections.items():
        for row in rows:
            writer.writerow({"section": section} | {key: safe_cell(row[key]) for key in row})
    return text.getvalue()
