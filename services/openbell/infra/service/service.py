"""What every service has around its business logic: a loop, metrics, health and a clean stop."""

import gc
import time

import structlog

from openbell.domain.times import SECOND
from openbell.infra.config.model import Config
from openbell.infra.config.network import SERVICES
from openbell.infra.net import tls
from openbell.infra.net.budget import DisconnectReason
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.observability import logs
from openbell.infra.observability.health import Health
from openbell.infra.observability.metrics import Metrics
from openbell.infra.service import build
from openbell.infra.service.environment import Environment
from openbell.protocols.native.frames import BadFrame

DRAIN_NS = 5 * SECOND
"""How long a service that is told to stop may go on sending the answers that it owes."""

log = structlog.get_logger()


class Service:
    def __init__(self, service: str, config: Config, index: int, env: Environment) -> None:
        self.env = env
        self.stopping = self._was_ready = False
        self._drain_by = 0
        env.set_up_process(lambda: setattr(self, "stopping", True))
        self.loop = env.new_loop()
        self.loop.budget.buffer_bytes = config.client_buffer_mib << 20
        self.metrics = Metrics()
        self._declare_deployment(config)
        self.health = Health(self.metrics)
        port = config.ports.metrics_of(service, index)
        env.serve_health(self.health, f"{service} metrics", config.listen, port)
        self._bad_frames = self.metrics.counter(
            "bad_frames_total", "Frames dropped because they broke their protocol."
        )
        self._poll_seconds = self.metrics.seconds(
            "turn_seconds", "Time in this service: from being woken to having sent all on."
        )
        self._declare_limits()

    def run(self) -> None:
        # The services make many small objects and almost no cycles, so collect garbage rarely.
        gc.freeze()
        gc.set_threshold(100_000, 50, 100)
        gc.enable()
        while self.run_once():
            pass

    def run_once(self) -> bool:
        """Wait for the sockets, handle them and poll. Returns False once it has stopped."""
        if self.stopping and not self._is_draining():
            self.stop()
            return False
        woken_at = self.loop.run_once(self.wait_ms())
        self.after_reading()
        now = time.monotonic_ns()
        self.poll(now)
        if woken_at:
            self._poll_seconds.add(time.monotonic_ns() - woken_at)
        ready = self.is_ready(now) and not self.stopping
        self.health.beat(now, ready)
        if ready != self._was_ready:
            log.info("ready" if ready else "not ready")
            self._was_ready = ready
        return True

    def drop(self, error: BadFrame) -> None:
        """Count and log a frame that broke its protocol."""
        self._bad_frames.inc()
        log.warning("dropped a bad frame", cause=str(error))

    def wait_ms(self) -> int:
        """The longest that the next wait for sockets may last."""
        return IDLE_WAIT_MS

    def after_reading(self) -> None:
        """Called once every socket that was ready has been handled, and before `poll`."""

    def poll(self, now: int) -> None:
        """Called after each wait, whether or not anything arrived."""
        raise NotImplementedError

    def is_ready(self, now: int) -> bool:
        raise NotImplementedError

    def owes_answers(self) -> bool:
        """Whether to keep running for up to DRAIN_NS after being told to stop."""
        return False

    def stop(self) -> None:
        """Called once, after the last poll."""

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
            "for_service",  # Prometheus gives each target a `service` label already.
            {service: config.instances(service) for service in SERVICES},
        )
        self.metrics.gauges(
            "tls_certificate_expiry_timestamp_seconds",
            "When the first certificate expires, of the chain that a port serves.",
            "port",
            tls.expiries,
        )

    def _declare_limits(self) -> None:
        budget = self.loop.budget
        self.metrics.observed_counters(
            "connections_cut_off_total",
            "Connections that were closed or refused at a limit.",
            "reason",
            DisconnectReason,
            lambda: {name: n + self.health.cut_offs[name] for name, n in budget.cut_offs.items()},
        )
        self.metrics.gauge(
            "client_buffer_bytes", "What it holds for all its clients, in and out.", budget.buffered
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
