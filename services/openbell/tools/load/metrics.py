"""The load's own Prometheus metrics."""

import time
from collections.abc import Iterable
from dataclasses import astuple

from prometheus_client.core import GaugeMetricFamily, Metric

from openbell.infra.config.network import check_host
from openbell.infra.observability.health import Health
from openbell.infra.observability.metrics import NAMESPACE, Metrics
from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.results import PERCENTILES, LoadResult
from openbell.tools.load.worker_pool import WorkerReport


def host_and_port(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) <= 65535:
        raise ValueError(f"{text[:40]!r} is not an address such as 127.0.0.1:9106")
    return check_host(host), int(port)


class LoadMetrics(Metrics):
    """The counters run on through all the trials of a search."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        self._aggregator: Aggregator | None = None
        self._offered = self._achieved = 0  # In the runs that are over.
        self._totals = (0, 0)
        self._latency = self.seconds(
            "load_latency_seconds", "From when a request was due to its answer."
        )
        self.observed_counter(
            "load_offered", "Requests that have fallen due.", lambda: self._totals[0]
        )
        self.observed_counter(
            "load_achieved", "Requests that are done with.", lambda: self._totals[1]
        )
        self.families(self._recent)
        self._health = Health(self)
        self._health.serve("--metrics", host, port)

    def on_report(self, aggregator: Aggregator, report: WorkerReport) -> None:
        self._aggregator = aggregator
        self._totals = (self._offered + aggregator.offered, self._achieved + aggregator.achieved)
        for microseconds, count in report.counts.latency.items():
            self._latency.add(microseconds * 1000, count)
        self._health.beat(time.monotonic_ns(), True)

    def on_result(self, result: LoadResult) -> None:
        self._aggregator = None
        self._offered, self._achieved = self._totals

    def _recent(self) -> Iterable[Metric]:
        name, aggregator = f"{NAMESPACE}_load", self._aggregator
        recent = GaugeMetricFamily(
            f"{name}_recent_latency_seconds",
            "The last second's latency, from its HDR histogram.",
            labels=["percentile"],
        )
        if aggregator is not None and (last := aggregator.recent).max:
            for percentile, milliseconds in zip(PERCENTILES, astuple(last), strict=True):
                recent.add_metric([str(percentile)], milliseconds / 1000)
        yield recent
        yield GaugeMetricFamily(
            f"{name}_generator_bound",
            "1 if the generator was the limit in the last second.",
            value=aggregator is not None and aggregator.recently_generator_bound,
        )
        yield GaugeMetricFamily(
            f"{name}_generator_busy_ratio",
            "The share of a core that the busiest worker used in the last second. If the generator "
            "is the limit, near 1 it needs more --processes, and otherwise cores of its own.",
            value=0 if aggregator is None else aggregator.processor_use.recently_busy,
        )
