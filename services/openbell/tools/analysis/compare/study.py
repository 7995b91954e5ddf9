"""The worked study: many flash crashes, at several shares of market orders."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from statistics import mean
from typing import NamedTuple

from openbell.tools.analysis.compare import flows
from openbell.tools.analysis.compare.meter import FAR_PERCENT, RunMetrics
from openbell.tools.analysis.compare.rule_sets import NamedRuleSet
from openbell.tools.analysis.compare.run import Comparison, RuleSetRun, compare
from openbell.tools.synthetic.profiles import flash_crash

SEEDS = 20
MARKET_SHARES = [5, 25, 50, 100]  # Percent. On 6 May 2010, market orders made 5% of the volume.
SECONDS = 200
# Steps a second. A low rate thins the calm trading, which is most of the work, and not the crash.
RATE = 20

Study = dict[int, list[Comparison]]
"""By the share of market orders, a comparison for each seed from 1 up."""


class StudySummary(NamedTuple):
    """One rule set at one share, over all the seeds."""

    market_share_percent: int
    rules: str
    crashes: int  # The seeds whose largest move was beyond FAR_PERCENT.
    worst_move_percent: Fraction | None
    means: dict[str, Fraction | None]


def run_study(
    rule_sets: list[NamedRuleSet], shares: list[int], seeds: int, ran: Callable[[], None]
) -> Study:
    return {
        share: [compare(_crash(share, seed), rule_sets, ran) for seed in range(1, seeds + 1)]
        for share in shares
    }


def summarize(study: Study) -> list[StudySummary]:
    summaries = []
    for share, comparisons in study.items():
        for runs in zip(*(each.runs for each in comparisons), strict=True):
            known = {name: _known(runs, name) for name in RunMetrics._fields}
            means = {name: mean(values) if values else None for name, values in known.items()}
            moves = known["largest_move_percent"]
            crashes = sum(move > FAR_PERCENT for move in moves)
            worst = max(moves, default=None)
            summaries.append(StudySummary(share, runs[0].rules, crashes, worst, means))
    return summaries


def _known(runs: Iterable[RuleSetRun], name: str) -> list[Fraction]:
    """One figure from each run that has it."""
    return [Fraction(value) for run in runs if (value := getattr(run.figures, name)) is not None]


def _crash(share: int, seed: int) -> flows.ReplayableFlow:
    name = f"seed {seed}, {share}% market orders"
    return flows.synthetic(name, flash_crash(share / 100), seed, SECONDS, 1, RATE)
