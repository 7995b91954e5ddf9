"""The demo's flash crash, played in the background so that the operator can trade meanwhile."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

from openbell.errors import InputError
from openbell.sdk.client.endpoints import Endpoints
from openbell.tools.demo.crash import play_crash

FAILURE_SECONDS = 1.0  # A crash that cannot be played fails within this time.

_player = ThreadPoolExecutor(1, "crash")
_playing = threading.Lock()


def start_crash(endpoints: Endpoints, symbol: str) -> None:
    if not _playing.acquire(blocking=False):
        raise InputError("a flash crash is under way already")
    crash = _player.submit(play_crash, endpoints, symbol)
    crash.add_done_callback(lambda _: _playing.release())
    if wait([crash], FAILURE_SECONDS).done:
        crash.result()
