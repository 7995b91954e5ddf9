"""Runs a call's steps in the caller's thread. Between calls, only heartbeats are sent."""

import select
import threading
import time
from collections.abc import Sequence

from openbell.errors import OpenbellError
from openbell.protocols.native.frames import framed
from openbell.sdk.net.client_socket import ClientSocket
from openbell.sdk.net.dial import dial
from openbell.sdk.net.heartbeat import Heartbeat
from openbell.sdk.net.locator import Locator
from openbell.sdk.session.link import Link, Steps, T
from openbell.sdk.session.orders import OrderSession

READS_AT_ONCE = 16
TLS_RECORD_BYTES = 1 << 14  # A shorter read has most likely emptied the socket.

LONGEST_POLL_SECONDS = 0.1
"""Another thread may read what this one is waiting for, or close the client."""


class BlockingDriver:
    def __init__(self, locator: Locator, orders: OrderSession) -> None:
        self._locator = locator
        self._orders = orders
        self._sockets: dict[Link, ClientSocket] = {}
        self._heartbeat: Heartbeat | None = None
        self._lock = threading.RLock()  # Held by a call, except while it waits.

    def run(self, steps: Steps[T]) -> T:
        links: Sequence[Link] = ()
        is_polling = False
        try:
            while True:
                with self._lock:
                    for link in links:
                        self._read(link)
                        link.tick()
                        self._write(link)
                    links, until = next(steps)
                    poller, seconds = self._prepare(links, until)
                is_polling = True
                poller.poll(seconds * 1000)
                is_polling = False
        except StopIteration as finished:
            result: T = finished.value
            return result
        except OpenbellError:
            raise
        except BaseException:
            with self._lock:
                steps.close()
                # After Ctrl-C a program often cancels its orders, so the session must still work.
                # Bytes may have been lost, unless we were only waiting. Resuming makes that good.
                for link in {self._orders, *links}:
                    if link.connected and link.options.reconnect and not is_polling:
                        link.hung_up("the program was interrupted")
            raise

    def start_heartbeats(self) -> None:
        if seconds := self._orders.heartbeat:
            self._heartbeat = Heartbeat(self._beat, seconds / 2)

    def close(self, link: Link) -> None:
        with self._lock:
            self.discard(link)
        if link is self._orders and self._heartbeat is not None:
            self._heartbeat.stop()

    def discard(self, link: Link) -> None:
        """For a link that no call can be using. It takes no lock, so a finalizer may call it."""
        link.close()
        self._write(link)

    def _prepare(self, links: Sequence[Link], until: float) -> tuple["select.poll", float]:
        """Dials and writes. Returns what to wait for, and for how many seconds."""
        poller = select.poll()
        for link in links:
            self._write(link)
            if not link.connected and link.error is None:
                if link.retry_at <= time.monotonic():
                    self._dial(link, until)
                if not link.connected:
                    until = min(until, 0 if link.error else link.retry_at)
            if sock := self._sockets.get(link):
                reads = select.POLLIN if link.wants_data() else 0
                poller.register(sock.fileno, reads | (select.POLLOUT if sock.unsent else 0))
        return poller, min(max(until - time.monotonic(), 0), LONGEST_POLL_SECONDS)

    def _dial(self, link: Link, until: float) -> None:
        left = until - time.monotonic()
        seconds = min(link.dial_seconds(), max(left, 1)) if left > 0 else link.dial_seconds()
        try:
            address, credentials = self._locator.find(link.port, link.is_first_attempt())
            self._sockets[link] = ClientSocket(dial(address, seconds))
        except OpenbellError as error:
            link.lost(error)
        else:
            link.opened(address, credentials)
            self._write(link)

    def _read(self, link: Link) -> None:
        try:
            for _ in range(READS_AT_ONCE):
                data = self._sockets[link].read() if link.connected and link.wants_data() else None
                if data is None:
                    break
                if data:
                    link.feed(data)
                else:
                    link.hung_up("it was closed")
                if len(data) < TLS_RECORD_BYTES:
                    break
        except OSError as error:
            link.hung_up(error.strerror or error)

    def _write(self, link: Link) -> None:
        if (sock := self._sockets.get(link)) is None:
            return
        if not link.connected:
            self._sockets.pop(link).close()
        elif (output := link.take_output()) or sock.unsent:
            sock.write(output)
        link.unsent = link.connected and bool(sock.unsent)

    def _beat(self) -> None:
        sock = self._sockets.get(self._orders)
        if sock is not None and self._orders.logged_in:
            sock.beat(framed(self._orders.beat()))
