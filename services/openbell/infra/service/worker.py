"""A thread that waits on the disk for a service, so that its loop can do something else."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from openbell.infra.net.loop import Loop


class WorkerThread:
    """It makes one call at a time, and lasts as long as its process."""

    def __init__(self, loop: Loop) -> None:
        self._pool = ThreadPoolExecutor(1, "worker")
        self._call: Future[None] | None = None
        self._on_done: Callable[[], None] = lambda: None
        self._woken, self._wake = os.pipe()
        loop.watch(self._woken, self._report)

    def start(self, work: Callable[[], None], on_done: Callable[[], None]) -> None:
        """The loop calls `on_done` once `work` has ended, unless `join` comes first."""
        assert self._call is None
        begun = threading.Event()

        def run() -> None:
            begun.set()
            work()

        self._call, self._on_done = self._pool.submit(run), on_done
        self._call.add_done_callback(lambda _: os.write(self._wake, b"."))
        # Compiled code never gives up the interpreter, so the thread must have its turn now.
        begun.wait()

    def join(self) -> None:
        """Wait for the call to end, and raise what it raised."""
        call, self._call = self._call, None
        assert call is not None
        call.result()

    def _report(self) -> None:
        os.read(self._woken, 4096)
        if self._call is not None and self._call.done():
            self._on_done()
