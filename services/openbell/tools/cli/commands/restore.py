"""`openbell restore`."""

from pathlib import Path
from typing import Annotated

from openbell.tools.cli import options
from openbell.tools.cli.options import argument
from openbell.tools.cli.output import print_text


def restore(
    backup: Annotated[Path, argument("A folder that `openbell backup` made.")],
    data: options.Folder = options.DATA,
) -> None:
    """Make a new data folder from a backup, checking every file.

    Example: openbell restore backups/monday --data restored
    """
    from openbell.tools.analysis.backup.restore import restore

    options.unwind_on_signals()
    print_text(f"{data} is as the exchange was at {restore(backup, data).made}")
