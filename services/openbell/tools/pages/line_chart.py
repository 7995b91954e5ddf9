"""Line charts as inline SVG."""

import math
from collections.abc import Callable
from html import escape
from typing import NamedTuple

from openbell.tools.pages import html

_WIDTH, _HEIGHT = 480, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 456, 10, 222
_COLOURS = ["up", "down"]

Points = list[tuple[float, float]]


class Axis(NamedTuple):
    """`ticks` has a label for each value, in rising order. The first and last are the ends."""

    ticks: dict[float, str]
    scale: Callable[[float], float] = float

    def position(self, value: float, start: int, end: int) -> float:
        low, high = min(self.ticks), max(self.ticks)
        along = self.scale(min(max(value, low), high)) - self.scale(low)
        return round(start + (end - start) * along / (self.scale(high) - self.scale(low)), 1)


def linear(most: float, label: Callable[[float], str]) -> Axis:
    most = most or 1
    power = 10.0 ** math.floor(math.log10(most / 5))
    step = next(power * times for times in (1, 2, 5, 10) if power * times * 5 >= most * 0.999)
    return Axis({step * n: label(step * n) for n in range(math.ceil(most / step) + 1)})


def counts(most: float) -> Axis:
    """It goes up to 5 at least, so that every tick is a whole number."""
    return linear(max(most, 5), "{:,.0f}".format)


def logarithmic(values: list[float], label: Callable[[float], str]) -> Axis:
    logs = [math.log10(value) for value in values if value > 0] or [0]
    powers = range(math.floor(min(logs)), math.floor(max(logs)) + 2)
    return Axis({10.0**power: label(10.0**power) for power in powers}, math.log10)


def lines(caption: str, series: dict[str, Points], x_axis: Axis, y_axis: Axis) -> str:
    """One line or two."""
    marks = []
    for value, label in y_axis.ticks.items():
        y = y_axis.position(value, _BOTTOM, _TOP)
        marks.append(f'<path class="axis" d="M{_LEFT} {y}H{_RIGHT}"/>')
        marks.append(f'<text x="{_LEFT - 8}" y="{y}" text-anchor="end">{escape(label)}</text>')
    for value, label in x_axis.ticks.items():
        x, y = x_axis.position(value, _LEFT, _RIGHT), _BOTTOM + 16
        marks.append(f'<path class="axis" d="M{x} {_TOP}V{_BOTTOM + 4}"/>')
        marks.append(f'<text x="{x}" y="{y}" text-anchor="middle">{escape(label)}</text>')
    for colour, points in zip(_COLOURS, series.values(), strict=False):
        path = " ".join(
            f"{x_axis.position(x, _LEFT, _RIGHT)},{y_axis.position(y, _BOTTOM, _TOP)}"
            for x, y in points
        )
        marks.append(f'<polyline class="line {colour}" points="{path}"/>')
    key = zip(_COLOURS, series, strict=False)
    return html.figure(caption, key, (_WIDTH, _HEIGHT), "".join(marks))
