"""`openbell load`."""

import re
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from openbell.errors import InputError
from openbell.tools.cli import options
from openbell.tools.cli.options import flag, option
from openbell.tools.cli.output import warn
from openbell.tools.pages.escaping import printable

_MILLISECONDS = {"us": 0.001, "ms": 1, "s": 1000}


def load(
    # Not from the environment, so that no exchange is loaded by accident.
    data: Annotated[
        Path | None,
        options.data_option(
            "Load this exchange: its data folder, or an endpoints file. [default: start one]",
            envvar=None,
        ),
    ] = None,
    rate: Annotated[int, option("N", "Requests a second, in all.")] = 5000,
    seconds: Annotated[float, option("S", "How long to send for.")] = 10,
    protocol: Annotated[str, option("ouch|ouch5|fix|native", "How to send.")] = "ouch",
    profile: Annotated[str, option("NAME", "The kind of flow.")] = "steady",
    seed: Annotated[int, option("N", "The same seed gives the same flow.")] = 1,
    ids: Annotated[str, option("random|counting", "What the order ids look like.")] = "random",
    symbols: Annotated[
        int | None, option("N", "How many to trade. [default: 8, or all of --data's]")
    ] = None,
    connections: Annotated[
        int | None, option("N", "In all. [default: one for each process]")
    ] = None,
    processes: Annotated[int, option("N", "That send.")] = 1,
    even: Annotated[bool, flag("--even", "Space the requests evenly, and not in bursts.")] = False,
    patience: Annotated[
        float, option("S", "At the end, how long to wait for the next answer.")
    ] = 10,
    find_max: Annotated[
        bool, flag("--find-max", "Search from --rate for the most that keeps --p99.")
    ] = False,
    p99: Annotated[str | None, option("TIME", "The goal of --find-max, such as 20ms.")] = None,
    metrics: Annotated[str | None, option("HOST:PORT", "Serve Prometheus metrics here.")] = None,
    html: Annotated[Path | None, option("FILE", "Write a page with the latency curve.")] = None,
    json: options.Json = False,
    as_of: Annotated[
        str | None, option("DATE", "Start the exchange with the rules of this date, or of today.")
    ] = None,
) -> None:
    """Send orders on a schedule, and measure how long their answers take.

    Example: openbell load --rate 20000 --seconds 30 --html load.html
    """
    from openbell.infra.files import values
    from openbell.infra.files.output import open_output
    from openbell.infra.service.build import is_compiled
    from openbell.sdk.client.endpoints import read_endpoints
    from openbell.tools.load import run, text
    from openbell.tools.load.metrics import LoadMetrics, host_and_port
    from openbell.tools.load.page import as_html
    from openbell.tools.load.plan import LoadPlan
    from openbell.tools.load.progress import LoadProgress
    from openbell.tools.load.results import LoadResult, RateSearch

    day = options.if_given("--as-of", values.day_or_today, as_of)
    if day is not None and data is not None:
        raise InputError("--as-of does not go with --data: a running exchange has its own rules")
    plan = LoadPlan(
        rate=rate,
        seconds=seconds,
        protocol=protocol.lower(),
        profile=profile.lower(),
        seed=seed,
        ids=ids.lower(),
        symbols=symbols,
        connections=processes if connections is None else connections,
        processes=processes,
        even=even,
        patience=patience,
        as_of=None if day is None else day.isoformat(),
    )
    if find_max != (p99 is not None):
        raise InputError("--find-max and --p99 go together, as in --find-max --p99 20ms")
    goal = options.if_given("--p99", _milliseconds, p99)
    endpoints = None if data is None else read_endpoints(data)
    metrics_address = options.if_given("--metrics", host_and_port, metrics)
    progress = LoadProgress(LoadMetrics(*metrics_address) if metrics_address else None, find_max)
    result: LoadResult | RateSearch
    # Opened before the run, so that a bad path fails early.
    html_file = nullcontext() if html is None else open_output(html)
    with progress.catching_signals(options.stop_signals()), html_file as page:
        if goal is None:
            result = run.run_load(plan, endpoints, progress)
        else:
            result = run.find_max(plan, goal, endpoints, progress)
        if not is_compiled():
            text.shown(result).notes.append(_interpreted_note(own_exchange=endpoints is None))
        if page is not None:
            page.write(as_html(result))
    print(text.as_json(result) if json else "\n".join(map(printable, text.as_text(result))))
    problems = text.shown(result).problems
    for problem in problems:
        warn(problem)
    if progress.signal:
        raise typer.Exit(128 + progress.signal)
    if problems or (isinstance(result, RateSearch) and result.best() is None):
        raise typer.Exit(1)


def _interpreted_note(own_exchange: bool) -> str:
    what = "The generator and the exchange" if own_exchange else "The generator"
    return (
        f"{what} ran interpreted, which is several times slower. "
        "`make load` uses the compiled build, which needs a C compiler."
    )


def _milliseconds(text: str) -> float:
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?(us|ms|s)", text.lower())
    if found is None or not float(found[1]):
        raise ValueError(f"{text[:40]!r} is not a time such as 500us, 20ms or 1s")
    return float(found[1]) * _MILLISECONDS[found[2]]
