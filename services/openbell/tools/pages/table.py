"""A table and its notes as plain text. No row is wrapped or cut, so it reads the same in a file."""

import textwrap
from dataclasses import dataclass

from openbell.tools.pages.escaping import printable

_PROSE_WIDTH = 100


@dataclass
class Table:
    """The first `labels` columns are words, and the rest are figures."""

    title: str
    heads: list[str]
    rows: list[list[str]]
    labels: int


def wrapped(*paragraphs: str) -> str:
    return "\n".join(
        textwrap.fill(printable(each), _PROSE_WIDTH, break_on_hyphens=False) for each in paragraphs
    )


def aligned(table: Table) -> str:
    heads, *rows = (list(map(printable, row)) for row in [table.heads, *table.rows])
    widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
    lines = [printable(table.title)]
    for row in [heads, ["-" * width for width in widths], *rows]:
        cells = [
            cell.ljust(widths[index]) if index < table.labels else cell.rjust(widths[index])
            for index, cell in enumerate(row)
        ]
        lines.append("  ".join(cells))
    return "\n".join(lines)
