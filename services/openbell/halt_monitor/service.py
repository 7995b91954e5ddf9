"""The halt-monitor process: it runs the monitors, and writes each symbol's status to Redis."""

from pathlib import Path

import structlog

from openbell.domain.terms import State
from openbell.domain.times import format_time_of_day
from openbell.halt_monitor.core.circuit_breaker import CircuitBreaker
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.infra.config.model import Config
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.follower_service import FollowerService

TABLES = ["status", "status_reason", "session"]

log = structlog.get_logger()


class HaltMonitorService(FollowerService):
    def __init__(self, config: Config, env: Environment = REAL) -> None:
        breaker = CircuitBreaker()
        self._cores = [HaltMonitor(breaker) for _ in range(config.shards)]
        super().__init__(self._cores, config, env=env)
        metrics, count = self.metrics, self._count
        self._redis = env.redis(config, metrics).writer("halt-monitor", TABLES)
        self._disagreements = metrics.counters(
            "guard_disagreements_total",
            "Pauses that matching missed or invented.",
            "kind",
            ["missed", "invented"],
        )
        self._delay = metrics.seconds(
            "cross_market_delay_seconds", "Exchange time from a print to the pause that it caused."
        )
        metrics.gauge("halted_symbols", "Symbols that are halted.", lambda: count(State.HALTED))
        metrics.gauge("paused_symbols", "Symbols that are paused.", lambda: count(State.PAUSED))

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
            self._disagreements[found.kind].inc()
            at = format_time_of_day(found.time)
            log.error(f"matching {found.kind} a pause", symbol=found.symbol, time=at)

    def _count(self, state: State) -> int:
        return sum(
            each.state is state for core in self._cores for each in list(core.status.values())
        )


def serve(config: Config, data: Path, index: int) -> None:
    HaltMonitorService(config).run()
