"""`--format`, `--out` and `--json`, for the commands that write a report."""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from json import dumps
from pathlib import Path
from typing import Annotated, TextIO

from openbell.errors import InputError
from openbell.infra.files.output import open_output
from openbell.tools.cli.options import flag, option
from openbell.tools.pages.table import Row, write_csv

FORMATS = ("table", "csv", "json", "html")
ROW_FORMATS = ("table", "csv", "json")
_BY_SUFFIX = {
    "": "table",
    ".txt": "table",
    ".csv": "csv",
    ".json": "json",
    ".html": "html",
    ".htm": "html",
}

Format = Annotated[
    str | None, option("|".join(FORMATS), "The format. [default: by --out's suffix, or table]")
]
RowFormat = Annotated[
    str | None, option("|".join(ROW_FORMATS), "The format. [default: by --out's suffix, or table]")
]
Csv = Annotated[bool, flag("--csv", "Print CSV.")]
Out = Annotated[Path | None, option("FILE", "Write the result to this file.")]


def open_out(out: Path | None) -> AbstractContextManager[TextIO]:
    """`--out` or standard output. Open it before a long run, so that a bad path fails early."""
    return nullcontext(sys.stdout) if out is None else open_output(out)


def choose_format(
    format: str | None,
    json: bool,
    out: Path | None,
    csv: bool = False,
    formats: tuple[str, ...] = FORMATS,
) -> str:
    if json and csv:
        raise InputError("--json does not go with --csv")
    flagged = "json" if json else "csv" if csv else None
    if format is not None:
        if format.lower() not in formats:
            raise InputError(f"--format: {format[:40]!r} is not one of {', '.join(formats)}")
        if flagged not in (None, format.lower()):
            raise InputError(f"--{flagged} does not go with --format {format}")
        return format.lower()
    if flagged:
        return flagged
    suffix = "" if out is None else out.suffix.lower()
    if _BY_SUFFIX.get(suffix) not in formats:
        raise InputError(f"--out: no format ends in {suffix}; give --format {'|'.join(formats)}")
    return _BY_SUFFIX[suffix]


def write_rows(file: TextIO, format: str, columns: list[str], rows: Iterable[Row]) -> None:
    """As CSV, or as a line of JSON for each. It holds one row at a time."""
    if format == "csv":
        write_csv(file, columns, rows)
    else:
        file.writelines(f"{dumps(row)}\n" for row in rows)
