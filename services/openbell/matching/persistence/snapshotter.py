"""Takes snapshots in a forked copy of the process, so that matching stalls only for the fork."""

import time
from collections.abc import Callable
from pathlib import Path

import structlog

from openbell.domain.times import MILLISECOND
from openbell.infra.observability.metrics import Metrics
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.processes import ForkedProcess

EVERY_COMMANDS = 200_000
EVERY_RUN_NS = 750 * MILLISECOND
"""A snapshot only saves a replay. So it waits for so many commands, and until they have taken this
much processor time to run."""
REST = 1
"""After a snapshot, the next one waits for this many times the processor time that it took."""
REST_IN_A_MOVE = 10
"""The same while the clock is moved through many days, each of which would take a snapshot."""

log = structlog.get_logger()


class Snapshotter:
    def __init__(
        self, write: Callable[[], None], folder: Path, metrics: Metrics, env: Environment = REAL
    ) -> None:
        self._write = write
        self._folder = folder
        self._env = env
        self._child: ForkedProcess | None = None
        self._commands_at_last = self._run_ns_at_last = self._ended_at = self._cost_ns = 0
        self._stall = metrics.seconds(
            "snapshot_stall_seconds", "Time that a snapshot held matching."
        )
        self._taken = metrics.counters(
            "snapshots_total", "Snapshots.", "result", ["written", "failed"]
        )

    def is_due(self, commands: int, run_ns: int, now: int) -> bool:
        """`commands` is how many matching has sequenced, and `run_ns` the time that they took."""
        return (
            self.is_idle(now)
            and commands - self._commands_at_last >= EVERY_COMMANDS
            and run_ns - self._run_ns_at_last >= EVERY_RUN_NS
        )

    def is_idle(self, now: int, rest: int = REST) -> bool:
        if (child := self._child) and child.has_ended():
            self._taken["failed" if child.status else "written"].inc()
            self._clean_up(child, now)
        return not self._child and now >= self._ended_at + rest * self._cost_ns

    def begin(self, commands: int, run_ns: int) -> None:
        """A snapshot that is still being written holds an older state, so it is abandoned."""
        self.abandon()
        self._commands_at_last, self._run_ns_at_last = commands, run_ns
        began = time.monotonic_ns()
        try:
            self._child = self._env.fork(self._write, "a snapshot failed")
            self._stall.add(time.monotonic_ns() - began)
        except OSError as error:
            self._taken["failed"].inc()
            log.error("cannot start a snapshot; trading goes on", cause=error.strerror)

    def abandon(self) -> None:
        if child := self._child:
            child.kill()
            self._clean_up(child, time.monotonic_ns())

    def _clean_up(self, child: ForkedProcess, now: int) -> None:
        self._child, self._ended_at, self._cost_ns = None, now, child.processor_ns
        if child.status:
            self._env.disk.remove_drafts(self._folder, child.pid)
