"""What every service is around its core: a loop, metrics, health and a clean stop."""

import gc
import resource
import signal
import time

import structlog

from openbell.domain.times import SECOND
from openbell.infra.config.model import Config
from openbell.infra.config.network import SERVICES
from openbell.infra.net import tls
from openbell.infra.net.budget import CutOff
from openbell.infra.net.loop import IDLE_WAIT_MS, Loop
from openbell.infra.observability import logs
from openbell.infra.observability.health import Health
from openbell.infra.observability.metrics import Metrics
from openbell.infra.service import build
from openbell.protocols.native.frames import BadFrame

OPEN_FILES = 8192
DRAIN_NS = 5 * SECOND

log = structlog.get_logger()


def _allow_connections() -> None:
    """The default limit on open files can be below our own on connections."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < OPEN_FILES:
        allowed = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))


class Service:
    def __init__(self, service: str, config: Config, index: int) -> None:
        self.stopping = False
        self._drain_by = 0
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: setattr(self, "stopping", True))
        _allow_connections()
        self.loop = Loop()
        self.loop.budget.buffer_bytes = config.client_buffer_mib << 20
        self.metrics = Metrics()
        self._declare_deployment(config)
        self.health = Health(self.metrics)
        self.health.serve(
            f"{service} metrics", config.listen, config.ports.metrics_of(service, index)
        )
        self._bad_frames = self.metrics.counter(
            "bad_frames_total", "Frames dropped because they broke their protocol."
        )
        self._turn_seconds = self.metrics.seconds(
            "turn_seconds", "Time in this service: from being woken to having sent all on."
        )
        self._declare_limits()

    def run(self) -> None:
        # Cores make many small objects and almost no cycles, so collect rarely.
        gc.freeze()
        gc.set_threshold(100_000, 50, 100)
        was_ready = False
        while not self.stopping or self._is_draining():
            woken_at = self.loop.run_once(self.wait_ms())
            now = time.monotonic_ns()
            self.poll(now)
            if woken_at:
                self._turn_seconds.add(time.monotonic_ns() - woken_at)
            ready = self.is_ready(now) and not self.stopping
            self.health.beat(now, ready)
            if ready != was_ready:
                log.info("ready" if ready else "not ready")
                was_ready = ready
        self.stop()

    def drop(self, error: BadFrame) -> None:
        self._bad_frames.inc()
        log.warning("dropped a bad frame", cause=str(error))

    def wait_ms(self) -> int:
        return IDLE_WAIT_MS

    def poll(self, now: int) -> None:
        """Called after each wait, whether or not anything arrived."""
        raise NotImplementedError

    def is_ready(self, now: int) -> bool:
        raise NotImplementedError

    def owes_answers(self) -> bool:
        """Whether to go on turning for a little, once asked to stop."""
        return False

    def stop(self) -> None:
        pass

    def _declare_deployment(self, config: Config) -> None:
        self.metrics.info(
            "build",
            "Its version, and whether its core is compiled.",
            version=build.version(),
            compiled=str(build.is_compiled()).lower(),
        )
        self.metrics.gauges(
            "expected_instances",
            "How many of each service its config has.",
            "for_service",  # A target has `service` already.
            {service: config.instances(service) for service in SERVICES},
        )
        self.metrics.gauges(
            "tls_certificate_expiry_timestamp_seconds",
            "When the first certificate expires, of the chain that a port serves.",
            "port",
            tls.expiries,
        )

    def _declare_limits(self) -> None:
        pool = self.loop.budget
        self.metrics.observed_counters(
            "connections_cut_off_total",
            "Connections that were closed or refused at a limit.",
            "reason",
            CutOff,
            lambda: {name: n + self.health.cut_offs[name] for name, n in pool.cut_offs.items()},
        )
        self.metrics.gauge(
            "client_buffer_bytes", "What it holds for all its clients, in and out.", pool.buffered
        )
        self.metrics.observed_counter(
            "log_lines_left_out_total",
            "Log lines that came too fast to be written.",
            lambda: logs.rate_limit.left_out,
        )

    def _is_draining(self) -> bool:
        now = time.monotonic_ns()
        self._drain_by = self._drain_by or now + DRAIN_NS
        return now < self._drain_by and self.owes_answers()
