"""Registers the subcommands, and reports a failure as one line and an exit status."""

import io
import sys
from typing import Annotated

import typer

from openbell.errors import InputError, OpenbellError
from openbell.tools.cli.commands import (
    admin,
    book,
    compare,
    explain,
    init,
    journal,
    load,
    order,
    play,
    replay,
    report,
    serve,
    up,
)
from openbell.tools.cli.output import warn

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(up.up)
app.command()(init.init)
app.command()(serve.serve)
app.add_typer(order.app, name="order")
app.command()(book.book)
app.command()(explain.explain)
app.add_typer(admin.app, name="admin")
app.command()(play.play)
app.command()(replay.replay)
app.command()(compare.compare)
app.command()(load.load)
app.command()(report.report)
app.add_typer(journal.app, name="journal")


def _print_version(requested: bool) -> None:
    if requested:
        from openbell.tools.cli.build import describe_build

        print(describe_build())
        raise typer.Exit


@app.callback()
def openbell(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """A US equities exchange that you can run yourself. Start with: openbell up --demo"""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may lack a character that we print.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="openbell")
    except OpenbellError as error:
        _fail(str(error), EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), EXIT_FAILED)


def _fail(message: str, status: int) -> None:
    warn(message)
    sys.exit(status)
