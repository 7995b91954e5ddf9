"""Plays one flow under each rule set, on a fresh exchange each time."""

from collections.abc import Callable
from typing import NamedTuple

from openbell.tools.analysis.compare.flows import ReplayableFlow
from openbell.tools.analysis.compare.meter import RunMeter, RunMetrics
from openbell.tools.analysis.compare.price_path import PricePath
from openbell.tools.analysis.compare.rule_sets import NamedRuleSet


class RuleSetRun(NamedTuple):
    rules: str
    figures: RunMetrics
    paths: dict[str, PricePath]
    end: int
    saw_bands: bool = False


class Comparison(NamedTuple):
    flow: ReplayableFlow
    runs: list[RuleSetRun]  # The others are drawn against the first.
    warnings: list[str]


def compare(
    flow: ReplayableFlow, rule_sets: list[NamedRuleSet], ran: Callable[[], None]
) -> Comparison:
    runs, warnings = [], []
    for name, settings in rule_sets:
        meter = RunMeter()
        warnings += flow.play(settings, meter)
        runs.append(RuleSetRun(name, meter.finish(), meter.paths, meter.now, meter.saw_bands))
        ran()
    return Comparison(flow, runs, list(dict.fromkeys(warnings)))
