"""Has old days trimmed by a process of its own, which costs matching no time and no memory."""

import subprocess
import sys
from pathlib import Path

import structlog

from openbell.infra.observability.metrics import Metrics
from openbell.matching.history import trim

log = structlog.get_logger()


class Trimmer:
    def __init__(self, folder: Path, days: int, metrics: Metrics) -> None:
        self._days = days
        self._command = [sys.executable, "-Pm", trim.__name__, str(folder), str(days)]
        self._child: subprocess.Popen[bytes] | None = None
        self._due = False
        self._runs = metrics.counters(
            "journal_trims_total", "Runs of the trimmer.", "result", ["done", "failed"]
        )

    def request(self, day_starts: int) -> None:
        """Trim if there are enough days. `day_starts` leaves out the journal's first day."""
        self._due = day_starts >= self._days

    def poll(self) -> None:
        if self._child is not None:
            if (status := self._child.poll()) is None:
                return
            self._child = None
            self._runs["failed" if status else "done"].inc()
        if self._due:
            self._due = False
            try:
                self._child = subprocess.Popen(self._command, stdin=subprocess.DEVNULL)
            except OSError as error:
                self._runs["failed"].inc()
                log.error("cannot start trimming; trading goes on", cause=error.strerror)

    def stop(self) -> None:
        if self._child is not None:
            self._child.kill()
            self._child.wait()
