"""The one thread that does a service's work: it waits for sockets and calls their handlers."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import zmq

from openbell.infra.net import ports
from openbell.infra.net.budget import ConnectionBudget

if TYPE_CHECKING:
    from openbell.infra.net.connection import Connection
    from openbell.infra.net.server import Server

IDLE_WAIT_MS = 50

Handler = Callable[[], None]

# Plain numbers: arithmetic on pyzmq's flags costs more than the poll does.
_READABLE = int(zmq.POLLIN | zmq.POLLERR)
_WRITABLE = int(zmq.POLLOUT | zmq.POLLERR)
_NO_HANDLERS = (None, None)


class Loop:
    # Ports are opened through the loop, so that a simulated loop can open simulated ones.
    listen = staticmethod(ports.listen)
    bind_udp = staticmethod(ports.bind_udp)

    def __init__(self) -> None:
        self.budget = ConnectionBudget()
        self.servers: list[Server] = []
        self._poller = zmq.Poller()
        self._handlers: dict[Any, tuple[Handler | None, Handler | None]] = {}

    def on_login(self, connection: "Connection") -> None:
        """This and `loses_packet` are for `faults.py`."""

    def loses_packet(self) -> bool:
        return False

    def watch(self, target: Any, readable: Handler | None, writable: Handler | None = None) -> None:
        """Watch a ZeroMQ socket or a file descriptor. With no handler, stop watching it."""
        flags = (zmq.POLLIN if readable else 0) | (zmq.POLLOUT if writable else 0)
        self._poller.register(target, int(flags))
        if flags:
            self._handlers[target] = (readable, writable)
        else:
            self._handlers.pop(target, None)

    def run_once(self, wait_ms: int) -> int:
        """Returns the time at which something woke it, or 0 if nothing did."""
        behind = bool(self.budget.in_use) and self.budget.is_behind()
        ready = self._poller.poll(0 if behind else wait_ms)
        woken_at = time.monotonic_ns() if ready or behind else 0
        if self.budget.in_use:
            self.budget.poll()
        for target, flags in ready:
            # Looked up each time, because one handler may close another's socket.
            if flags & _READABLE and (readable := self._handlers.get(target, _NO_HANDLERS)[0]):
                readable()
            if flags & _WRITABLE and (writable := self._handlers.get(target, _NO_HANDLERS)[1]):
                writable()
        return woken_at
