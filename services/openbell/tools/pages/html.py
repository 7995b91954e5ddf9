"""The parts of a page that needs no script and fetches nothing. All text is escaped here."""

from collections.abc import Iterable
from html import escape

from openbell.tools.pages.table import ReportTable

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
.line { fill: none; stroke-width: 2; stroke-linejoin: round; }
.line.up { stroke: var(--up); }
.line.down { stroke: var(--down); }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: .875rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid var(--rule); text-align: right;
  white-space: nowrap; }
th { color: var(--soft); font-weight: 600; }
.label { text-align: left; }
@media print { table { font-size: .65rem; } th, td { padding: .2rem; } }
"""


def page(title: str, parts: Iterable[str]) -> str:
    title = escape(title)
    head = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
    ]
    return "\n".join([*head, *parts, "</body></html>\n"])


def aside(text: str) -> str:
    return f'<p class="aside">{escape(text)}</p>'


def bullets(lines: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def section(title: str, figures: str) -> str:
    return f'<h2>{escape(title)}</h2><div class="charts">{figures}</div>\n'


def figure(caption: str, key: Iterable[tuple[str, str]], size: tuple[int, int], marks: str) -> str:
    """`key` has the class of each colour, and what it stands for. `marks` is SVG."""
    names = "".join(f'<span><i class="{way}"></i>{escape(name)}</span>' for way, name in key)
    return (
        f"<figure><figcaption><b>{escape(caption)}</b>{names}</figcaption>"
        f'<svg viewBox="0 0 {size[0]} {size[1]}" role="img" '
        f'aria-label="{escape(caption)}">{marks}</svg></figure>'
    )


def table(table: ReportTable) -> str:
    """Without its title, which the caller puts in a heading."""
    head = _row("th", table.heads, table.labels)
    body = "\n".join(_row("td", cells, table.labels) for cells in table.rows)
    return f'<div class="scroll"><table><thead>{head}</thead>\n<tbody>{body}</tbody></table></div>'


def _row(tag: str, cells: list[str], labels: int) -> str:
    words = "".join(f'<{tag} class="label">{escape(cell)}</{tag}>' for cell in cells[:labels])
    numbers = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[labels:])
    return f"<tr>{words}{numbers}</tr>"
