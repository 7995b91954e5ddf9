"""Plays one flow under each rule set, on a fresh exchange each time."""

from collections.abc import Callable
from typing import NamedTuple

from openbell.compare.flows import Flow
from openbell.compare.meter import Figures, Meter
from openbell.compare.path import PricePath
from openbell.compare.rule_sets import RuleSet


class Run(NamedTuple):
    rules: str
    figures: Figures
    paths: dict[str, PricePath]
    end: int


class Comparison(NamedTuple):
    flow: Flow
    runs: list[Run]  # The others are drawn against the first.
    warnings: list[str]


def compare(flow: Flow, rule_sets: list[RuleSet], ran: Callable[[], None]) -> Comparison:
    runs, warnings = [], []
    for name, settings in rule_sets:
        meter = Meter()
        warnings += flow.play(settings, meter)
        runs.append(Run(name, meter.finish(), meter.paths, meter.now))
        ran()
    return Comparison(flow, runs, list(dict.fromkeys(warnings)))
