"""The load's own Prometheus metrics."""

import time
from collections.abc import Iterable

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from openbell.infra.config.network import check_host
from openbell.infra.observability.health import Health
from openbell.infra.observability.metrics import NAMESPACE, Metrics
from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.results import LoadResult
from openbell.tools.load.worker_report import WorkerReport


def host_and_port(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) <= 65535:
        raise ValueError(f"{text[:40]!r} is not an address such as 127.0.0.1:9106")
    return check_host(host), int(port)


class LoadMetrics(Metrics, Collector):
    """The counters run on through all the trials of a search."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        self._board: Aggregator | None = None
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
        self._registry.register(self)
        self._health = Health(self)
        self._health.serve("--metrics", host, port)

    def on_report(self, board: Aggregator, news: WorkerReport) -> None:
        self._board = board
        self._totals = (self._offered + board.offered, self._achieved + board.achieved)
        for microseconds, count in news.latency.items():
            self._latency.add(microseconds * 1000, count)
        self._health.beat(time.monotonic_ns(), True)

    def on_result(self, figures: LoadResult) -> None:
        self._board = None
        self._offered, self._achieved = self._totals

    def collect(self) -> Iterable[Metric]:
        name, board = f"{NAMESPACE}_load", self._board
        recent = GaugeMetricFamily(
            f"{name}_recent_latency_seconds",
            "The last second's latency, from its HDR histogram.",
            labels=["percentile"],
        )
        if board is not None and (last := board.recent).max:
            labelled = {"50": last.p50, "99": last.p99, "99.9": last.p99_9, "100": last.max}
            for percentile, milliseconds in labelled.items():
                recent.add_metric([percentile], milliseconds / 1000)
        yield recent
        yield GaugeMetricFamily(
            f"{name}_generator_bound",
            "1 if the generator was the limit in the last second.",
            value=board is not None and board.recently_generator_bound,
        )
