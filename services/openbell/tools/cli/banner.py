"""What `openbell up` prints once the exchange is ready."""

import shlex
import shutil
import sys
from pathlib import Path
from urllib.parse import urlsplit

from openbell.infra.config.model import Config
from openbell.sdk.client.endpoints import Endpoints
from openbell.sdk.client.remote import can_operate
from openbell.tools.cli import options
from openbell.tools.cli.build import describe_build
from openbell.tools.launcher.console_link import login_link
from openbell.tools.pages.escaping import printable

_MAX_NAMES = 8
_PROTECTIONS = {
    "volatility_guard": "volatility guard",
    "cross_market": "cross-market pause",
    "luld": "price bands",
    "circuit_breakers": "circuit breakers",
    "short_sale_test": "short sale test",
}


def startup_banner(endpoints: Endpoints, data: Path, status: str, config: Config) -> str:
    symbols = [f"{each['symbol']} ${each['prior_close']}" for each in endpoints["symbols"]]
    accounts = [
        f"{each['user']} ({'operator' if each['operator'] else each['firm']})"
        for each in endpoints["accounts"]
    ]
    hashed = any("password" not in each for each in endpoints["accounts"])
    redis = urlsplit(endpoints["redis"])
    console = endpoints["console"]
    rows = [("Console", console)]
    if can_operate(endpoints):
        rows.append(("", f"{login_link(console, data)}  logs you in as the operator"))
    rows += [
        ("Orders", "FIX {fix}   protobuf {orders}".format_map(endpoints)),
        ("", "OUCH 4.2 {ouch}   OUCH 5.0 {ouch5}".format_map(endpoints)),
        ("Feeds", "ITCH {itch}   protobuf {feed}".format_map(endpoints)),
        ("Redis", redis.netloc.rpartition("@")[2] or redis.path),
    ]
    for index, (service, url) in enumerate(endpoints["metrics"].items()):
        rows.append(("" if index else "Metrics", f"{url}  {service}"))
    for label, tool, page in [("Alerts", "prometheus", "/alerts"), ("Grafana", "grafana", "")]:
        if tool in endpoints:
            rows.append((label, endpoints[tool] + page))
    if config.as_of is not None:
        on = [name for rule, name in _PROTECTIONS.items() if config.rules.is_on(rule, config.as_of)]
        rows.append(("Rules", f"as of {config.as_of}" + (f": {', '.join(on)}" if on else "")))
    rows += [
        ("Symbols", _abridged(symbols)),
        ("Accounts", _abridged(accounts)),
        ("", f"passwords are in {data / 'endpoints.json'}" + (", unless hashed" if hashed else "")),
    ]
    program, symbol = _program(), endpoints["symbols"][0]["symbol"]
    where = "" if data == options.DATA else f" --data {shlex.quote(str(data))}"
    load_metrics = endpoints.get("load_metrics")
    load = f"  {program} load --data {shlex.quote(str(data))} --seconds 60 --metrics {load_metrics}"
    lines = [
        f"{describe_build()} is {status}.\n",
        *(f"  {label:<10}{printable(value)}" for label, value in rows),
        "\nTry these in another terminal, from this folder:\n",
        f"  {program} book {symbol}{where}",
        f"  {program} order buy 100 {symbol}{where}",
        f"  {program} play collar-filing-example",
        *([load] if load_metrics else []),
        "\nCtrl-C stops it. The books are kept for the next start.",
    ]
    return "\n".join(lines)


def _abridged(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_NAMES:,} more" if len(names) > _MAX_NAMES else ""
    return ", ".join(names[:_MAX_NAMES]) + more


def _program() -> str:
    """What to type to get this same installation."""
    if Path(sys.argv[0]).name != "openbell":
        return f"{shlex.quote(sys.executable)} -m openbell"
    return "openbell" if shutil.which("openbell") == sys.argv[0] else shlex.quote(sys.argv[0])
