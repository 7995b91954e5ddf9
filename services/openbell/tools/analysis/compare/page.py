"""The results as one HTML page. Each chart lays a rule set over the first."""

from fractions import Fraction

from openbell.domain.prices import CENT, DOLLAR, dollars
from openbell.domain.times import SECOND, format_time_of_day
from openbell.tools.analysis.compare import tables
from openbell.tools.analysis.compare.run import Comparison, RuleSetRun
from openbell.tools.analysis.compare.study import Study, summarize
from openbell.tools.analysis.compare.tables import Result
from openbell.tools.pages import html
from openbell.tools.pages.line_chart import Axis, Points, counts, linear, lines

MAX_SYMBOLS = 6
_PRICE_STEPS = [digit * 10**power for power in range(10) for digit in (1, 2, 5)]
_SECONDS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21600)
_TIME_STEPS = [SECOND * seconds for seconds in _SECONDS]


def as_html(result: Result) -> str:
    table = tables.table(result)
    parts = [html.bullets(tables.notes(result)), html.table(table)]
    parts.append(html.aside("Where two lines agree, the second hides the first."))
    if isinstance(result, Comparison):
        parts += _price_paths(result, "")
    else:
        if len(result) > 1:
            parts.append(_by_share(result))
        for first_seed, *_ in result.values():
            parts += _price_paths(first_seed, f", {first_seed.flow.name}")
    return html.page(table.title, parts)


def _price_paths(comparison: Comparison, case: str) -> list[str]:
    moves: dict[str, Fraction] = {}
    for run in comparison.runs:
        for symbol, path in run.paths.items():
            move = Fraction(path.furthest(), path.first.price)
            moves[symbol] = max(move, moves.get(symbol, move))
    symbols = sorted(moves, key=lambda symbol: (-moves[symbol], symbol))[:MAX_SYMBOLS]
    parts = [html.section(f"{each}{case}", _overlays(comparison.runs, each)) for each in symbols]
    if len(symbols) < len(moves):
        parts.append(html.aside(f"The {len(symbols)} symbols that moved most, of {len(moves):,}."))
    return parts


def _overlays(runs: list[RuleSetRun], symbol: str) -> str:
    """One symbol's price charts. They share their axes, so that they can be read side by side."""
    prints = [each for run in runs if symbol in run.paths for each in run.paths[symbol].prints()]
    prices = [each.price for each in prints]
    end = max(run.end for run in runs)
    times = _ticks(min(each.time for each in prints), end, _TIME_STEPS, 4)
    steps = [step for step in _PRICE_STEPS if step >= CENT or max(prices) < DOLLAR]
    x_axis = Axis({time: format_time_of_day(time) for time in times})
    y_axis = Axis({price: dollars(price) for price in _ticks(min(prices), max(prices), steps, 8)})
    curves = {run.rules: _stairs(run, symbol) for run in runs}
    return _against_the_first("Trade price", curves, x_axis, y_axis)


def _against_the_first(caption: str, curves: dict[str, Points], x_axis: Axis, y_axis: Axis) -> str:
    """A chart for each rule set but the first, with the first's curve under its own."""
    first, *others = curves.items()
    return "".join(lines(caption, dict([first, other]), x_axis, y_axis) for other in others)


def _ticks(low: int, high: int, steps: list[int], gaps: int) -> range:
    step = next((step for step in steps if high - low <= gaps * step), steps[-1])
    start = low - low % step
    return range(start, max(high, start + 1) + step, step)


def _stairs(run: RuleSetRun, symbol: str) -> Points:
    """A price stands until the next trade, so a pause is flat."""
    prints = run.paths[symbol].prints() if symbol in run.paths else []
    ends = [each.time for each in prints[1:]] + [run.end]
    stairs = zip(prints, ends, strict=False)
    return [(time, each.price) for each, end in stairs for time in (each.time, end)]


def _by_share(study: Study) -> str:
    """Charts the shares traded far from the first price, against the share of market orders.

    The largest move would say less, since one trade at a stub quote takes it to 100%.
    """
    curves: dict[str, Points] = {}
    for each in summarize(study):
        shares = float(each.means["far_shares"] or 0)
        curves.setdefault(each.rules, []).append((each.market_share_percent, shares))
    most = max(shares for curve in curves.values() for _, shares in curve)
    percent = linear(100, "{:g}%".format)
    charts = _against_the_first("Mean far shares", curves, percent, counts(most))
    return html.section("By the share of market orders", charts)
