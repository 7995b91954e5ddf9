"""The results in words and rows, for the terminal and the page alike."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from openbell.tools.analysis.compare import study as crashes
from openbell.tools.analysis.compare.meter import BAND_FIGURES, FAR_PERCENT, JUMP_PERCENT
from openbell.tools.analysis.compare.run import Comparison
from openbell.tools.analysis.compare.study import Study, summarize
from openbell.tools.pages.table import ReportTable

Result = Comparison | Study
Value = TypeVar("Value")

# Each figure's label, decimal places and unit.
_FIGURES = {
    "trades": ("Trades", 0, ""),
    "volume": ("Volume", 0, ""),
    "largest_move_percent": ("Largest move from the first trade", 2, "%"),
    "jumps": (f"Trades over {JUMP_PERCENT}% from the one before", 0, ""),
    "far_shares": (f"Shares traded over {FAR_PERCENT}% from the first trade", 0, ""),
    "median_spread_bps": ("Median spread, basis points", 1, ""),
    "widest_spread_bps": ("Widest spread, basis points", 1, ""),
    "pauses": ("Pauses", 0, ""),
    "paused_seconds": ("Seconds paused", 1, ""),
    "collared_shares": ("Shares stopped by collars", 0, ""),
    "rejected_orders": ("Orders rejected", 0, ""),
    "limit_states": ("Limit states", 0, ""),
    "limit_state_seconds": ("Seconds in a limit state", 1, ""),
    "extensions": ("Extensions of a pause", 0, ""),
    "banded_shares": ("Shares stopped by bands", 0, ""),
}
_MEANS = {
    "jumps": ("Jumps", 1),
    "far_shares": ("Far shares", 0),
    "volume": ("Volume", 0),
    "pauses": ("Pauses", 1),
    "collared_shares": ("Collared", 0),
    "limit_states": ("Limit states", 1),
    "banded_shares": ("Banded", 0),
}


def rounded(value: Fraction | int, places: int) -> Decimal:
    return Decimal(round(value * 10**places)).scaleb(-places)


def shown(figures: Mapping[str, Value], result: Result) -> dict[str, Value]:
    """Leaves out the figures about bands, if no run had any."""
    by_share = [[result]] if isinstance(result, Comparison) else result.values()
    saw_bands = any(run.saw_bands for seeds in by_share for each in seeds for run in each.runs)
    return {name: each for name, each in figures.items() if saw_bands or name not in BAND_FIGURES}


def table(result: Result) -> ReportTable:
    return _side_by_side(result) if isinstance(result, Comparison) else _by_share(result)


def notes(result: Result) -> list[str]:
    if isinstance(result, Comparison):
        return [_differences(result), caveat(result)]
    key = (
        f"Crashes counts the seeds that moved over {FAR_PERCENT}% from the first trade, and Worst "
        f"is the largest move of all. The rest are means. Jumps are trades over {JUMP_PERCENT}% "
        f"from the one before. Far shares traded over {FAR_PERCENT}% from the first trade."
    )
    if "banded_shares" in shown(_MEANS, result):
        key += " Banded shares were cancelled at a price band."
    model = (
        f"Each run is {crashes.SECONDS} seconds of one made-up stock. Its makers leave, sellers "
        "sweep a thin book, and buyers come back whatever the rules. A sale that is not a market "
        "order has a limit of a cent."
    )
    return [key, model, caveat(result)]


def caveat(result: Result) -> str:
    first = result if isinstance(result, Comparison) else next(iter(result.values()))[0]
    return (
        f"{first.flow.kind} does not react to the rules: every rule set gets the same orders at "
        "the same times, where real traders would change theirs after a pause or a cancellation."
    )


def _side_by_side(comparison: Comparison) -> ReportTable:
    runs = comparison.runs
    rows = [
        [label, *(_cell(getattr(run.figures, name), places, unit) for run in runs)]
        for name, (label, places, unit) in shown(_FIGURES, comparison).items()
    ]
    heads = ["Rules", *(run.rules for run in runs)]
    return ReportTable(f"Rule sets compared on {comparison.flow.name}", heads, rows, 1)


def _by_share(study: Study) -> ReportTable:
    heads = ["Market orders", "Rules", "Crashes", "Move", "Worst"]
    means = shown(_MEANS, study)
    rows = [
        [
            f"{each.market_share_percent}%",
            each.rules,
            str(each.crashes),
            _cell(each.means["largest_move_percent"], 1, "%"),
            _cell(each.worst_move_percent, 1, "%"),
            *(_cell(each.means[name], places) for name, (_, places) in means.items()),
        ]
        for each in summarize(study)
    ]
    title = f"A flash crash under each rule set, seeds 1 to {len(next(iter(study.values())))}"
    return ReportTable(title, heads + [head for head, _ in means.values()], rows, 2)


def _differences(comparison: Comparison) -> str:
    first, *others = comparison.runs
    same = [run.rules for run in others if run.figures == first.figures]
    if len(same) == len(others):
        return "No difference: every figure is the same under each rule set."
    differing = ", ".join(run.rules for run in others if run.rules not in same)
    rest = f" The same: {', '.join(same)}." if same else ""
    return f"Different from {first.rules}: {differing}.{rest}"


def _cell(value: Fraction | int | None, places: int, unit: str = "") -> str:
    return "-" if value is None else f"{rounded(value, places):,}{unit}"
