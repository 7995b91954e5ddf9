"""`openbell replay`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from openbell.cli import options
from openbell.cli.output import print_json

if TYPE_CHECKING:
    from openbell.replay.tally import Tally


def replay(
    file: Annotated[Path, typer.Argument(help="A LOBSTER message file, plain or gzipped.")],
    symbol: Annotated[
        str | None, typer.Option(help="The symbol. [default: the start of the file's name]")
    ] = None,
    trades: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Write our trades to this file.")
    ] = None,
    live: options.Live = False,
    json: options.Json = False,
) -> None:
    """Run recorded Nasdaq order flow through the exchange, and compare the fills.

    Example: openbell replay AAPL_2012-06-21_34200000_37800000_message_50.csv --trades out.csv
    """
    from rich.console import Console
    from rich.progress import Progress

    from openbell.files import values
    from openbell.replay import run

    options.unwind_on_signals()
    if symbol is not None:
        symbol = options.checked("--symbol", values.symbol, symbol)
    # Refreshed from here and not from a thread, because --live forks.
    with Progress(
        console=Console(stderr=True),
        disable=not sys.stderr.isatty(),
        transient=True,
        auto_refresh=False,
    ) as bar:
        task = bar.add_task("Replaying", total=None)

        def progress(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total or None, refresh=True)

        tally = run.replay(file, symbol, trades, live, progress)
    if json:
        names = ["symbol", "messages", "skipped", "rejected", "trades", "shares", "pauses"]
        summary = {name: getattr(tally, name) for name in names}
        print_json({**summary, "executions": tally.executions, "same_order": tally.hits})
    else:
        _print_summary(tally)


def _print_summary(tally: "Tally") -> None:
    rows = [
        ("Messages", tally.messages, tally.symbol),
        *(("Skipped", count, why) for why, count in tally.skipped.most_common()),
        *(("Rejected", count, why) for why, count in tally.rejected.most_common()),
        ("Trades", tally.trades, f"for {tally.shares:,} shares"),
    ]
    if tally.pauses:
        rows.append(("Pauses", tally.pauses, "by the volatility guard; the recorded flow went on"))
    if tally.executions:
        share = f"{tally.hits / tally.executions:.2%}"
        rows.append(
            ("Same order", tally.hits, f"of Nasdaq's {tally.executions:,} executions: {share}")
        )
    for label, count, note in rows:
        print(f"{label:<11}{count:>10,}  {note}")
