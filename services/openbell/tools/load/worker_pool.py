"""Starts the worker processes, and exchanges messages with them over pipes."""

import subprocess
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NamedTuple, Self

from openbell.errors import OpenbellError
from openbell.tools.launcher.commands import PYTHON
from openbell.tools.load.core.counters import LoadCounts
from openbell.tools.load.plan import ConnectionPlan, LoadPlan


class WorkerReport(NamedTuple):
    """What a worker sends four times a second."""

    counts: LoadCounts  # Since its last report.
    behind: int = 0  # About how many requests are due and unsent.
    answered_at: int = 0  # When the latest answer came.
    processor_ns: int = 0  # What it has used since the start.
    sending_ns: int = 0  # The time since the start, or 0 once it has stopped sending.
    errors: Sequence[str] = ()
    final_counts: dict[str, int] | None = None  # Only in its last report.


class WorkerPool:
    def __init__(self) -> None:
        self.working: dict[int, Connection] = {}
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for number, process in enumerate(self._processes):
            if number not in self.working:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(2)  # It is logging out.
            process.kill()
            process.wait()
        for number in list(self.working):
            self.release(number)

    def start(self, plan: LoadPlan, connection_plans: list[ConnectionPlan]) -> None:
        ours, theirs = Pipe()
        with theirs:
            # In a session of its own, Ctrl-C reaches only us, and we ask it to stop.
            process = subprocess.Popen(
                [*PYTHON, "openbell.tools.load.worker", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.working[len(self._processes)] = ours
        self._processes.append(process)
        ours.send((plan, connection_plans))

    def release(self, number: int) -> None:
        self.working.pop(number).close()

    def broadcast(self, message: object) -> None:
        for connection in self.working.values():
            with suppress(ConnectionError):  # It has just finished, or `receive` will say.
                connection.send(message)

    def receive(self, seconds: float) -> list[tuple[int, Any]]:
        ready = wait(list(self.working.values()), seconds)
        try:
            received = [(n, pipe.recv()) for n, pipe in self.working.items() if pipe in ready]
        except (EOFError, ConnectionError):
            raise OpenbellError("one of the load's processes ended before its time") from None
        for _, message in received:
            if isinstance(message, OpenbellError):
                raise message
        return received
