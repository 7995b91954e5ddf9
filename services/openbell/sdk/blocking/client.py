"""`Client`, a connection to a running exchange."""

import time
import weakref
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Self

from openbell.errors import OpenbellError
from openbell.protocols.native.values import Fields
from openbell.sdk.blocking.driver import BlockingDriver
from openbell.sdk.blocking.stream import Stream
from openbell.sdk.client import requests
from openbell.sdk.client.api import TradingApi
from openbell.sdk.client.remote import TIMEOUT_SECONDS
from openbell.sdk.client.types import Book, Event
from openbell.sdk.net.locator import Locator, Where
from openbell.sdk.session import calls
from openbell.sdk.session.feed import FeedSession
from openbell.wire.v1.queries_pb2 import Answer, Query


class Client(TradingApi):
    """Logs in to a running exchange. It gets its own account's events, or with `watch` all.

    `endpoints` is the exchange's data folder, or a mapping like its endpoints.json. The user
    defaults to the first account there. With `after`, the first events are those that the account
    had after that `seq`.

    If the connection is lost, a call logs in again and goes on, with nothing missed or repeated. It
    raises `ConnectionLost` after `timeout` seconds of that, or at once with `reconnect=False`.

    `heartbeat` is in seconds, and the gateway hangs up once three are missed. A thread sends them,
    so a program may idle. It is 5 for an account with `cancel_on_disconnect`, and otherwise 0, off.
    """

    def __init__(
        self,
        endpoints: Where = None,
        *,
        user: str | None = None,
        password: str | None = None,
        after: int | None = None,
        timeout: float = TIMEOUT_SECONDS,
        heartbeat: float | None = None,
        reconnect: bool = True,
        watch: bool = False,
    ) -> None:
        self._orders = calls.new_session(
            after, timeout, heartbeat, reconnect, watch, time.monotonic
        )
        self._driver = BlockingDriver(Locator(endpoints, user, password), self._orders)
        self._streams = weakref.WeakSet[Stream]()
        try:
            self._driver.run(calls.log_in(self._orders))
        except BaseException:
            self._driver.close(self._orders)
            raise
        self._driver.start_heartbeats()

    @property
    def seq(self) -> int:
        """The number of the last event returned, to give as `after` when logging in again."""
        return self._orders.seq

    def poll(self, timeout: float | None = 0) -> list[Event]:
        """The events that have arrived, such as fills. Waits up to `timeout` seconds for one."""
        return self._driver.run(calls.poll(self._orders, calls.checked_seconds(timeout)))

    def flush(self) -> list[Event]:
        """Wait until every request that was sent with `wait=False` is answered."""
        return self._driver.run(calls.flush(self._orders))

    def stream(
        self, symbols: str | Iterable[str] | None = None, timeout: float | None = None
    ) -> Stream:
        """Subscribes now, to these symbols or to all. Iterate for their events and the account's.

        It ends after `timeout` seconds without an event.
        """
        seconds, feed = calls.checked_seconds(timeout), FeedSession(self._orders.options, symbols)
        stream = Stream(self._driver, self._orders, feed, seconds)
        self._streams.add(stream)
        try:
            self._driver.run(feed.subscribe(self._orders))
        except BaseException:
            stream.close()
            raise
        return stream

    def set_speed(self, speed: int | str | Decimal) -> list[Event]:
        """Run the clock at this many times real speed. 0 stops it. For operators."""
        return self._request(requests.set_speed(speed))

    def book(self, symbol: str) -> Book:
        """The displayed book, from the public feed. It can trail this client's own events."""
        with self.stream([symbol]) as stream:
            return stream.book(symbol)

    def close(self) -> None:
        """Waits for the requests that were sent with `wait=False`. Open orders stay on the book."""
        try:
            self._driver.run(calls.finish(self._orders))
        finally:
            for stream in list(self._streams):
                stream.close()
            self._driver.close(self._orders)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *exception: object) -> None:
        with suppress(*(() if kind is None else (OpenbellError,))):  # The first error says more.
            self.close()

    def _request(self, request: Fields, wait: bool = True) -> list[Event]:
        return self._driver.run(calls.request(self._orders, request, wait))

    def _request_and_settle(self, request: Fields) -> list[Event]:
        return self._driver.run(calls.request_and_settle(self._orders, request))

    def _ask(self, query: Query) -> list[Answer]:
        return self._driver.run(calls.ask(self._orders, query))

    def _now(self) -> int:
        return self._driver.run(calls.now(self._orders))

    def _move_clock(self, until: int) -> list[Event]:
        return self._driver.run(calls.move_clock(self._orders, until))
