"""`--format`, `--out` and `--json`, for the commands that write a report."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, TextIO

from openbell.errors import InputError
from openbell.infra.files.output import open_output
from openbell.tools.cli.options import option

FORMATS = ("table", "csv", "json", "html")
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
Out = Annotated[Path | None, option("FILE", "Write the result to this file.")]


def open_out(out: Path | None) -> AbstractContextManager[TextIO]:
    """`--out` or standard output. Open it before a long run, so that a bad path fails early."""
    return nullcontext(sys.stdout) if out is None else open_output(out)


def choose_format(format: str | None, json: bool, out: Path | None) -> str:
    if format is not None:
        if format.lower() not in FORMATS:
            raise InputError(f"--format: {format[:40]!r} is not one of {', '.join(FORMATS)}")
        if json and format.lower() != "json":
            raise InputError(f"--json does not go with --format {format}")
        return format.lower()
    if json:
        return "json"
    suffix = "" if out is None else out.suffix.lower()
    if suffix not in _BY_SUFFIX:
        raise InputError(f"--out: no format ends in {suffix}; give --format {'|'.join(FORMATS)}")
    return _BY_SUFFIX[suffix]
