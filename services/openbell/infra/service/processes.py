"""Child processes, which end with their parent even if it is killed outright."""

import ctypes
import gc
import os
import resource
import signal
import sys
from collections.abc import Callable

from openbell.domain.times import SECOND

NICENESS = 10
"""Trading goes first on a busy machine, yet work in the background is never starved."""

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent(how: signal.Signals = signal.SIGTERM) -> None:
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, how)


class ForkedProcess:
    """Calls `work` in a copy of this process, which sees the memory as it was at the fork."""

    def __init__(self, work: Callable[[], None], failure: str) -> None:
        """If `work` raises, `failure` and the error go to standard error."""
        self.status = self.processor_ns = 0  # Known once it has ended.
        self.pid = os.fork()
        if self.pid:
            return
        try:
            # Otherwise it would hold the parent's ports and locks if the parent died first.
            os.closerange(3, resource.getrlimit(resource.RLIMIT_NOFILE)[0])
            end_with_parent(signal.SIGKILL)
            os.nice(NICENESS)
            gc.disable()
            work()
            os._exit(0)
        except Exception as error:
            # Not through the logger, whose lock another thread may have held at the fork.
            os.write(sys.stderr.fileno(), f"openbell: {failure}: {error!r}\n".encode())
        finally:
            os._exit(1)

    def has_ended(self, wait: bool = False) -> bool:
        """Do not ask again once it has."""
        pid, self.status, usage = os.wait4(self.pid, 0 if wait else os.WNOHANG)
        self.processor_ns = int((usage.ru_utime + usage.ru_stime) * SECOND)
        return bool(pid)

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
        self.has_ended(wait=True)
