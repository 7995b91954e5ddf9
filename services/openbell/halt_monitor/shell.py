"""The halt-monitor process."""

from pathlib import Path

import structlog

from openbell.config.model import Config
from openbell.domain.terms import State
from openbell.domain.times import SECOND, format_time_of_day
from openbell.halt_monitor.core.monitor import Monitor
from openbell.runtime.follower_shell import FollowerShell
from openbell.runtime.redis_tables import TableWriter

log = structlog.get_logger()


class HaltMonitorShell(FollowerShell):
    def __init__(self, config: Config) -> None:
        self._core = core = Monitor()
        super().__init__(core, config)
        self._redis = TableWriter(
            config.redis(), core.service, ["status", "status_reason", "session"], self.metrics
        )
        self._disagreements = self.metrics.counter(
            "guard_disagreements_total", "Pauses that matching missed or invented.", ["kind"]
        )
        for kind in ("missed", "invented"):
            self._disagreements.labels(kind)
        self._delay = self.metrics.seconds(
            "cross_market_delay_seconds", "Exchange time from a print to the pause that it caused."
        )
        self.metrics.gauge(
            "halted_symbols",
            "Symbols that are halted.",
            lambda: sum(status.state is State.HALTED for status in list(core.status.values())),
        )
        self.metrics.gauge(
            "paused_symbols",
            "Symbols that are paused.",
            lambda: sum(status.state is State.PAUSED for status in list(core.status.values())),
        )

    def turn(self, now: int) -> None:
        core = self._core
        while self.uplink.joined and core.changed:
            status = core.status[core.changed.pop()]
            reason = status.reason.name.lower() if status.reason else ""
            state, session = status.state.name.lower(), core.session.name.lower()
            self._redis.put(
                status.symbol, {"status": state, "status_reason": reason, "session": session}
            )
        while core.cross_market.delays_ns:
            self._delay.observe(core.cross_market.delays_ns.pop() / SECOND)
        while core.audit.disagreements:
            found = core.audit.disagreements.pop(0)
            self._disagreements.labels(found.kind).inc()
            at = format_time_of_day(found.time)
            log.error(f"matching {found.kind} a pause", symbol=found.symbol, time=at)
        super().turn(now)


def serve(config: Config, data: Path) -> None:
    HaltMonitorShell(config).run()
