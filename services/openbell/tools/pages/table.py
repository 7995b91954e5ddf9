"""Tables as plain text and as CSV. No row is wrapped or cut, so it reads the same in a file."""

import csv
import io
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TextIO

from openbell.tools.pages.escaping import printable, safe_cell

_PROSE_WIDTH = 100

Row = dict[str, int | str | None]
"""A row for programs to read, by column name. Prices and fractions are decimal text."""


@dataclass
class ReportTable:
    """The first `labels` columns are words, and the rest are figures."""

    title: str
    heads: list[str]
    rows: list[list[str]]
    labels: int


def write_csv(file: TextIO, columns: list[str], rows: Iterable[Row]) -> None:
    writer = csv.DictWriter(file, columns)
    writer.writeheader()
    writer.writerows({key: safe_cell(cell) for key, cell in row.items()} for row in rows)


def csv_text(columns: list[str], rows: Iterable[Row]) -> str:
    text = io.StringIO()
    write_csv(text, columns, rows)
    return text.getvalue()


def plural(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def wrapped(*paragraphs: str) -> str:
    return "\n".join(
        textwrap.fill(printable(each), _PROSE_WIDTH, break_on_hyphens=False) for each in paragraphs
    )


def aligned(table: ReportTable) -> str:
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
