"""`openbell journal`."""

from pathlib import Path
from typing import Annotated

import typer

from openbell.errors import InputError, OpenbellError
from openbell.tools.cli import options
from openbell.tools.cli.options import flag, option
from openbell.tools.cli.output import print_json, print_text, warn
from openbell.tools.cli.shards import Partial, check_shards

MAX_LEVELS = 200

app = typer.Typer(no_args_is_help=True, help="Export, verify or repair the journal.")


@app.command()
def export(
    day: Annotated[
        str | None, option("YYYY-MM-DD", "The day. [default: the latest in the journal]")
    ] = None,
    out: Annotated[Path, option("DIR", "The folder to write in.")] = Path(),
    symbol: Annotated[
        list[str] | None,
        option(None, "Write LOBSTER files only for this symbol. It can be repeated."),
    ] = None,
    levels: Annotated[str, option("N", "Price levels in the order book files.")] = "10",
    data: options.Folder = options.DATA,
    partial: Partial = False,
) -> None:
    """Write a day as an ITCH 5.0 file, and as LOBSTER message and order book files.

    Example: openbell journal export --day 2010-08-02 --out august
    """
    from openbell.domain.times import date_of
    from openbell.infra.files import values
    from openbell.tools.analysis.export.day import EXPORTED_EVENTS, export_day
    from openbell.tools.analysis.history.data_folder import read_events, trimmed_before

    wanted = options.if_given("--day", values.day, day)
    symbols = {options.checked("--symbol", values.symbol, each) for each in symbol or []}
    depth = options.checked("--levels", values.whole_number, levels)
    if not 1 <= depth <= MAX_LEVELS:
        raise InputError(f"--levels: {depth} is not 1 to {MAX_LEVELS}")
    check_shards(data, partial=partial)
    if wanted and (start_of_day := trimmed_before(data)) and wanted < date_of(start_of_day):
        raise InputError(f"--day: the days before {date_of(start_of_day)} have been trimmed")
    options.unwind_on_signals()
    for path in export_day(read_events(data, EXPORTED_EVENTS), wanted, symbols, depth, out):
        print_text(str(path))


@app.command()
def verify(data: options.Folder = options.DATA, json: options.Json = False) -> None:
    """Replay each shard's journal, and compare its events and state hashes. It changes nothing.

    Example: openbell journal verify
    """
    from openbell.infra.storage.journal import journal_folder
    from openbell.tools.analysis.history import data_folder
    from openbell.tools.analysis.history.verify import verify

    if (missing := data_folder.missing_shards(data)) and not data_folder.is_one_volume(data):
        raise OpenbellError(missing)
    for shard, own in (data_folder.shard_folders(data) or {0: journal_folder(data, 0)}).items():
        seen, folder = data_folder.seen_by_followers(data, shard), data_folder.latest_copy(own)
        done = verify(folder, seen)
        if json:
            print_json({"folder": str(folder), **done._asdict()})
            continue
        print_text(
            f"{folder} is sound: records {done.first:,} to {done.last:,}; "
            f"replayed {done.replayed:,}, state hashes matched {done.hashes:,}, "
            f"summaries checked {done.summaries:,}"
        )
    if missing:
        warn(f"{missing}, so only one was verified")


@app.command()
def repair(
    data: options.Folder = options.DATA,
    yes: Annotated[bool, flag("--yes", "Do it, and not only say it.")] = False,
) -> None:
    """Give up what is damaged or lost, so that a stopped exchange can start again.

    If you have the missing files, or a sound copy of a damaged one, put them back instead. Without
    --yes it says what would be lost, and changes nothing. Files are moved to set-aside/ in the data
    folder, never deleted.

    Example: openbell journal repair
    """
    from openbell.infra.storage.replica_mark import check_not_replicated
    from openbell.tools.analysis.history.data_folder import shard_folders
    from openbell.tools.analysis.history.repair import repair

    for folder in shard_folders(data).values():
        check_not_replicated(folder, "remove it, and it is rebuilt from NATS, or detach it first")
    lines = repair(data, apply=yes)
    for line in lines or ["There is nothing to repair."]:
        print_text(line)
    if lines and not yes:
        raise OpenbellError("nothing was changed: run it again with --yes to do that")


@app.command()
def detach(data: options.Folder = options.DATA) -> None:
    """Take a stopped exchange's journal off NATS, so that it runs without a standby.

    Of each shard's two copies it keeps the more complete. The other, and the data of the NATS
    servers that `up` started, are moved to set-aside/ in the data folder.

    Example: openbell journal detach
    """
    from openbell.tools.analysis.history.detach import detach
    from openbell.tools.launcher import nats_cluster

    for line in detach(data, [data / nats_cluster.FOLDER]):
        print_text(line)
