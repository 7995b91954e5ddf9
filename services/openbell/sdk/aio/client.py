"""`AsyncClient`, the twin of `Client` for asyncio."""

import time
import weakref
from collections.abc import Generator, Iterable
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Any, Self

from openbell.domain.terms import Mark
from openbell.errors import OpenbellError
from openbell.protocols.native.values import Fields
from openbell.sdk.aio.driver import AsyncDriver
from openbell.sdk.aio.stream import AsyncStream
from openbell.sdk.client import operator, queries, requests
from openbell.sdk.client.account_types import Balance, OpenOrder, Position, Positions
from openbell.sdk.client.remote import TIMEOUT_SECONDS
from openbell.sdk.client.reports import to_datetime
from openbell.sdk.client.types import Book, Event, Order
from openbell.sdk.net.locator import Locator, Where
from openbell.sdk.session import calls
from openbell.sdk.session.feed import FeedSession
from openbell.wire.v1.queries_pb2 import Answer, Query


class AsyncClient:
    """`Client` for asyncio, with the same arguments and methods. It logs in when first awaited.

    Tasks may call it at once, and each call gets the events of its own order. If a task is
    cancelled after its request was sent, the request still runs, and a later call gets its events.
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
        self._driver = AsyncDriver(Locator(endpoints, user, password))
        self._feeds = weakref.WeakSet[FeedSession]()

    @property
    def seq(self) -> int:
        return self._orders.seq

    async def now(self) -> datetime:
        return to_datetime(await self._now())

    async def submit(self, order: Order, *, wait: bool = True) -> list[Event]:
        return await self._request(requests.new_order(order), wait)

    async def cancel(self, id: str, *, owner: str | None = None, wait: bool = True) -> list[Event]:
        return await self._request(requests.cancel(id, owner), wait)

    async def replace(
        self,
        id: str,
        *,
        size: int | None = None,
        price: str | Decimal | None = None,
        stop: str | Decimal | None = None,
        owner: str | None = None,
        wait: bool = True,
    ) -> list[Event]:
        return await self._request(requests.replace(id, size, price, owner, stop), wait)

    async def cancel_all(
        self,
        symbol: str | None = None,
        side: str | None = None,
        *,
        owner: str | None = None,
        wait: bool = True,
    ) -> list[Event]:
        return await self._request(requests.cancel_all(symbol, side, owner), wait)

    async def flush(self) -> list[Event]:
        return await self._driver.run(calls.flush(self._orders))

    async def position(
        self, symbol: str, *, account: str | None = None, firm: str | None = None
    ) -> Position:
        return queries.to_position(await self._ask(queries.position(symbol, account, firm)))

    async def positions(
        self, *, account: str | None = None, firm: str | None = None, everyone: bool = False
    ) -> Positions:
        return queries.to_positions(await self._ask(queries.positions(account, firm, everyone)))

    async def balance(self, *, account: str | None = None, firm: str | None = None) -> Balance:
        return queries.to_balance(await self._ask(queries.positions(account, firm, False)))

    async def balances(self) -> list[Balance]:
        return queries.to_balances(await self._ask(queries.positions(None, None, True)))

    async def open_orders(
        self,
        symbol: str | None = None,
        *,
        account: str | None = None,
        firm: str | None = None,
        everyone: bool = False,
    ) -> list[OpenOrder]:
        return queries.to_orders(await self._ask(queries.orders(symbol, account, firm, everyone)))

    async def away_quote(
        self,
        symbol: str,
        venue: str,
        *,
        bid: str | Decimal | None = None,
        bid_size: int = 100,
        ask: str | Decimal | None = None,
        ask_size: int = 100,
    ) -> list[Event]:
        return await self._request(requests.away_quote(symbol, venue, bid, bid_size, ask, ask_size))

    async def away_print(
        self, symbol: str, venue: str, price: str | Decimal, size: int = 100
    ) -> list[Event]:
        return await self._request(requests.away_print(symbol, venue, price, size))

    async def kill_switch(self, firm: str, *, on: bool = True) -> list[Event]:
        return await self._request(requests.kill_switch(firm, on))

    async def halt(self, symbol: str) -> list[Event]:
        return await self._request(requests.halt(symbol))

    async def resume(self, symbol: str) -> list[Event]:
        return await self._request(requests.resume(symbol))

    async def set_prior_close(self, symbol: str, price: str | Decimal) -> list[Event]:
        return await self._request(requests.set_mark(symbol, Mark.PRIOR_CLOSE, price))

    async def set_official_close(self, symbol: str, price: str | Decimal) -> list[Event]:
        return await self._request(requests.set_mark(symbol, Mark.OFFICIAL_CLOSE, price))

    async def set_index(self, level: str | Decimal | int) -> list[Event]:
        await self._let_streams_subscribe()
        return await self._driver.run(
            calls.request_and_settle(self._orders, requests.set_index(level))
        )

    async def break_trade(self, match: int) -> list[Event]:
        return await self._request(requests.break_trade(match))

    async def advance(self, seconds: float | str | Decimal) -> list[Event]:
        span = requests.span(seconds)
        now = await self._now()
        return await self._move_clock(operator.check_move(now, now + span))

    async def advance_to(self, time: str) -> list[Event]:
        now = await self._now()
        return await self._move_clock(operator.check_move(now, requests.moment(time, now)))

    async def set_speed(self, speed: int | str | Decimal) -> list[Event]:
        return await self._request(requests.set_speed(speed))

    async def poll(self, timeout: float | None = 0) -> list[Event]:
        return await self._driver.run(calls.poll(self._orders, calls.checked_seconds(timeout)))

    def stream(
        self, symbols: str | Iterable[str] | None = None, timeout: float | None = None
    ) -> AsyncStream:
        """Begins to subscribe now. Await the stream to know that it has."""
        seconds, feed = calls.checked_seconds(timeout), FeedSession(self._orders.options, symbols)
        self._feeds.add(feed)
        self._driver.start(feed)
        return AsyncStream(self._driver, self._orders, feed, seconds)

    async def book(self, symbol: str) -> Book:
        async with self.stream([symbol]) as stream:
            return stream.book(symbol)

    async def close(self) -> None:
        try:
            await self._driver.run(calls.finish(self._orders))
        finally:
            for link in [*self._feeds, self._orders]:
                self._driver.close(link)
            await self._driver.wait_closed()

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        try:
            await self._driver.run(calls.log_in(self._orders))
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, kind: object, *exception: object) -> None:
        with suppress(*(() if kind is None else (OpenbellError,))):  # The first error says more.
            await self.close()

    async def _request(self, request: Fields, wait: bool = True) -> list[Event]:
        await self._let_streams_subscribe()
        return await self._driver.run(calls.request(self._orders, request, wait))

    async def _ask(self, query: Query) -> list[Answer]:
        return await self._driver.run(calls.ask(self._orders, query))

    async def _now(self) -> int:
        return await self._driver.run(calls.now(self._orders))

    async def _move_clock(self, until: int) -> list[Event]:
        await self._let_streams_subscribe()
        return await self._driver.run(calls.move_clock(self._orders, until))

    async def _let_streams_subscribe(self) -> None:
        """So that a stream that was called first, and not awaited, sees what a request does."""
        for feed in [each for each in self._feeds if each.is_subscribing()]:
            await self._driver.run(feed.wait_while_subscribing())
