"""The report as plain text. No row is wrapped or cut, so it reads the same in a file."""

import textwrap

from openbell.report import figures, tables
from openbell.report.month import Month
from openbell.report.tables import Table

_PROSE_WIDTH = 100


def as_table(month: Month) -> str:
    blocks = [tables.title(month), wrapped(*tables.findings(month))]
    if month.by_security:
        patterns = figures.patterns(month)
        blocks += [aligned(tables.pattern_table(name, patterns[name])) for name in patterns]
        if month.pauses:
            blocks.append(aligned(tables.pause_table(month)))
        blocks.append(wrapped(*tables.NOTES))
    return "\n\n".join(blocks) + "\n"


def wrapped(*paragraphs: str) -> str:
    return "\n".join(
        textwrap.fill(each, _PROSE_WIDTH, break_on_hyphens=False) for each in paragraphs
    )


def aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.heads, *table.rows, strict=True)]
    lines = [table.title]
    for row in [table.heads, ["-" * width for width in widths], *table.rows]:
        cells = [
            cell.ljust(widths[index]) if index < table.labels else cell.rjust(widths[index])
            for index, cell in enumerate(row)
        ]
        lines.append("  ".join(cells))
    return "\n".join(lines)
