"""What a command that reads the journal does when only some of the shards are there."""

from pathlib import Path
from typing import Annotated

from openbell.errors import OpenbellError
from openbell.tools.cli.options import flag
from openbell.tools.cli.output import warn

Partial = Annotated[bool, flag("--partial", "Go on even if some shards' journals are not there.")]


def check_shards(data: Path, *, partial: bool) -> None:
    from openbell.tools.analysis.history.data_folder import missing_shards

    if not (missing := missing_shards(data)):
        return
    if not partial:
        raise OpenbellError(
            f"{missing}: put every shard's folder in one place, or pass --partial for those here"
        )
    warn(f"{missing}, so their symbols are left out")
