"""One process that the launcher keeps running."""

import signal
import subprocess
import time
from collections.abc import Callable

from openbell.infra.service.processes import end_with_parent

FIRST_BACKOFF_SECONDS = 0.1
LAST_BACKOFF_SECONDS = 5.0
STEADY_SECONDS = 10.0  # A process that ran for this long is restarted at once.
STOP_SECONDS = 10.0


class ChildProcess:
    def __init__(self, name: str, command: list[str], is_ready: Callable[[], bool]) -> None:
        self.name = name
        self.is_ready = is_ready
        self._command = command
        self._backoff = FIRST_BACKOFF_SECONDS
        self._restart_at: float | None = None
        self._spawn()

    def exit_status(self) -> str | None:
        code = self.process.poll()
        if code is None:
            return None
        return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"

    def restart_when_due(self) -> bool:
        """Restarts an ended process once its back-off has passed. Returns whether it did."""
        now = time.monotonic()
        if self._restart_at is None:
            steady = now - self._started_at > STEADY_SECONDS
            doubled = min(2 * self._backoff, LAST_BACKOFF_SECONDS)
            self._backoff = FIRST_BACKOFF_SECONDS if steady else doubled
            self._restart_at = now if steady else now + self._backoff
        if now < self._restart_at:
            return False
        self._restart_at = None
        self._spawn()
        return True

    def ask_to_stop(self) -> None:
        self.process.terminate()
        self.process.send_signal(signal.SIGCONT)  # A suspended process cannot handle SIGTERM.

    def wait_for_stop(self) -> None:
        try:
            self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _spawn(self) -> None:
        self._started_at = time.monotonic()
        # In a session of its own, Ctrl-C reaches only the launcher, which stops them in order.
        self.process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=end_with_parent,  # noqa: PLW1509
        )
