"""The sending processes, as the one that starts them sees them."""

import subprocess
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, Self

from openbell.errors import OpenbellError
from openbell.tools.launcher.commands import PYTHON
from openbell.tools.load.plan import ConnectionPlan, LoadPlan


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
            self.dismiss(number)

    def hire(self, plan: LoadPlan, seats: list[ConnectionPlan]) -> None:
        ours, theirs = Pipe()
        with theirs:
            # In a session of its own, Ctrl-C reaches only us, and we stop it in order.
            process = subprocess.Popen(
                [*PYTHON, "openbell.tools.load.worker", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.working[len(self._processes)] = ours
        self._processes.append(process)
        ours.send((plan, seats))

    def dismiss(self, number: int) -> None:
        self.working.pop(number).close()

    def tell(self, message: object) -> None:
        for connection in self.working.values():
            with suppress(ConnectionError):  # It has just finished, or `hear` will say.
                connection.send(message)

    def hear(self, seconds: float) -> list[tuple[int, Any]]:
        ready = wait(list(self.working.values()), seconds)
        try:
            heard = [
                (number, each.recv()) for number, each in self.working.items() if each in ready
            ]
        except (EOFError, ConnectionError):
            raise OpenbellError("one of the load's processes ended before its time") from None
        for _, message in heard:
            if isinstance(message, OpenbellError):
                raise message
        return heard
