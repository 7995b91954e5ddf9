"""The result as one HTML page."""

import math

from openbell.tools.load import text
from openbell.tools.load.results import LoadResult, RateSearch
from openbell.tools.pages import html
from openbell.tools.pages.line_chart import Axis, Points, counts, linear, lines, logarithmic
from openbell.tools.pages.table import ReportTable


def as_html(outcome: LoadResult | RateSearch) -> str:
    result = text.shown(outcome)
    failures = [f"Failed: {problem}" for problem in result.problems]
    parts = [
        html.aside("Latency runs from when a request was due to be sent until its first answer."),
        html.bullets([*failures, *text.remarks(outcome)]),
        html.table(ReportTable("", ["Figure", "Value"], text.rows(result), 2)),
        html.section("Latency", _curve(result) + _over_time(result)),
    ]
    if isinstance(outcome, RateSearch):
        parts += [html.section("Search", _by_rate(outcome)), html.table(text.trial_table(outcome))]
    return html.page("Openbell under load", parts)


def _curve(result: LoadResult) -> str:
    """90%, 99% and 99.9% are evenly spaced, or the tail would be too thin to see."""
    points = [(-math.log10(1 - percentile / 100), ms) for percentile, ms in result.curve]
    nines = range(1, max(math.ceil(points[-1][0]), 2) + 1)
    ticks = {0.0: "0%"} | {n: f"{100 - 100 / 10**n:.{max(n - 2, 0)}f}%" for n in nines}
    return lines("By percentile", {"latency": points}, Axis(ticks), _times(points))


def _over_time(result: LoadResult) -> str:
    intervals = result.timeline
    if len(intervals) < 2:
        return ""
    seconds = linear(intervals[-1].seconds, lambda value: f"{value:,g} s")
    p99 = [(each.seconds, each.p99_ms) for each in intervals if each.p99_ms]
    rates = {
        "achieved": [(each.seconds, each.achieved_rate) for each in intervals],
        "offered": [(each.seconds, each.offered_rate) for each in intervals],
    }
    most = max(rate for points in rates.values() for _, rate in points)
    latency = lines("Through the run", {"p99": p99}, seconds, _times(p99))
    return latency + lines("Requests a second", rates, seconds, counts(most))


def _by_rate(search: RateSearch) -> str:
    p99 = sorted((trial.plan.rate, trial.latency_ms.p99) for trial in search.trials)
    rates = counts(p99[-1][0])
    goal = [(rate, search.p99_ms) for rate in rates.ticks]
    return lines("By requests a second", {"p99": p99, "goal": goal}, rates, _times(p99 + goal))


def _times(points: Points) -> Axis:
    return logarithmic([ms for _, ms in points], text.duration)
