"""Options that several commands share."""

import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from openbell.client.endpoints import DATA_VARIABLE, DEFAULT_DATA
from openbell.errors import InputError

T = TypeVar("T")

DATA = Path(DEFAULT_DATA)

Data = Annotated[
    Path, typer.Option(metavar="DIR", envvar=DATA_VARIABLE, help="The exchange's data folder.")
]
ConfigFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A YAML config file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Live = Annotated[
    bool, typer.Option("--live", help="Run through five real processes instead of in this one.")
]


def checked(name: str, convert: Callable[[str], T], text: str) -> T:
    try:
        return convert(text)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def unwind_on_signals() -> None:
    """Make SIGTERM and a closed terminal run `finally` blocks, as Ctrl-C does."""
    for stop in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
