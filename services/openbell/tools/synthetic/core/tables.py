"""The fitted distributions as tables, so that a draw is one look-up."""

from bisect import bisect_left, bisect_right
from functools import cache
from typing import Final

from librt.vecs import vec

from openbell.domain.prices import ROUND_LOT
from openbell.tools.synthetic.core import fit
from openbell.tools.synthetic.core.random_source import TABLE_SIZE, RandomSource

GAP_COUNT: Final = 1 << 15

# How busy the market is drifts on three time scales: each one's autocorrelation and weight.
_ACTIVITY_SCALES: Final = [(0.0, 1.0), (0.9, 0.45), (0.995, 0.22)]


def _interpolated(quantiles: list[int], count: int) -> list[float]:
    """`count` values at evenly spaced percentiles. Positive ones are interpolated geometrically."""
    values: list[float] = []
    for rank in range(count):
        percent = 100 * (rank + 0.5) / count
        above = bisect_right(fit.PERCENTILES, percent)
        start, end = fit.PERCENTILES[above - 1], fit.PERCENTILES[above]
        low, high = quantiles[above - 1], quantiles[above]
        part = (percent - start) / (end - start)
        values.append(low * (high / low) ** part if low > 0 else low + (high - low) * part)
    return values


def _sizes() -> list[int]:
    """Few real orders are between an odd lot and 100, or are mixed lots."""
    sizes = _interpolated(fit.SIZES, TABLE_SIZE)
    return [round(s) if s < 30 else max(round(s / ROUND_LOT), 1) * ROUND_LOT for s in sizes]


def _distances() -> list[int]:
    distances = [round(each) for each in _interpolated(fit.DISTANCES, TABLE_SIZE)]
    inside = TABLE_SIZE // 5
    for rank in range(inside + fit.AT_THE_TOUCH):
        distances[rank] = min(distances[rank], -1) if rank < inside else 0
    return distances


SIZES: Final = _sizes()
DISTANCES: Final = _distances()
_LIFETIMES: Final = [
    [round(each) for each in _interpolated(row, TABLE_SIZE)] for row in fit.LIFETIMES
]
LIFETIMES: Final = [_LIFETIMES[bisect_left(fit.REACHES, each)] for each in DISTANCES]
"""A table for each entry of DISTANCES."""


@cache
def gaps() -> vec[float]:
    """The fitted gaps, with a mean of 1, put in an order in which short ones run together."""
    random = RandomSource(0)
    quiet = [0.0] * GAP_COUNT
    for memory, weight in _ACTIVITY_SCALES:
        level, shock = 0.0, (1 - memory * memory) ** 0.5
        for index in range(GAP_COUNT):
            level = memory * level + shock * (random.fraction() - 0.5)
            quiet[index] += weight * level
    ranked = _interpolated(fit.GAPS, GAP_COUNT)
    mean = sum(ranked) / GAP_COUNT
    ordered = [0.0] * GAP_COUNT
    for rank, index in enumerate(sorted(range(GAP_COUNT), key=quiet.__getitem__)):
        ordered[index] = ranked[rank] / mean
    return vec[float](ordered)
