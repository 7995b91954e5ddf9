"""Takes snapshots in a forked copy of the process, so that matching stalls only for the fork."""

import gc
import os
import resource
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

import structlog

from openbell.domain.times import SECOND
from openbell.infra.observability.metrics import Metrics
from openbell.infra.service.processes import end_with_parent
from openbell.infra.storage.disk import remove_drafts

EVERY_COMMANDS = 200_000
REST = 1
"""After a snapshot, the next waits this many times its processor time."""
REST_IN_A_MOVE = 10
"""Likewise, in a long move of the clock, whose days only pass through."""
NICENESS = 10
"""Trading goes first on a busy machine, yet the snapshot is never starved."""

log = structlog.get_logger()


class Snapshotter:
    def __init__(self, write: Callable[[], None], folder: Path, metrics: Metrics) -> None:
        self._write = write
        self._folder = folder
        self._child = 0
        self._commands_at_last = 0
        self._ended_at = self._cost_ns = 0
        self._stall = metrics.seconds(
            "snapshot_stall_seconds", "Time that a snapshot held matching."
        )
        self._taken = metrics.counter("snapshots_total", "Snapshots.", ["result"])
        for result in ("written", "failed"):
            self._taken.labels(result)

    def is_due(self, commands: int, now: int) -> bool:
        return self.is_idle(now) and commands - self._commands_at_last >= EVERY_COMMANDS

    def is_idle(self, now: int, rest: int = REST) -> bool:
        self._reap(os.WNOHANG, now)
        return not self._child and now >= self._ended_at + rest * self._cost_ns

    def begin(self, commands: int) -> None:
        """One still being written is of an older state, and is given up."""
        self.abandon()
        self._commands_at_last = commands
        began = time.monotonic_ns()
        try:
            self._child = os.fork()
            if not self._child:
                self._be_the_copy()
            self._stall.add(time.monotonic_ns() - began)
        except OSError as error:
            self._taken.labels("failed").inc()
            log.error("cannot start a snapshot; trading goes on", cause=error.strerror)

    def abandon(self) -> None:
        if self._child:
            os.kill(self._child, signal.SIGKILL)
            self._reap(0, time.monotonic_ns())

    def _reap(self, flags: int, now: int) -> None:
        if not self._child:
            return
        pid, status, usage = os.wait4(self._child, flags)
        if pid:
            self._child = 0
            if status:
                remove_drafts(self._folder, pid)
            self._ended_at, self._cost_ns = now, int((usage.ru_utime + usage.ru_stime) * SECOND)
            if flags:
                self._taken.labels("failed" if status else "written").inc()

    def _be_the_copy(self) -> None:
        status = 1
        try:
            # Or it would hold the ports and the journal's lock if matching died first.
            os.closerange(3, resource.getrlimit(resource.RLIMIT_NOFILE)[0])
            end_with_parent(signal.SIGKILL)
            os.nice(NICENESS)
            gc.disable()
            self._write()
            status = 0
        except Exception as error:
            # Not through the logger, whose lock another thread may have held at the fork.
            os.write(sys.stderr.fileno(), f"openbell: a snapshot failed: {error!r}\n".encode())
        finally:
            os._exit(status)
