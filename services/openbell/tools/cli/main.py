"""Registers the subcommands, and reports a failure as one line and an exit status."""

import gc
import importlib
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from openbell.errors import InputError, OpenbellError
from openbell.tools.cli.output import warn

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2

# Modules of `commands/`, in the order of the help. A command is the function named after its
# module, and a group of commands is its module's `app`.
COMMANDS = [
    *("up", "init", "serve", "book", "positions", "fills", "explain"),
    *("play", "replay", "compare", "load", "report", "backup", "restore"),
]
GROUPS = ["order", "admin", "journal"]


def build_app(names: Sequence[str] = (*COMMANDS, *GROUPS)) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(openbell)
    for name in names:
        module = importlib.import_module(f"openbell.tools.cli.commands.{name}")
        if name in GROUPS:
            app.add_typer(module.app, name=name)
        else:
            app.command()(getattr(module, name))
    return app


def _print_version(requested: bool) -> None:
    if requested:
        from openbell.tools.cli.build import describe_build

        print(describe_build())
        raise typer.Exit


def openbell(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """A US equities exchange that you can run yourself. Start with: openbell up --demo"""


def main() -> None:
    gc.set_threshold(100_000)  # Imports make many objects, and next to no garbage.
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may lack a character that we print.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Only the command that is asked for, since loading the others would slow every start.
    named = [name for name in sys.argv[1:2] if name in COMMANDS + GROUPS]
    app = build_app(named or COMMANDS + GROUPS)
    try:
        app(prog_name="openbell")
    except OpenbellError as error:
        warn(str(error))
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
    except OSError as error:
        warn(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(EXIT_FAILED)
