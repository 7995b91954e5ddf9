"""The halt-monitor process."""

from pathlib import Path

import structlog

from openbell.domain.terms import State
from openbell.domain.times import format_time_of_day
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.infra.auth.secrets_folder import redis_url
from openbell.infra.config.model import Config
from openbell.infra.service.follower_service import FollowerService
from openbell.infra.storage.redis_tables import TableWriter

TABLES = ["status", "status_reason", "session"]

log = structlog.get_logger()


class HaltMonitorService(FollowerService):
    def __init__(self, config: Config) -> None:
        self._cores = [HaltMonitor() for _ in range(config.shards)]
        super().__init__(self._cores, config)
        metrics = self.metrics
        self._redis = TableWriter(redis_url(config), "halt-monitor", TABLES, metrics)
        self._disagreements = metrics.counter(
            "guard_disagreements_total", "Pauses that matching missed or invented.", ["kind"]
        )
        for kind in ("missed", "invented"):
            self._disagreements.labels(kind)
        self._delay = metrics.seconds(
            "cross_market_delay_seconds", "Exchange time from a print to the pause that it caused."
        )
        metrics.gauge(
            "halted_symbols", "Symbols that are halted.", lambda: self._count(State.HALTED)
        )
        metrics.gauge(
            "paused_symbols", "Symbols that are paused.", lambda: self._count(State.PAUSED)
        )

    def poll(self, now: int) -> None:
        for core in self._cores:
            self._publish(core)
        super().poll(now)

    def _publish(self, core: HaltMonitor) -> None:
        while self.subscription.live and core.changed:
            status = core.status[core.changed.pop()]
            reason = status.reason.name.lower() if status.reason else ""
            values = [status.state.name.lower(), reason, core.session.name.lower()]
            self._redis.put(status.symbol, dict(zip(TABLES, values, strict=True)))
        while core.cross_market.delays_ns:
            self._delay.add(core.cross_market.delays_ns.pop())
        while core.audit.disagreements:
            found = core.audit.disagreements.pop(0)
            self._disagreements.labels(found.kind).inc()
            at = format_time_of_day(found.time)
            log.error(f"matching {found.kind} a pause", symbol=found.symbol, time=at)

    def _count(self, state: State) -> int:
        return sum(
            each.state is state for core in self._cores for each in list(core.status.values())
        )


def serve(config: Config, data: Path, index: int) -> None:
    HaltMonitorService(config).run()
