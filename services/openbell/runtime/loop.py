"""The one thread that does a service's work: wait for sockets, handle them, take a turn."""

import time
from collections.abc import Callable
from typing import Any

import zmq

IDLE_WAIT_MS = 50

Handler = Callable[[], None]


class Loop:
    def __init__(self) -> None:
        self._poller = zmq.Poller()
        self._handlers: dict[Any, tuple[Handler | None, Handler | None]] = {}

    def watch(self, target: Any, readable: Handler | None, writable: Handler | None = None) -> None:
        """Watch a ZeroMQ socket or a file descriptor. With no handler, stop watching it."""
        flags = (zmq.POLLIN if readable else 0) | (zmq.POLLOUT if writable else 0)
        self._poller.register(target, flags)
        if flags:
            self._handlers[target] = (readable, writable)
        else:
            self._handlers.pop(target, None)

    def poll(self, wait_ms: int) -> int:
        """Returns the time at which something woke it, or 0 if nothing did."""
        ready = self._poller.poll(wait_ms)
        woken_at = time.monotonic_ns() if ready else 0
        for target, flags in ready:
            # Looked up each time, because one handler may close another's socket.
            readable = self._handlers.get(target, (None, None))[0]
            if readable and flags & (zmq.POLLIN | zmq.POLLERR):
                readable()
            writable = self._handlers.get(target, (None, None))[1]
            if writable and flags & (zmq.POLLOUT | zmq.POLLERR):
                writable()
        return woken_at
