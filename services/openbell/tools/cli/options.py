"""Options and arguments that several commands share, and checks of their values."""

import signal
import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from openbell.errors import InputError
from openbell.sdk.client.endpoints import DATA_VARIABLE, DEFAULT_DATA

T = TypeVar("T")

DATA = Path(DEFAULT_DATA)


class LogLevel(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def argument(help: str) -> Any:
    return typer.Argument(help=help)


def name_argument(help: str) -> Any:
    """A symbol, firm or venue, which the command receives in upper case."""
    return typer.Argument(help=help, callback=lambda value: value.upper())


def option(metavar: str | None, help: str, **more: Any) -> Any:
    """An option with a value, which the help calls `metavar` or, if that is None, by its type."""
    return typer.Option(metavar=metavar, help=help, **more)


def flag(name: str, help: str) -> Any:
    """An option without a value. Given its name, Typer adds no `--no-` form."""
    return typer.Option(name, help=help)


def data_option(help: str, envvar: str | None = DATA_VARIABLE) -> Any:
    return option("DIR", help, envvar=envvar, parser=str, callback=_data_path)


def _data_path(text: str | None) -> Path | None:
    """`--data "$UNSET"` is an error. As a Path it would mean the current folder."""
    if text == "":
        raise InputError("--data is empty")
    return None if text is None else Path(text)


Data = Annotated[Path, data_option("The exchange's data folder, or an endpoints file.")]
Folder = Annotated[Path, data_option("The exchange's data folder.")]
Symbol = Annotated[str, name_argument("The symbol.")]
OrderId = Annotated[str, argument("The order's id.")]
ConfigFile = Annotated[Path | None, option("FILE", "A YAML config file.")]
User = Annotated[str | None, option("NAME", "The account. [default: the first one]")]
MinLogLevel = Annotated[LogLevel, option(None, "The least that is logged.")]
Json = Annotated[bool, flag("--json", "Print JSON.")]
Live = Annotated[bool, flag("--live", "Run through five real processes instead of in this one.")]


def checked(name: str, convert: Callable[[str], T], text: str) -> T:
    """`convert(text)`, with an error that names the option."""
    try:
        return convert(text)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def if_given(name: str, convert: Callable[[str], T], text: str | None) -> T | None:
    """As `checked`, for an option that may be left out."""
    return None if text is None else checked(name, convert, text)


def shares(name: str, text: str) -> int:
    from openbell.infra.files import values

    return checked(name, values.whole_number, text)


def price(name: str, text: str | None) -> str | None:
    """Plain decimal text from a price such as $1,234.50. The exchange checks its range and tick."""
    from openbell.infra.files import values

    return None if text is None else f"{checked(name, values.money, text):f}"


def stop_signals() -> list[signal.Signals]:
    """The signals that end a command. SIGHUP, a closed terminal, is one except under `nohup`."""
    nohup = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([] if nohup else [signal.SIGHUP])]


def unwind_on_signals() -> None:
    """Turns each stop signal into SystemExit, so that `finally` blocks clean up."""
    for stop in stop_signals():
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
