"""`AsyncStream`: the feed and the account's own events, as one asynchronous iterator."""

from collections.abc import Generator
from typing import Any, Self

from openbell.sdk.aio.driver import AsyncDriver
from openbell.sdk.client.types import Event
from openbell.sdk.session.feed import FeedSession
from openbell.sdk.session.live_books import LiveBooks
from openbell.sdk.session.orders import OrderSession


class AsyncStream(LiveBooks):
    """Made by `AsyncClient.stream`. Await it, or enter it, to know that it has subscribed."""

    def __init__(
        self, driver: AsyncDriver, orders: OrderSession, feed: FeedSession, seconds: float
    ) -> None:
        self._driver = driver
        self._orders = orders
        self._feed = feed
        self._seconds = seconds

    async def close(self) -> None:
        self._driver.close(self._feed)
        await self._driver.wait_closed()

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        event = await self._driver.run(self._feed.next_event(self._orders, self._seconds))
        if event is None:
            await self.close()
            raise StopAsyncIteration
        return event

    async def __aenter__(self) -> Self:
        try:
            await self._driver.run(self._feed.subscribe(self._orders))
        except BaseException:
            self._driver.close(self._feed)
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    def __del__(self) -> None:
        self._driver.close(self._feed)
