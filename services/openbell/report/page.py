"""The report as one HTML page that needs no script and fetches nothing."""

from bisect import bisect_right
from collections import Counter
from fractions import Fraction
from html import escape

from openbell.history.daily import Direction
from openbell.report import charts, figures, tables
from openbell.report.month import Month, Tally
from openbell.report.tables import Table

_MOST_SECURITIES = 15  # In a chart. Its table has them all.
_COMEBACK_EDGES = [Fraction(quarter, 4) for quarter in range(5)]
_COMEBACK_BANDS = [
    "went further",
    "0 to under 25%",
    "25 to under 50%",
    "50 to under 75%",
    "75 to under 100%",
    "100% or more",
]

# Blue and orange, because red and green look alike to many readers.
_STYLE = """
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2128; --soft: #57606a;
  --rule: #d8dee4; --up: #1f6fd0; --down: #d9730d; }
@media screen and (prefers-color-scheme: dark) { :root { --paper: #14181d; --ink: #e6edf3;
  --soft: #9da7b1; --rule: #343c45; --up: #58a6ff; --down: #f0a04b; } }
body { max-width: 64rem; margin: 2rem auto; padding: 0 1rem; background: var(--paper);
  color: var(--ink); font: 15px/1.5 system-ui, sans-serif; }
h1 { font-size: 1.6rem; margin-bottom: 0; }
h2 { font-size: 1.15rem; margin-top: 2.5rem; }
.aside { color: var(--soft); font-size: .875rem; }
.charts { display: grid; gap: 0 2rem;
  grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)); }
figure { margin: 0 0 1rem; break-inside: avoid; }
figcaption { font-size: .875rem; margin-bottom: .4rem; }
figcaption i { display: inline-block; width: .7em; height: .7em; margin: 0 .35em 0 1em;
  print-color-adjust: exact; }
svg { overflow: visible; }
svg text { fill: var(--ink); font-size: 12px; dominant-baseline: central; }
.axis { stroke: var(--rule); }
.up { fill: var(--up); background: var(--up); }
.down { fill: var(--down); background: var(--down); }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: .875rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid var(--rule); text-align: right;
  white-space: nowrap; }
th { color: var(--soft); font-weight: 600; }
.label { text-align: left; }
@media print { table { font-size: .65rem; } th, td { padding: .2rem; } }
"""


def as_html(month: Month) -> str:
    title = escape(tables.title(month))
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        '<p class="aside">Under SR-NASDAQ-2010-074. Times are US Eastern.</p>',
        f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in tables.findings(month))}</ul>",
    ]
    if month.by_security:
        for name, groups in figures.patterns(month).items():
            parts.append(_section(tables.pattern_table(name, groups), _side_by_side(name, groups)))
        if month.pauses:
            parts.append(_section(tables.pause_table(month), _comebacks(month)))
        parts += [f'<p class="aside">{escape(note)}</p>' for note in tables.NOTES]
    return "\n".join([*parts, "</body></html>\n"])


def _side_by_side(name: str, groups: dict[str, Tally]) -> str:
    shown, which = list(groups), ""
    if name == "by_security" and len(shown) > _MOST_SECURITIES:
        shown, which = shown[:_MOST_SECURITIES], f", first {_MOST_SECURITIES} securities"
    pauses = {group: groups[group].pauses for group in shown}
    collars = {group: groups[group].collars for group in shown}
    left = charts.bars(f"Pauses{which}", pauses, "up", "down")
    return left + charts.bars(f"Collar cancellations{which}", collars, "buys", "sells")


def _comebacks(month: Month) -> str:
    if not month.total.comebacks:
        return ""
    bands: dict[str, Counter[Direction]] = {band: Counter() for band in _COMEBACK_BANDS}
    for direction, tally in month.by_direction.items():
        for back in tally.comebacks:
            bands[_COMEBACK_BANDS[bisect_right(_COMEBACK_EDGES, back)]][direction] += 1
    return charts.bars("How far the price came back", bands, "up", "down")


def _section(table: Table, drawn: str) -> str:
    rows = "\n".join(_row("td", cells, table.labels) for cells in table.rows)
    return (
        f'<h2>{escape(table.title)}</h2><div class="charts">{drawn}</div>\n'
        f'<div class="scroll"><table><thead>{_row("th", table.heads, table.labels)}</thead>\n'
        f"<tbody>{rows}</tbody></table></div>"
    )


def _row(tag: str, cells: list[str], labels: int) -> str:
    words = "".join(f'<{tag} class="label">{escape(cell)}</{tag}>' for cell in cells[:labels])
    numbers = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[labels:])
    return f"<tr>{words}{numbers}</tr>"
