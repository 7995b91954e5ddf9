"""`openbell journal`."""

from pathlib import Path
from typing import Annotated

import typer

from openbell.cli import options
from openbell.errors import InputError
from openbell.pages.escaping import printable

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
    data: options.Folder = options.DATA,
) -> None:
    """Write a day as an ITCH 5.0 file, and as LOBSTER message and order book files.

    Example: openbell journal export --day 2010-08-02 --out august
    """
    from openbell.domain.times import date_of
    from openbell.export.day import export_day
    from openbell.files import values
    from openbell.history.events import read_events
    from openbell.history.kept import trimmed_before
    from openbell.market_data.core.itch_out import ITCH_EVENTS

    wanted = None if day is None else options.checked("--day", values.day, day)
    symbols = {options.checked("--symbol", values.symbol, each) for each in symbol or []}
    depth = options.checked("--levels", values.whole_number, levels)
    if not 1 <= depth <= MAX_LEVELS:
        raise InputError(f"--levels: {depth} is not 1 to {MAX_LEVELS}")
    if wanted is not None and (dawn := trimmed_before(data)) and wanted < date_of(dawn):
        raise InputError(f"--day: the days before {date_of(dawn)} have been trimmed")
    options.unwind_on_signals()
    for path in export_day(read_events(data, ITCH_EVENTS), wanted, symbols, depth, out):
        print(printable(str(path)))


@app.command()
def verify(data: options.Folder = options.DATA, json: options.Json = False) -> None:
    """Replay each shard's journal, and compare its events and state hashes. It changes nothing.

    Example: openbell journal verify
    """
    from openbell.cli.output import print_json
    from openbell.history.verify import verify
    from openbell.runtime.journal import journal_folder

    # A shard that runs on a machine of its own has only its own folder.
    found = [*data.glob("journal"), *data.glob("journal-[0-9]"), *data.glob("journal-[0-9][0-9]")]
    for folder in sorted(found, key=lambda f: (len(f.name), f)) or [journal_folder(data, 0)]:
        done = verify(folder)
        if json:
            print_json({"folder": str(folder), **done._asdict()})
            continue
        print(
            f"{printable(str(folder))} is sound: records {done.first:,} to {done.last:,}; "
            f"replayed {done.replayed:,}, state hashes matched {done.hashes:,}, "
            f"summaries checked {done.summaries:,}"
        )
