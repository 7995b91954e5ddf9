"""The halt-monitor process: it runs the monitors, and writes each symbol's status to Redis."""

from collections.abc import Callable
from pathlib import Path

import structlog

from openbell.domain.events import StateChanged
from openbell.domain.prices import DOLLAR
from openbell.domain.terms import Side, State, StateReason
from openbell.domain.times import format_time_of_day
from openbell.halt_monitor.core import band_audit, guard_audit
from openbell.halt_monitor.core.circuit_breaker import CircuitBreaker
from openbell.halt_monitor.core.market_status import MarketStatus
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.infra.config.model import Config
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.follower_service import FollowerService

TABLES = ["status", "status_reason", "session", "limit_state"]
_STATES = {state: state.name.lower() for state in State}
_REASONS = {reason: reason.name.lower() if reason else "" for reason in StateReason}
_LIMIT_STATES = {Side.NONE: "", Side.BUY: "up", Side.SELL: "down"}

log = structlog.get_logger()


class HaltMonitorService(FollowerService):
    def __init__(self, config: Config, env: Environment = REAL) -> None:
        breaker = CircuitBreaker()
        self._cores = [HaltMonitor(breaker) for _ in range(config.shards)]
        super().__init__(self._cores, config, env=env)
        metrics = self.metrics
        self._redis = env.redis(config, metrics).writer("halt-monitor", TABLES)
        self._guard_disagreements = metrics.counters(
            "guard_disagreements_total",
            "Pauses that matching missed or invented.",
            "kind",
            guard_audit.FINDINGS,
        )
        self._band_disagreements = metrics.counters(
            "band_disagreements_total",
            "Times that matching broke Limit Up-Limit Down.",
            "kind",
            band_audit.FINDINGS,
        )
        self._delay = metrics.seconds(
            "cross_market_delay_seconds", "Exchange time from a print to the pause that it caused."
        )
        self._declare_status_metrics()

    def poll(self, now: int) -> None:
        for core in self._cores:
            if core.has_news():
                self._publish(core.market)
                self._report(core)
        super().poll(now)

    def _publish(self, market: MarketStatus) -> None:
        session = market.session.name.lower()
        while self.subscription.live and market.changed:
            status = market.states[market.changed.pop()]
            values = {
                "status": _STATES[status.state],
                "status_reason": _REASONS[status.reason],
                "session": session,
                "limit_state": _LIMIT_STATES[market.limit_states.get(status.symbol, Side.NONE)],
            }
            self._redis.put(status.symbol, values)

    def _report(self, core: HaltMonitor) -> None:
        while core.cross_market.delays_ns:
            self._delay.add(core.cross_market.delays_ns.pop())
        while core.audit.disagreements:
            found = core.audit.disagreements.pop(0)
            self._guard_disagreements[found.kind].inc()
            at = format_time_of_day(found.time)
            log.error(f"matching {found.kind} a pause", symbol=found.symbol, time=at)
        while core.band_audit.disagreements:
            found = core.band_audit.disagreements.pop(0)
            self._band_disagreements[found.kind].inc()
            log.error(
                "matching broke Limit Up-Limit Down",
                kind=found.kind,
                symbol=found.symbol,
                time=format_time_of_day(found.time),
                detail=found.detail,
            )

    def _declare_status_metrics(self) -> None:
        markets, gauge = [core.market for core in self._cores], self.metrics.gauge

        def total(count: Callable[[MarketStatus], int]) -> Callable[[], float]:
            return lambda: sum(map(count, markets))

        def symbols(test: Callable[[StateChanged], bool]) -> Callable[[], float]:
            return total(lambda market: sum(map(test, list(market.states.values()))))

        gauge(
            "halted_symbols", "Symbols that are halted.", symbols(lambda s: s.state is State.HALTED)
        )
        gauge(
            "paused_symbols", "Symbols that are paused.", symbols(lambda s: s.state is State.PAUSED)
        )
        gauge(
            "market_wide_halt_symbols",
            "Symbols that a circuit breaker has stopped, and that have not reopened.",
            symbols(lambda status: status.reason is StateReason.MARKET_WIDE),
        )
        gauge(
            "limit_state_symbols",
            "Symbols that are in a limit state.",
            total(lambda market: len(market.limit_states)),
        )
        gauge(
            "short_sale_test_symbols",
            "Symbols under the short sale price test.",
            total(lambda market: len(market.short_sale_tests)),
        )
        gauge(
            "breaker_level",
            "The highest circuit breaker that has tripped today, or 0.",
            lambda: max(market.breaker_level for market in markets),
        )
        first = markets[0]  # Every shard is told of the index.
        gauge("index_level", "Today's latest index level, or 0.", lambda: first.index / DOLLAR)
        gauge(
            "index_prior_close",
            "The index level that the circuit breakers measure from, or 0.",
            lambda: first.index_prior_close / DOLLAR,
        )


def serve(config: Config, data: Path, index: int) -> None:
    HaltMonitorService(config).run()
