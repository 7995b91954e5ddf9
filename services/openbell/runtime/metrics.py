"""A service's Prometheus metrics. Every name starts with `openbell_`."""

import shutil
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from pathlib import Path

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

NAMESPACE = "openbell"
SECONDS_BUCKETS = [m * 10**e / 1e6 for e in range(1, 7) for m in (1, 2.5, 5)]

prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]


class _Tally(Collector):
    def __init__(self, name: str, meaning: str, read: Callable[[], float]) -> None:
        self._name = name
        self._meaning = meaning
        self._read = read

    def collect(self) -> Iterable[Metric]:
        return [CounterMetricFamily(self._name, self._meaning, value=self._read())]


class _Tallies(Collector):
    def __init__(
        self,
        name: str,
        meaning: str,
        label: str,
        values: type[Enum],
        read: Callable[[], dict[str, int]],
    ) -> None:
        self._name = name
        self._meaning = meaning
        self._label = label
        self._members = [member.name for member in values if member.value]
        self._read = read

    def collect(self) -> Iterable[Metric]:
        family, counts = (
            CounterMetricFamily(self._name, self._meaning, labels=[self._label]),
            self._read(),
        )
        for member in self._members:
            family.add_metric([member.lower()], counts.get(member, 0))
        return [family]


class _Families(Collector):
    def __init__(self, read: Callable[[], Iterable[Metric]]) -> None:
        self._read = read

    def collect(self) -> Iterable[Metric]:
        return self._read()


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

    def tally(self, name: str, meaning: str, read: Callable[[], float]) -> None:
        """A count that is kept elsewhere and read only when scraped."""
        self._registry.register(_Tally(f"{NAMESPACE}_{name}", meaning, read))

    def tallies(
        self,
        name: str,
        meaning: str,
        label: str,
        values: type[Enum],
        read: Callable[[], dict[str, int]],
    ) -> None:
        """As `tally`, by the values' names. Each is there from the start, as a rate needs."""
        self._registry.register(_Tallies(f"{NAMESPACE}_{name}", meaning, label, values, read))

    def gauge(self, name: str, meaning: str, read: Callable[[], float]) -> None:
        prometheus.Gauge(name, meaning, (), NAMESPACE, registry=self._registry).set_function(read)

    def families(self, read: Callable[[], Iterable[Metric]]) -> None:
        """Metrics whose labels come and go. `read` runs beside the main loop, at each scrape."""
        self._registry.register(_Families(read))

    def disk(self, folder: Path) -> None:
        self.families(lambda: _disk(folder))

    def seconds(self, name: str, meaning: str) -> prometheus.Histogram:
        return prometheus.Histogram(
            name, meaning, (), NAMESPACE, registry=self._registry, buckets=SECONDS_BUCKETS
        )

    def render(self) -> bytes:
        return prometheus.generate_latest(self._registry)
