"""Bar charts as inline SVG. The page's style sheet colours them."""

from collections import Counter
from html import escape

from openbell.matching.history.daily import Direction
from openbell.tools.pages import html

_WIDTH = 480
_ROW = 22
_BAR = 14
_LETTER = 8  # About as wide as a letter of a label gets.
_GAP = 8
_COUNT = 64  # Room for the figure after the longest bar.


def bars(caption: str, rows: dict[str, Counter[Direction]], up: str, down: str) -> str:
    """A bar for each row, split by direction. `up` and `down` name the two parts."""
    left = max(map(len, rows)) * _LETTER + 2 * _GAP
    longest = max(counts.total() for counts in rows.values())
    names: dict[Direction, str] = {"up": up, "down": down}
    marks = [f'<path class="axis" d="M{left} 0V{len(rows) * _ROW}"/>']
    for index, (label, counts) in enumerate(rows.items()):
        x, middle = left, index * _ROW + _ROW // 2
        marks.append(f'<text x="{x - _GAP}" y="{middle}" text-anchor="end">{escape(label)}</text>')
        for direction, name in names.items():
            if count := counts[direction]:
                # However small beside the longest, a count must not look like none.
                width = max(count * (_WIDTH - left - _COUNT) // longest, 2)
                marks.append(
                    f'<rect class="{direction}" x="{x}" y="{middle - _BAR // 2}" width="{width}" '
                    f'height="{_BAR}"><title>{escape(f"{label}, {name}: {count:,}")}</title></rect>'
                )
                x += width + 1
        marks.append(f'<text x="{x + _GAP}" y="{middle}">{counts.total():,}</text>')
    return html.figure(caption, names.items(), (_WIDTH, len(rows) * _ROW), "".join(marks))
