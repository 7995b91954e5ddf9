"""The results as plain text, CSV and JSON. The last two have a row for every run."""

import json
from collections.abc import Mapping
from fractions import Fraction

from openbell.tools.analysis.compare import tables
from openbell.tools.analysis.compare.meter import RunMetrics
from openbell.tools.analysis.compare.run import Comparison, RuleSetRun
from openbell.tools.analysis.compare.study import summarize
from openbell.tools.analysis.compare.tables import Result
from openbell.tools.pages.table import Row, aligned, csv_text, wrapped

VERSION = 1
_PLACES = 2


def as_table(result: Result) -> str:
    return f"{aligned(tables.table(result))}\n\n{wrapped(*tables.notes(result))}\n"


def as_csv(result: Result) -> str:
    rows = [row | {"note": tables.caveat(result)} for row in _rows(result)]
    return csv_text(list(rows[0]), rows)


def as_json(result: Result) -> str:
    whole = {"version": VERSION, "note": tables.caveat(result), "runs": _rows(result)}
    if not isinstance(result, Comparison):
        whole["summary"] = [
            _plain(each._asdict()) | {"means": _plain(tables.shown(each.means, result))}
            for each in summarize(result)
        ]
    return json.dumps(whole, indent=2) + "\n"


def _rows(result: Result) -> list[Row]:
    names = list(tables.shown(dict.fromkeys(RunMetrics._fields), result))
    if isinstance(result, Comparison):
        return [_row(run, names, flow=result.flow.name) for run in result.runs]
    return [
        _row(run, names, market_share_percent=share, seed=seed)
        for share, comparisons in result.items()
        for seed, comparison in enumerate(comparisons, 1)
        for run in comparison.runs
    ]


def _row(run: RuleSetRun, names: list[str], **case: int | str) -> Row:
    figures = {name: getattr(run.figures, name) for name in names}
    return {**case, "rules": run.rules, **_plain(figures)}


def _plain(figures: Mapping[str, Fraction | int | None]) -> Row:
    """Fractions become decimal text, which no reader takes for a float by accident."""
    return {
        name: str(tables.rounded(value, _PLACES)) if isinstance(value, Fraction) else value
        for name, value in figures.items()
    }
