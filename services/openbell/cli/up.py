"""`openbell up`."""

import shlex
import shutil
import signal
import sys
import time
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from openbell.cli import options
from openbell.cli.build import describe_build

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SHOWN = 8


class PortChoice(StrEnum):
    CONFIG = "config"
    RANDOM = "random"


def up(
    data: options.Data = options.DATA,
    config: options.ConfigFile = None,
    ports: Annotated[
        PortChoice, typer.Option(help="The config's ports, or any that are free.")
    ] = PortChoice.CONFIG,
    symbols: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV of symbols and prior closes.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Add synthetic traders.")] = False,
    monitor: Annotated[
        bool, typer.Option("--monitor", help="Add Prometheus and Grafana, if they are on the PATH.")
    ] = False,
) -> None:
    """Start Redis, the five services and the console, and keep them running until Ctrl-C.

    Example: openbell up --demo
    """
    from openbell.config.load import read_settings
    from openbell.config.model import DEFAULT_ACCOUNTS
    from openbell.config.symbols_file import read_symbols
    from openbell.demo.accounts import ACCOUNTS
    from openbell.launcher.launcher import POLL_SECONDS, Launcher
    from openbell.launcher.monitor import Monitor

    settings = read_settings(config)
    if symbols is not None:
        settings["symbols"] = read_symbols(symbols)
    if demo:
        own = settings.get("accounts") or DEFAULT_ACCOUNTS
        taken = {user.upper() for user in own}
        settings["accounts"] = own | {u: a for u, a in ACCOUNTS.items() if u not in taken}
    for stop in _STOPS:
        signal.signal(stop, _stop_once)
    with Launcher(settings, data, random_ports=ports is PortChoice.RANDOM) as launcher:
        tools = Monitor(random_ports=ports is PortChoice.RANDOM) if monitor else None
        launcher.start(demo=demo, console=True, monitor=tools)
        for advice in tools.missing if tools else ():
            print(f"openbell: {advice}", file=sys.stderr, flush=True)
        note = _clock_note(launcher.endpoints(), demo and "clock" not in settings)
        print(_welcome(launcher.endpoints(), data, note), flush=True)
        while True:
            for news in launcher.supervise():
                print(f"openbell: {news}", file=sys.stderr, flush=True)
            time.sleep(POLL_SECONDS)


def _stop_once(*_: object) -> None:
    for stop in _STOPS:
        signal.signal(stop, signal.SIG_IGN)  # A second Ctrl-C must not cut the clean-up short.
    sys.exit(0)


def _clock_note(endpoints: dict[str, Any], demo: bool) -> str:
    """Whether the market is open. A demo whose clock has run past the close gets a new day."""
    from openbell.client import operator
    from openbell.client.remote import fetch_book, watch
    from openbell.domain.times import DAY, HOUR, format_time

    session = fetch_book(endpoints, endpoints["symbols"][0]["symbol"]).session
    if session == "regular" or not any(
        each["operator"] and "password" in each for each in endpoints["accounts"]
    ):
        return "open" if session == "regular" else "running, outside regular hours"
    with closing(watch(endpoints)) as line:
        now = operator.settle(line, [])
        if not demo:
            return f"running. Its clock is at {format_time(now)[:19]}, outside regular hours"
        operator.settle(line, [], until=now + (10 * HOUR - now) % DAY)
    return "open"


def _welcome(endpoints: dict[str, Any], data: Path, note: str) -> str:
    from openbell.launcher.console_link import login_link

    symbols = [f"{each['symbol']} ${each['prior_close']}" for each in endpoints["symbols"]]
    accounts = [
        f"{each['user']} ({'operator' if each['operator'] else each['firm']})"
        for each in endpoints["accounts"]
    ]
    hashed = any("password" not in each for each in endpoints["accounts"])
    redis = urlsplit(endpoints["redis"])
    console = endpoints["console"]
    rows = [
        ("Console", console),
        *(
            [("", f"{login_link(console, data)}  logs you in as the operator")]
            if any(each["operator"] and "password" in each for each in endpoints["accounts"])
            else []
        ),
        ("Orders", "OUCH {ouch}   FIX {fix}   protobuf {orders}".format_map(endpoints)),
        ("Feeds", "ITCH {itch}   protobuf {feed}".format_map(endpoints)),
        ("Redis", redis.netloc.rpartition("@")[2] or redis.path),
        *(
            ("Metrics" if index == 0 else "", f"{url}  {service}")
            for index, (service, url) in enumerate(endpoints["metrics"].items())
        ),
        *(
            (label, endpoints[tool] + page)
            for label, tool, page in [
                ("Alerts", "prometheus", "/alerts"),
                ("Grafana", "grafana", ""),
            ]
            if tool in endpoints
        ),
        ("Symbols", _some(symbols)),
        ("Accounts", _some(accounts)),
        ("", f"passwords are in {data / 'endpoints.json'}" + (", unless hashed" if hashed else "")),
    ]
    program, symbol = _program(), endpoints["symbols"][0]["symbol"]
    where = "" if data == options.DATA else f" --data {shlex.quote(str(data))}"
    scraped = endpoints.get("load_metrics")
    load = f"  {program} load --data {shlex.quote(str(data))} --seconds 60 --metrics {scraped}"
    return "\n".join(
        [
            f"{describe_build()} is {note}.\n",
            *(f"  {label:<10}{value}" for label, value in rows),
            "\nTry these in another terminal, from this folder:\n",
            f"  {program} book {symbol}{where}",
            f"  {program} order buy 100 {symbol}{where}",
            f"  {program} play collar-filing-example",
            *([load] if scraped else []),
            "\nCtrl-C stops it. The books are kept for the next start.",
        ]
    )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more


def _program() -> str:
    """What to type to get this same installation."""
    if Path(sys.argv[0]).name != "openbell":
        return f"{shlex.quote(sys.executable)} -m openbell"
    return "openbell" if shutil.which("openbell") == sys.argv[0] else shlex.quote(sys.argv[0])
