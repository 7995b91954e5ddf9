"""`openbell serve`."""

import importlib
from enum import StrEnum
from typing import Annotated

import typer

from openbell.cli import options


class Service(StrEnum):
    GATEWAY = "gateway"
    RISK = "risk"
    MATCHING = "matching"
    HALT_MONITOR = "halt-monitor"
    MARKET_DATA = "market-data"


class LogLevel(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def serve(
    service: Annotated[Service, typer.Argument(help="The service to run.")],
    data: options.Data = options.DATA,
    config: options.ConfigFile = None,
    log_level: Annotated[LogLevel, typer.Option(help="The least that is logged.")] = LogLevel.INFO,
) -> None:
    """Run one service, as a container does. They may start in any order.

    Example: openbell serve matching --config exchange.yaml
    """
    from openbell.config.load import read_settings, to_config
    from openbell.runtime.logs import configure_logs

    configure_logs(service.value, log_level.value)
    shell = importlib.import_module(f"openbell.{service.name.lower()}.shell")
    shell.serve(to_config(read_settings(config)), data)
