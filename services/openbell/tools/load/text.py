"""The result as text, and as JSON."""

import json
from dataclasses import asdict, astuple
from typing import Any

from openbell.tools.load.results import LoadResult, Percentiles, RateSearch
from openbell.tools.pages.table import ReportTable, plural

VERSION = 1
_PERCENTILE_NAMES = ["p50", "p99", "p99.9"]


def duration(milliseconds: float) -> str:
    if milliseconds >= 999.5:
        return f"{milliseconds / 1000:,.4g} s"
    return f"{milliseconds:.3g} ms"


def shown(outcome: LoadResult | RateSearch) -> LoadResult:
    """The run that stands for a search: one that failed a check, or else the best."""
    if isinstance(outcome, LoadResult):
        return outcome
    last = outcome.trials[-1]
    return last if last.problems else outcome.best() or last


def rows(result: LoadResult) -> list[list[str]]:
    plan, requests, shares = result.plan, result.requests, result.shares
    how = [
        f"{plan.profile} over {plan.protocol} for {result.seconds:g} s",
        "evenly spaced" if plan.even else "in bursts",
        plural(plan.connections, "connection"),
        plural(plan.processes, "process", "processes"),
        f"{plan.ids} ids",
        f"seed {plan.seed}",
        *([f"as of {plan.as_of}"] if plan.as_of else []),
    ]
    silent = f", {requests.silent:,} for orders that had ended" if requests.silent else ""
    away = f", {shares.away:,} filled away" if shares.away else ""
    found = {
        "Load": ", ".join(how),
        "Rate": f"{result.achieved_rate:,.0f} requests a second, "
        f"of {result.offered_rate:,.0f} offered",
        "Latency": _percentiles(result.latency_ms),
        "Sent late": _percentiles(result.lateness_ms),
        "Generator": f"its busiest process used {result.generator_busy:.0%} of a core",
        "Requests": f"{requests.sent:,} sent, {requests.answered:,} answered{silent}",
        "Rejected": ", ".join(f"{count:,} {why}" for why, count in result.rejections.items()),
        "Shares": f"{shares.entered:,} entered: {shares.bought:,} bought, {shares.sold:,} sold"
        f"{away}, {shares.cancelled:,} cancelled",
        "Checks": "FAILED" if result.problems else "every order got its answer, and shares balance",
    }
    return [[label, text] for label, text in found.items() if text]


def remarks(outcome: LoadResult | RateSearch) -> list[str]:
    if isinstance(outcome, RateSearch):
        lines, last, limit = [_verdict(outcome)], outcome.trials[-1], outcome.limit()
    else:
        lines, last, limit = [], outcome, outcome
    if last.interrupted:
        lines.append("Stopped early. These are the figures so far.")
    if limit is not None and limit.generator_bound:
        lines.append(limit.generator_advice)
    return lines + shown(outcome).notes


def trial_table(search: RateSearch) -> ReportTable:
    rows = []
    for trial in search.trials:
        kept = "yes" if trial.keeps(search.p99_ms) else "stopped" if trial.interrupted else "no"
        times = map(duration, astuple(trial.latency_ms))
        rows.append([f"{trial.plan.rate:,.0f}", f"{trial.achieved_rate:,.0f}", *times, kept])
    return ReportTable("", ["Asked", "Reached", *_PERCENTILE_NAMES, "Max", "Kept it"], rows, 0)


def as_text(outcome: LoadResult | RateSearch) -> list[str]:
    lines = []
    if isinstance(outcome, RateSearch):
        table = trial_table(outcome)
        lines = ["".join(f"{cell:>11}" for cell in row) for row in [table.heads, *table.rows]]
        lines.append("")
    lines += [f"{label:<11}{text}" for label, text in rows(shown(outcome))]
    return [*lines, "", *said] if (said := remarks(outcome)) else lines


def as_json(outcome: LoadResult | RateSearch) -> str:
    content: dict[str, Any] = {"version": VERSION, **asdict(shown(outcome))}
    if content["plan"]["as_of"] is None:
        del content["plan"]["as_of"]
    content["timeline"] = [interval._asdict() for interval in content["timeline"]]
    if isinstance(outcome, RateSearch):
        best, limit = outcome.best(), outcome.limit()
        content["search"] = {
            "p99_ms": outcome.p99_ms,
            "max_rate": best and best.plan.rate,
            "generator_bound": limit is not None and limit.generator_bound,
            "generator_advice": "" if limit is None else limit.generator_advice,
            "interrupted": outcome.trials[-1].interrupted,
            "trials": [
                {
                    "rate": trial.plan.rate,
                    "achieved_rate": trial.achieved_rate,
                    "latency_ms": asdict(trial.latency_ms),
                    "generator_bound": trial.generator_bound,
                    "kept": trial.keeps(outcome.p99_ms),
                }
                for trial in outcome.trials
            ],
        }
    return json.dumps(content)


def _verdict(search: RateSearch) -> str:
    goal = f"kept p99 within {duration(search.p99_ms)}"
    if (best := search.best()) is None:
        return f"No rate that was tried {goal}."
    return f"The highest rate that {goal} was {best.plan.rate:,.0f} requests a second."


def _percentiles(times: Percentiles) -> str:
    named = zip([*_PERCENTILE_NAMES, "max"], astuple(times), strict=True)
    return ", ".join(f"{name} {duration(value)}" for name, value in named)
