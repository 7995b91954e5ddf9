"""`openbell admin hand-over`."""

from typing import Annotated

from openbell.errors import InputError
from openbell.tools.cli import options
from openbell.tools.cli.options import option


def hand_over(
    shard: Annotated[str, option("N", "The shard, from 0.")] = "0",
    data: options.Folder = options.DATA,
    config: Annotated[
        str | None, option("FILE", "The exchange's config. [default: the one that `up` runs]")
    ] = None,
) -> None:
    """Stop a shard's primary, so that its standby takes over.

    Example: openbell admin hand-over --shard 0
    """
    from pathlib import Path

    from openbell.infra.config.load import RUNNING_CONFIG, read_settings, to_config
    from openbell.infra.files import values
    from openbell.infra.jetstream.hand_over import hand_over

    number = options.checked("--shard", values.whole_number, shard)
    if config is None and not (data / RUNNING_CONFIG).exists():
        raise InputError(f"no exchange has run in {data}: pass --data or --config")
    settings = to_config(read_settings(Path(config or data / RUNNING_CONFIG)))
    if settings.standby is None:
        raise InputError("this exchange has no standby")
    if not 0 <= number < settings.shards:
        raise InputError(f"--shard: {number} is not 0 to {settings.shards - 1}")
    print(f"Shard {number}'s standby has taken over, at epoch {hand_over(settings, number)}.")
