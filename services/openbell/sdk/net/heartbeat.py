"""Tells the gateway that a program is still there, while it does other things."""

import threading
import weakref
from collections.abc import Callable


class Heartbeat:
    """Calls a method from a thread. The reference is weak, so a dropped client is collected."""

    def __init__(self, beat: Callable[[], None], seconds: float) -> None:
        self._beat = weakref.WeakMethod(beat)
        self._seconds = seconds
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="openbell-heartbeat", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread is not threading.current_thread():
            self._thread.join()

    def _run(self) -> None:
        while not self._stopped.wait(self._seconds) and (beat := self._beat()) is not None:
            beat()
            del beat  # Or it would keep the client alive during the wait.
