"""`openbell up`."""

import signal
import sys
import time
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from openbell.tools.cli import options
from openbell.tools.cli.options import flag, option
from openbell.tools.cli.output import warn


class PortChoice(StrEnum):
    CONFIG = "config"
    RANDOM = "random"


def up(
    data: options.Folder = options.DATA,
    config: options.ConfigFile = None,
    ports: Annotated[
        PortChoice, option(None, "The config's ports, or free ones, which the folder keeps.")
    ] = PortChoice.CONFIG,
    symbols: Annotated[Path | None, option("FILE", "A list of symbols, as CSV or .xlsx.")] = None,
    prior_close: Annotated[
        str | None, option("PRICE", "Every symbol's prior close, if the list has no prices.")
    ] = None,
    as_of: Annotated[
        str | None, option("DATE", "Run the rules of this date, or of `today`.")
    ] = None,
    demo: Annotated[bool, flag("--demo", "Add synthetic traders.")] = False,
    monitor: Annotated[
        bool, flag("--monitor", "Add Prometheus and Grafana, if they are on the PATH.")
    ] = False,
    standby: Annotated[
        bool, flag("--standby", "Add a standby for each shard, and three NATS servers.")
    ] = False,
    log_level: options.MinLogLevel = options.LogLevel.WARNING,
) -> None:
    """Start Redis, the five services and the console, and keep them running until Ctrl-C.

    Example: openbell up --demo
    """
    from openbell.infra.config.load import notify_of_unused_firms, read_settings, to_config
    from openbell.infra.config.model import DEFAULT_ACCOUNTS
    from openbell.infra.files import values
    from openbell.tools.cli.banner import startup_banner
    from openbell.tools.demo.accounts import ACCOUNTS
    from openbell.tools.launcher.launcher import POLL_SECONDS, Launcher
    from openbell.tools.launcher.monitoring_stack import MonitoringStack

    overrides: dict[str, Any] = {} if symbols is None else {"symbols": symbols}
    if prior_close is not None:
        options.checked("--prior-close", values.price, prior_close)
        overrides["default_prior_close"] = prior_close
    if as_of is not None:
        overrides["as_of"] = options.checked("--as-of", values.day_or_today, as_of.strip())
    settings = read_settings(config, **overrides)
    if demo:
        own = settings.get("accounts") or DEFAULT_ACCOUNTS
        taken = {user.upper() for user in own}
        settings["accounts"] = own | {u: a for u, a in ACCOUNTS.items() if u not in taken}
    if standby:
        settings["standby"] = settings.get("standby") or {}
    notify_of_unused_firms(to_config(settings))
    for stop in options.stop_signals():
        signal.signal(stop, _stop_once)
    random_ports = ports is PortChoice.RANDOM
    with Launcher(settings, data, random_ports=random_ports, log_level=log_level.value) as launcher:
        for change in filter(None, (launcher.change_of_date(), launcher.change_of_ports)):
            warn(change)
        monitoring = MonitoringStack(random_ports=random_ports) if monitor else None
        launcher.start(demo=demo, console=True, monitor=monitoring)
        for advice in monitoring.missing if monitoring else ():
            warn(advice)
        status = _market_status(launcher.endpoints(), demo and "clock" not in settings)
        banner = startup_banner(launcher.endpoints(), data, status, launcher.config)
        launcher.wait_for_console()
        print(banner, flush=True)
        while True:
            for restart in launcher.supervise():
                warn(restart)
            time.sleep(POLL_SECONDS)


def _stop_once(*_: object) -> None:
    for stop in options.stop_signals():
        signal.signal(stop, signal.SIG_IGN)  # A second Ctrl-C must not cut the clean-up short.
    sys.exit(0)


def _market_status(endpoints: dict[str, Any], demo: bool) -> str:
    """Whether the market is open, in words. A demo that is not is first moved on to 10:00."""
    from openbell.domain.times import DAY, HOUR, format_time
    from openbell.sdk.client import operator
    from openbell.sdk.client.remote import can_operate, fetch_book, watch

    session = fetch_book(endpoints, endpoints["symbols"][0]["symbol"]).session
    if session == "regular":
        return "open"
    if not can_operate(endpoints):
        return "running, outside regular hours"
    with closing(watch(endpoints)) as transport:
        now = operator.settle(transport, [])
        if not demo:
            return f"running. Its clock is at {format_time(now)[:19]}, outside regular hours"
        operator.settle(transport, [], until=now + (10 * HOUR - now) % DAY)
    return "open"
