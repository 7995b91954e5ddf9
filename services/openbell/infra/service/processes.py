"""So that even a parent killed outright leaves nothing behind."""

import ctypes
import signal
import sys

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent(how: signal.Signals = signal.SIGTERM) -> None:
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, how)
