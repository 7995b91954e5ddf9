import time

from openbell.infra.observability.health import STUCK_NS, Health
from openbell.infra.observability.metrics import Metrics


def test_health_follows_the_main_loop():
    health = Health(Metrics())

    def statuses():
        return [health.answer(path)[0] for path in ("/healthz", "/readyz", "/metrics", "/other")]

    assert statuses() == [200, 503, 200, 404]
    health.beat(time.monotonic_ns(), ready=True)
    assert statuses() == [200, 200, 200, 404]
    health.beat(time.monotonic_ns() - STUCK_NS - 1, ready=True)
    assert statuses() == [503, 503, 200, 404]
