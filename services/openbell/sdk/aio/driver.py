"""Runs each link in a task of its own, and a call's steps in the caller's task."""

import asyncio
import math
import os
import ssl
import time
from contextlib import closing

from openbell.errors import ConnectionLost, OpenbellError
from openbell.protocols.native.frames import framed
from openbell.sdk.net.dial import host_and_port, unreachable
from openbell.sdk.net.locator import Locator
from openbell.sdk.net.tls import TlsAddress
from openbell.sdk.session.link import Link, Steps, T
from openbell.sdk.session.orders import OrderSession


class AsyncDriver:
    def __init__(self, locator: Locator) -> None:
        self._locator = locator
        self._tasks: dict[Link, asyncio.Task[None]] = {}
        self._connections: dict[Link, _LinkProtocol] = {}
        self._sleepers: dict[asyncio.Future[None], None] = {}  # In order, so calls keep theirs.

    async def run(self, steps: Steps[T]) -> T:
        with closing(steps):
            while True:
                try:
                    wait = next(steps)
                except StopIteration as finished:
                    result: T = finished.value
                    return result
                finally:
                    for connection in list(self._connections.values()):
                        connection.update()
                for link in wait.links:
                    self.start(link)
                await self._sleep(wait.until)

    def start(self, link: Link) -> None:
        if link not in self._tasks and link.error is None:
            task = asyncio.get_running_loop().create_task(self._keep_connected(link))
            self._tasks[link] = task
            task.add_done_callback(lambda _: self._on_task_done(link))

    def close(self, link: Link) -> None:
        link.close()
        if (task := self._tasks.get(link)) and not task.get_loop().is_closed():
            task.cancel()

    async def wait_closed(self) -> None:
        if tasks := [task for link, task in self._tasks.items() if link.closed]:
            await asyncio.wait(tasks)

    def wake(self) -> None:
        """Every waiting call looks whether it can go on."""
        for sleeper in self._sleepers:
            _resolve(sleeper)

    async def _sleep(self, until: float) -> None:
        loop = asyncio.get_running_loop()
        sleeper = loop.create_future()
        self._sleepers[sleeper] = None
        seconds = max(until - time.monotonic(), 0)
        timer = None if seconds == math.inf else loop.call_later(seconds, _resolve, sleeper)
        try:
            await sleeper
        finally:
            del self._sleepers[sleeper]
            if timer is not None:
                timer.cancel()

    def _on_task_done(self, link: Link) -> None:
        task = self._tasks.pop(link)
        fault = None if task.cancelled() else task.exception()
        link.end(ConnectionLost(f"the connection's task has ended: {fault or 'cancelled'}"))
        self.wake()
        if fault is not None:
            raise fault

    async def _keep_connected(self, link: Link) -> None:
        while link.error is None:
            await asyncio.sleep(max(link.retry_at - time.monotonic(), 0))
            connection = _LinkProtocol(link, self)
            try:
                address, credentials = self._locator.find(link.port, link.is_first_attempt())
                await connection.dial(address)
                self._connections[link] = connection
                link.opened(address, credentials)
                connection.begin()
                await asyncio.shield(connection.ended)
            except OpenbellError as error:
                link.lost(error)
            finally:
                self._connections.pop(link, None)
                await connection.close()
            self.wake()


class _LinkProtocol(asyncio.Protocol):
    """One connection of a link."""

    def __init__(self, link: Link, driver: AsyncDriver) -> None:
        self._link = link
        self._driver = driver
        self._loop = asyncio.get_running_loop()
        self.ended = self._loop.create_future()
        self._transport: asyncio.Transport | None = None
        self._live = False  # Whether the link knows of this connection.
        self._paused = False
        self._timer: asyncio.TimerHandle | None = None
        self._beat_at = 0.0

    async def dial(self, address: str) -> None:
        host, port = host_and_port(address)
        context, pinned = address.context() if isinstance(address, TlsAddress) else (None, b"")
        try:
            async with asyncio.timeout(self._link.dial_seconds()):
                self._transport, _ = await self._loop.create_connection(
                    lambda: self, host, port, ssl=context
                )
        except OSError as error:
            if isinstance(address, TlsAddress) and isinstance(error, ssl.SSLError):
                raise address.failure(error) from None
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else None
            raise unreachable(address, cause or str(error) or "timed out") from None
        if self.ended.done():
            raise unreachable(address, "it was closed")
        if isinstance(address, TlsAddress):
            address.check_pin(self._transport.get_extra_info("ssl_object"), pinned)

    def begin(self) -> None:
        self._live = True
        self._tick()

    async def close(self) -> None:
        self._live = False
        if self._timer is not None:
            self._timer.cancel()
        if self._transport is not None:
            self._transport.abort()
            await asyncio.shield(self.ended)

    def update(self) -> None:
        """Makes the socket follow the link."""
        link, transport = self._link, self._transport
        if not self._live or transport is None or transport.is_closing():
            return None
        if not link.connected:
            self._live = False
            return transport.abort()
        if output := link.take_output():
            transport.write(output)
        if self._paused == link.wants_data():
            self._paused = not self._paused
            transport.pause_reading() if self._paused else transport.resume_reading()
        return None

    def data_received(self, data: bytes) -> None:
        if self._live and self._link.connected:
            self._link.feed(data)
            self.update()
            self._driver.wake()

    def connection_lost(self, error: Exception | None) -> None:
        if self._live and self._link.connected:
            self._link.hung_up(getattr(error, "strerror", None) or error or "it was closed")
        self._live = False
        _resolve(self.ended)

    def _tick(self) -> None:
        link, now = self._link, time.monotonic()
        if not self._live or self._transport is None:
            return
        # A heartbeat's interval is known only after the login, so this comes round often.
        again = min(link.tick() - now, 0.25)
        if isinstance(link, OrderSession) and link.heartbeat:
            again = min(again, link.heartbeat / 2)
            if link.logged_in and now >= self._beat_at and not self._transport.is_closing():
                self._beat_at = now + link.heartbeat / 4
                if not self._transport.get_write_buffer_size():
                    self._transport.write(framed(link.beat()))
        self.update()
        self._timer = self._loop.call_later(again, self._tick)


def _resolve(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)
