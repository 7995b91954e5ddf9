"""`openbell backup`."""

import os
from pathlib import Path
from typing import Annotated

from openbell.tools.cli import options
from openbell.tools.cli.options import argument, flag
from openbell.tools.cli.output import print_text


def backup(
    out: Annotated[Path, argument("The folder to make.")],
    data: options.Folder = options.DATA,
    quick: Annotated[bool, flag("--quick", "Check the checksums, but replay nothing.")] = False,
) -> None:
    """Copy the data folder, while the exchange runs or not, and verify the copy.

    Example: openbell backup backups/monday
    """
    from openbell.infra.service.processes import NICENESS
    from openbell.tools.analysis.backup.make import back_up

    options.unwind_on_signals()
    os.nice(NICENESS)
    records = back_up(data, out, replay=not quick).records
    print_text(f"{out} is a sound backup, up to record {' and '.join(f'{n:,}' for n in records)}")
