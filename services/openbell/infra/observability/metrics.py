"""A service's Prometheus metrics. Every name starts with `openbell_`."""

import shutil
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from itertools import accumulate
from pathlib import Path

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from openbell.domain.times import SECOND

NAMESPACE = "openbell"
BUCKETS_NS = [m * 10**e for e in range(3, 9) for m in (10, 25, 50)]  # 10 µs to 5 s.

_Family = type[CounterMetricFamily | GaugeMetricFamily]

prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]


class Timings(Collector):
    """A histogram that only the main loop adds to, and so needs no lock."""

    def __init__(self, name: str, meaning: str) -> None:
        self._name = name
        self._meaning = meaning
        self._counts = [0] * (len(BUCKETS_NS) + 1)
        self._total_ns = 0

    def add(self, ns: int, times: int = 1) -> None:
        self._counts[bisect_left(BUCKETS_NS, ns)] += times
        self._total_ns += ns * times

    def collect(self) -> Iterable[Metric]:
        bounds = [*(floatToGoString(ns / SECOND) for ns in BUCKETS_NS), "+Inf"]  # type: ignore[no-untyped-call]
        buckets = list(zip(bounds, accumulate(self._counts), strict=True))
        return [HistogramMetricFamily(self._name, self._meaning, buckets, self._total_ns / SECOND)]


class _CallbackCollector(Collector):
    def __init__(self, read: Callable[[], Iterable[Metric]]) -> None:
        self._read = read

    def collect(self) -> Iterable[Metric]:
        return self._read()


def _labelled(
    kind: _Family, name: str, meaning: str, label: str, values: Mapping[str, float]
) -> Iterable[Metric]:
    family = kind(f"{NAMESPACE}_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return [family]


def _disk(folder: Path) -> Iterable[Metric]:
    try:
        size, _, free = shutil.disk_usage(folder)
    except OSError:
        size = free = 0  # A lost disk must not take the other metrics with it.
    yield GaugeMetricFamily(f"{NAMESPACE}_disk_size_bytes", "The size of its data's disk.", size)
    yield GaugeMetricFamily(f"{NAMESPACE}_disk_free_bytes", "Room left on its data's disk.", free)


class Metrics:
    def __init__(self) -> None:
        self._registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(namespace=NAMESPACE, registry=self._registry)

    def counter(self, name: str, meaning: str, labels: Sequence[str] = ()) -> prometheus.Counter:
        return prometheus.Counter(name, meaning, labels, NAMESPACE, registry=self._registry)

    def counters(
        self, name: str, meaning: str, label: str, values: Iterable[str]
    ) -> dict[str, prometheus.Counter]:
        """One for each value of the label. All exist from the start, as `rate()` needs."""
        counter = self.counter(name, meaning, [label])
        return {value: counter.labels(value) for value in values}

    def observed_counter(self, name: str, meaning: str, read: Callable[[], float]) -> None:
        """A count that is kept elsewhere and read only when scraped, at no cost to an order."""
        self.families(lambda: [CounterMetricFamily(f"{NAMESPACE}_{name}", meaning, read())])

    def observed_counters(
        self,
        name: str,
        meaning: str,
        label: str,
        values: type[Enum],
        read: Callable[[], dict[str, int]],
    ) -> None:
        """One for each member of `values` but a zero. `read` gives the counts by member name."""

        def counts() -> dict[str, int]:
            found = read()
            return {each.name.lower(): found.get(each.name, 0) for each in values if each.value}

        self.families(lambda: _labelled(CounterMetricFamily, name, meaning, label, counts()))

    def labelled_counters(
        self, name: str, meaning: str, label: str, values: Mapping[str, int]
    ) -> None:
        """One for each key that `values` has when scraped."""
        self.families(lambda: _labelled(CounterMetricFamily, name, meaning, label, dict(values)))

    def gauge(self, name: str, meaning: str, read: Callable[[], float]) -> None:
        self.families(lambda: [GaugeMetricFamily(f"{NAMESPACE}_{name}", meaning, read())])

    def gauges(self, name: str, meaning: str, label: str, values: Mapping[str, float]) -> None:
        """One for each key that `values` has when scraped."""
        self.families(lambda: _labelled(GaugeMetricFamily, name, meaning, label, dict(values)))

    def info(self, name: str, meaning: str, **labels: str) -> None:
        prometheus.Info(name, meaning, (), NAMESPACE, registry=self._registry).info(labels)

    def families(self, read: Callable[[], Iterable[Metric]]) -> None:
        """Any metrics. `read` is called at each scrape, on another thread than the main loop's."""
        self._registry.register(_CallbackCollector(read))

    def disk(self, folder: Path) -> None:
        self.families(lambda: _disk(folder))

    def seconds(self, name: str, meaning: str) -> Timings:
        timings = Timings(f"{NAMESPACE}_{name}", meaning)
        self._registry.register(timings)
        return timings

    def render(self) -> bytes:
        return prometheus.generate_latest(self._registry)
