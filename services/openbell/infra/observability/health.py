"""/metrics, /healthz and /readyz. A thread answers, but the answers come from the main loop."""

import threading
import time
from collections import Counter
from collections.abc import Callable

from openbell.domain.times import SECOND
from openbell.infra.net.http_server import HttpServer
from openbell.infra.observability.metrics import Metrics

STUCK_NS = 10 * SECOND


class Health:
    def __init__(self, metrics: Metrics) -> None:
        self.cut_offs: dict[str, int] = Counter()
        self.is_primary: Callable[[], bool] | None = None  # For a shard that has a standby.
        self._metrics = metrics
        self._ready = False
        self._beat_at = time.monotonic_ns()
        metrics.gauge("ready", "1 if /readyz says so.", lambda: self.answer("/readyz")[0] == 200)
        metrics.gauge(
            "last_turn_age_seconds",
            "Time since the main loop last turned.",
            lambda: self.age_ns() / SECOND,
        )

    def beat(self, now: int, ready: bool) -> None:
        """The main loop calls this at each poll. Without it, the health checks fail."""
        self._beat_at = now
        self._ready = ready

    def age_ns(self) -> int:
        return max(time.monotonic_ns() - self._beat_at, 0)

    def answer(self, path: str) -> tuple[int, bytes]:
        if path == "/metrics":
            return 200, self._metrics.render()
        if path == "/primary" and self.is_primary is not None:
            return (200, b"ok\n") if self.is_primary() else (503, b"not the primary\n")
        if path not in ("/healthz", "/readyz"):
            return 404, b"try /metrics, /healthz or /readyz\n"
        if self.age_ns() > STUCK_NS:
            return 503, b"the main loop is stuck\n"
        if path == "/readyz" and not self._ready:
            return 503, b"not ready\n"
        return 200, b"ok\n"

    def serve(self, what: str, host: str, port: int) -> None:
        server = HttpServer(what, host, port, self.answer)
        self.cut_offs = server.loop.budget.cut_offs
        threading.Thread(target=server.run, name="health", daemon=True).start()
