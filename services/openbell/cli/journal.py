"""`openbell journal`."""

from pathlib import Path
from typing import Annotated

import typer

from openbell.cli import options
from openbell.errors import InputError

MAX_LEVELS = 200

app = typer.Typer(no_args_is_help=True, help="Read the journal. The exchange need not be running.")


@app.command()
def export(
    day: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The day. [default: the latest in the journal]"),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write in.")] = Path(),
    symbol: Annotated[
        list[str] | None,
        typer.Option(help="Write LOBSTER files only for this symbol. It can be repeated."),
    ] = None,
    levels: Annotated[
        str, typer.Option(metavar="N", help="Price levels in the order book files.")
    ] = "10",
    data: options.Data = options.DATA,
) -> None:
    """Write a day as an ITCH 5.0 file, and as LOBSTER message and order book files.

    Example: openbell journal export --day 2010-08-02 --out august
    """
    from openbell.cli.output import printable
    from openbell.export.day import export_day
    from openbell.files import values
    from openbell.history.events import read_events
    from openbell.market_data.core.itch_out import ITCH_EVENTS

    wanted = None if day is None else options.checked("--day", values.day, day)
    symbols = {options.checked("--symbol", values.symbol, each) for each in symbol or []}
    depth = options.checked("--levels", values.whole_number, levels)
    if not 1 <= depth <= MAX_LEVELS:
        raise InputError(f"--levels: {depth} is not 1 to {MAX_LEVELS}")
    options.unwind_on_signals()
    for path in export_day(read_events(data, ITCH_EVENTS), wanted, symbols, depth, out):
        print(printable(str(path)))
