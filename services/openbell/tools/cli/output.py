"""Printing for people and for programs. Text is escaped, so a user's cannot drive the terminal."""

import json
import shutil
import sys
import textwrap
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from openbell.tools.pages.escaping import printable

if TYPE_CHECKING:
    from rich.progress import Progress


def print_text(text: str) -> None:
    print(printable(text), flush=True)


def warn(message: str) -> None:
    print(f"openbell: {printable(message)}", file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    print(json.dumps(value, default=_to_json))


def print_timed(lines: list[tuple[str, str]]) -> None:
    """Times in one column and text in another, wrapped only for a terminal."""
    margin = max((len(time) for time, _ in lines), default=0) + 2
    width = max(shutil.get_terminal_size().columns - margin, 40)
    for time, text in lines:
        shown = printable(text)
        parts = textwrap.wrap(shown, width - 2) if sys.stdout.isatty() else [shown]
        print(f"{time:<{margin}}" + f"\n{'':<{margin + 2}}".join(parts))


def progress_bar(*, auto_refresh: bool = True) -> "Progress":
    """On standard error, if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console, quiet = Console(stderr=True), not sys.stderr.isatty()
    return Progress(console=console, disable=quiet, transient=True, auto_refresh=auto_refresh)


def clock_text(time: datetime) -> str:
    return f"{time:%H:%M:%S.%f}".removesuffix("000").removesuffix(".000")


def _to_json(value: object) -> str:
    if isinstance(value, datetime):
        return clock_text(value)
    assert isinstance(value, Decimal)
    return str(value)
