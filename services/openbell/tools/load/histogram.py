"""The times that the workers have counted, added up."""

import math
from bisect import bisect_left
from collections import Counter
from itertools import accumulate

from hdrh.histogram import HdrHistogram

from openbell.tools.load.core.counters import LONGEST_MICROSECONDS, bucket_end
from openbell.tools.load.results import PERCENTILES, Percentiles


class LatencyHistogram:
    """An HDR histogram of microseconds, true to three digits.

    It keeps only the buckets in use. The library visits them all for each percentile, and that
    would take a core from the exchange for some milliseconds of every second.
    """

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def add(self, counts: dict[int, int]) -> None:
        self._counts.update(counts)

    def at(self, percentiles: list[float]) -> list[float]:
        """In milliseconds."""
        if not (values := sorted(self._counts)):
            return [0.0] * len(percentiles)
        totals = list(accumulate(map(self._counts.__getitem__, values)))
        found = [values[bisect_left(totals, int(p * totals[-1] / 100 + 0.5))] for p in percentiles]
        return [(bucket_end(v) if p else v) / 1000 for p, v in zip(percentiles, found, strict=True)]

    def percentiles(self) -> Percentiles:
        return Percentiles(*self.at(PERCENTILES))

    def curve(self) -> list[tuple[float, float]]:
        """Twenty points from 0 to 90%, twenty more to 99%, and so on while the requests last."""
        steps = math.ceil(20 * math.log10(max(self._counts.total(), 1)))
        percentiles = [round(100 - 100 / 10 ** (step / 20), 10) for step in range(steps + 1)]
        return list(zip(percentiles, self.at(percentiles), strict=True))

    def encoded(self) -> str:
        """In HdrHistogram's compressed V2 encoding."""
        histogram = HdrHistogram(1, LONGEST_MICROSECONDS, 3)
        for value, count in self._counts.items():
            histogram.record_value(value, count)
        return str(histogram.encode().decode())
