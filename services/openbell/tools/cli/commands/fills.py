"""`openbell fills`."""

from collections import deque
from typing import Annotated

from openbell.errors import InputError
from openbell.tools.cli import options
from openbell.tools.cli.formats import (
    ROW_FORMATS,
    Csv,
    Out,
    RowFormat,
    choose_format,
    open_out,
    write_rows,
)
from openbell.tools.cli.options import option
from openbell.tools.cli.output import warn
from openbell.tools.cli.shards import Partial, check_shards

TABLE_ROWS = 100


def fills(
    user: Annotated[str | None, option("NAME", "Only this account's.")] = None,
    firm: Annotated[str | None, option("NAME", "Only this firm's.")] = None,
    symbol: Annotated[str | None, option("NAME", "Only this symbol's.")] = None,
    date: Annotated[str | None, option("YYYY-MM-DD", "Only this day's.")] = None,
    last: Annotated[
        int | None,
        option(
            "N",
            f"Only the latest. [default: all, or {TABLE_ROWS} in a table]",
            min=1,
            max=1_000_000,
        ),
    ] = None,
    format: RowFormat = None,
    out: Out = None,
    data: options.Folder = options.DATA,
    csv: Csv = False,
    json: options.Json = False,
    partial: Partial = False,
) -> None:
    """List every account's fills from the journal, oldest first.

    The exchange need not be running.

    Example: openbell fills --user DEMO1 --out fills.csv
    """
    from openbell.domain.times import date_of
    from openbell.infra.files import values
    from openbell.tools.analysis.accounts.fills import COLUMNS, as_table, read_fills
    from openbell.tools.analysis.history.data_folder import trimmed_before

    chosen = choose_format(format, json, out, csv, ROW_FORMATS)
    day = options.if_given("--date", values.day, date)
    given = {"account": user, "firm": firm, "symbol": symbol, "date": str(day) if day else None}
    wanted = {
        name: each.strip().upper() for name, each in given.items() if each is not None
    }.items()
    if data.is_file():
        raise InputError(f"fills come from the journal, so --data must be a folder, and not {data}")
    check_shards(data, partial=partial)
    if (start := trimmed_before(data)) and (day is None or day < date_of(start)):
        warn(f"the days before {date_of(start)} have been trimmed, so their fills are left out")
    rows = (row for row in read_fills(data) if wanted <= row.items())
    options.unwind_on_signals()
    with open_out(out) as file:
        if chosen == "table":
            file.write(as_table(rows, last or TABLE_ROWS))
        else:
            write_rows(file, chosen, COLUMNS, deque(rows, last) if last else rows)
