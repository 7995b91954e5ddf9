"""`openbell replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from openbell.tools.cli import options, recordings
from openbell.tools.cli.options import argument, option
from openbell.tools.cli.output import print_json, progress_bar, warn

if TYPE_CHECKING:
    from openbell.tools.replay.statistics import ReplayStatistics

MAX_SYMBOLS_SHOWN = 8
_JSON_FIELDS = [
    *("symbols", "messages", "skipped", "rejected", "held", "mistimed", "truncated_at"),
    *("trades", "shares", "pauses", "cross_executions", "executions"),
]


def replay(
    file: Annotated[Path, argument("An ITCH 5.0 or LOBSTER message file, plain or gzipped.")],
    symbol: recordings.Symbol = None,
    symbols: recordings.Symbols = None,
    trades: Annotated[Path | None, option("OUT.csv", "Write our trades to this file.")] = None,
    live: options.Live = False,
    json: options.Json = False,
) -> None:
    """Run recorded Nasdaq order flow through the exchange, and compare the fills.

    Example: openbell replay AAPL_2012-06-21_34200000_37800000_message_50.csv --trades out.csv
    """
    from openbell.tools.replay import run

    options.unwind_on_signals()
    symbol, chosen = recordings.checked(symbol, symbols)
    # Refreshed from here and not from a thread, because --live forks.
    with progress_bar(auto_refresh=False) as bar:
        task = bar.add_task("Replaying", total=None)

        def progress(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total or None, refresh=True)

        stats = run.replay(file, symbol, trades, live, progress, symbols=chosen)
    if json:
        summary = {name: getattr(stats, name) for name in _JSON_FIELDS}
        print_json({**summary, "same_order": stats.hits})
    else:
        _print_summary(stats)
    for warning in stats.warnings:
        warn(warning)


def _print_summary(stats: "ReplayStatistics") -> None:
    few = 0 < len(stats.symbols) <= MAX_SYMBOLS_SHOWN
    symbols = ", ".join(stats.symbols) if few else f"with orders in {len(stats.symbols):,} symbols"
    rows = [
        ("Messages", stats.messages, symbols),
        *(("Skipped", count, why) for why, count in stats.skipped.most_common()),
        *(("Rejected", count, why) for why, count in stats.rejected.most_common()),
        ("Trades", stats.trades, f"for {stats.shares:,} shares"),
    ]
    if_any = [
        ("Held", stats.held, "orders, while they locked or crossed Nasdaq's book"),
        ("Mistimed", stats.mistimed, "messages, run without moving the clock"),
        ("Pauses", stats.pauses, "by the volatility guard; the recorded flow went on"),
        ("In crosses", stats.cross_executions, "of Nasdaq's executions, applied and not compared"),
    ]
    rows += [row for row in if_any if row[1]]
    if stats.executions:
        share = f"of Nasdaq's {stats.executions:,} executions: {stats.hits / stats.executions:.2%}"
        rows.append(("Same order", stats.hits, share))
    for label, count, note in rows:
        print(f"{label:<11}{count:>10,}  {note}")
