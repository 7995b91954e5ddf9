"""The report as plain text."""

from openbell.tools.analysis.report import figures, tables
from openbell.tools.analysis.report.month import Month
from openbell.tools.pages.table import aligned, wrapped


def as_table(month: Month) -> str:
    blocks = [tables.title(month), wrapped(*tables.findings(month))]
    if month.by_security:
        patterns = figures.patterns(month)
        blocks += [aligned(tables.pattern_table(name, patterns[name])) for name in patterns]
        if month.pauses:
            blocks.append(aligned(tables.pause_table(month)))
        blocks.append(wrapped(*tables.NOTES))
    return "\n\n".join(blocks) + "\n"
