"""Host names, each looked up on a thread of its own.

Given a name, libzmq looks it up on its one I/O thread, where a slow answer stalls every link.
"""

import socket
import threading
import time
from contextvars import copy_context
from functools import cache

import structlog

RETRY_SECONDS = 0.25
REFRESH_SECONDS = 5.0

log = structlog.get_logger()


class Resolver:
    """Keeps one name's IPv4 addresses. A failed lookup leaves the last ones in place."""

    def __init__(self, host: str) -> None:
        self.addresses: list[str] = []
        self._host = host
        self._wanted = threading.Event()
        run = copy_context().run
        threading.Thread(target=run, args=[self._work], name=host, daemon=True).start()

    def refresh_soon(self) -> None:
        self._wanted.set()

    def _work(self) -> None:
        failing = False
        while True:
            self._wanted.clear()
            try:
                found = socket.getaddrinfo(self._host, None, socket.AF_INET, socket.SOCK_STREAM)
            except OSError as error:
                if not failing:
                    log.warning("cannot look up a host", host=self._host, cause=error.strerror)
                failing = True
            else:
                self.addresses, failing = [str(each[4][0]) for each in found], False
            time.sleep(RETRY_SECONDS)
            self._wanted.wait(REFRESH_SECONDS)


resolver_of = cache(Resolver)  # Links to one host share its lookups.
