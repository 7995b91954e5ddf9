"""`openbell serve`."""

import importlib
import sys
from enum import StrEnum
from typing import Annotated

from openbell.errors import InputError
from openbell.tools.cli import options
from openbell.tools.cli.options import argument, flag, option


class ServiceName(StrEnum):
    GATEWAY = "gateway"
    RISK = "risk"
    MATCHING = "matching"
    HALT_MONITOR = "halt-monitor"
    MARKET_DATA = "market-data"
    CONSOLE = "console"


def serve(
    service: Annotated[ServiceName, argument("The service to run.")],
    data: options.Data = options.DATA,
    config: options.ConfigFile = None,
    index: Annotated[
        str, option("N", "Which shard, gateway or risk, from 0. A pod's name will do.")
    ] = "0",
    standby: Annotated[
        bool, flag("--standby", "Be the shard's second matching process, at standby.host.")
    ] = False,
    log_level: options.MinLogLevel = options.LogLevel.INFO,
) -> None:
    """Run one service, as a container does. They may start in any order.

    Example: openbell serve matching --config exchange.yaml
    """
    _import_structlog()
    import structlog

    from openbell.domain.shards import instance_name
    from openbell.infra.config.load import (
        RUNNING_CONFIG,
        notify_of_unused_firms,
        read_settings,
        to_config,
    )
    from openbell.infra.files.notices import collected
    from openbell.infra.observability.logs import configure_logs

    with collected() as notices:
        settings, number = to_config(read_settings(config)), index.rpartition("-")[2]
        if config != (data.parent if standby else data) / RUNNING_CONFIG:  # `up` has warned.
            notify_of_unused_firms(settings)
    count = settings.instances(service.value)
    if not number.isdecimal() or int(number) >= count:
        raise InputError(f"--index: {index!r} is not 0 to {count - 1}, as the config has it")
    is_replicated = service is ServiceName.MATCHING and settings.standby is not None
    if standby and not is_replicated:
        raise InputError("--standby: it is only for matching, with `standby` in the config")
    name = f"{service.value}-standby" if standby else service.value
    configure_logs(instance_name(name, int(number)), log_level.value)
    log = structlog.get_logger()
    for notice in notices:
        log.warning("config notice", notice=notice)
    if is_replicated:
        replicated = importlib.import_module("openbell.matching.replication.service")
        replicated.serve(settings, data, int(number), int(standby))
        return
    package = "tools.console" if service is ServiceName.CONSOLE else service.name.lower()
    importlib.import_module(f"openbell.{package}.service").serve(settings, data, int(number))


def _import_structlog() -> None:
    """A restart is an outage, which importing rich would make longer."""
    if "rich" not in sys.modules:  # structlog imports it if it can, for colours that we do not use.
        sys.modules["rich"] = None  # type: ignore[assignment]
        importlib.import_module("structlog")
        del sys.modules["rich"]
