"""One process that the launcher keeps running."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from openbell.infra.net.faults import DESCRIPTOR_VARIABLE
from openbell.infra.service.processes import end_with_parent
from openbell.tools.launcher.fault_channel import FaultChannel

FIRST_BACKOFF_SECONDS = 0.1
LAST_BACKOFF_SECONDS = 5.0
STEADY_SECONDS = 10.0  # A process that ran for this long is restarted at once.
STOP_SECONDS = 10.0

# Linux ends a child with the thread that started it, so a thread that may end hands that to this.
_spawner = ThreadPoolExecutor(1, "spawner")


class ChildProcess:
    def __init__(
        self,
        name: str,
        command: list[str],
        is_ready: Callable[[], bool],
        open_channel: Callable[[str], FaultChannel] | None = None,
    ) -> None:
        self.channel: FaultChannel | None = None
        self._open_channel = open_channel
        self.name = name
        self.is_ready = is_ready
        self._command = command
        self._backoff = FIRST_BACKOFF_SECONDS
        self._restart_at: float | None = None
        self.spawn()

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
        self.spawn()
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

    def close_channel(self) -> None:
        if self.channel is not None:
            self.channel.close()
            self.channel = None

    def spawn(self) -> None:
        self._started_at = time.monotonic()
        self.close_channel()
        inherited, env = [], dict(os.environ)
        env.pop(DESCRIPTOR_VARIABLE, None)
        if self._open_channel is not None:
            self.channel = self._open_channel(self.name)
            inherited.append(self.channel.far_end.fileno())
            env[DESCRIPTOR_VARIABLE] = str(inherited[0])

        def start() -> subprocess.Popen[bytes]:
            # In a session of its own, Ctrl-C reaches only the launcher, which stops them in order.
            return subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=env,
                pass_fds=inherited,
                start_new_session=True,
                preexec_fn=end_with_parent,  # noqa: PLW1509
            )

        is_main = threading.current_thread() is threading.main_thread()
        self.process = start() if is_main else _spawner.submit(start).result()
        if self.channel is not None:
            self.channel.far_end.close()
