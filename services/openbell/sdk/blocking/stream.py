"""`Stream`: the feed and the account's own events, as one iterator."""

from typing import Self

from openbell.sdk.blocking.driver import BlockingDriver
from openbell.sdk.client.types import Event
from openbell.sdk.session.feed import FeedSession
from openbell.sdk.session.live_books import LiveBooks
from openbell.sdk.session.orders import OrderSession


class Stream(LiveBooks):
    """Made by `Client.stream`. After a `break` or a `ConnectionLost`, another loop goes on."""

    def __init__(
        self, driver: BlockingDriver, orders: OrderSession, feed: FeedSession, seconds: float
    ) -> None:
        self._driver = driver
        self._orders = orders
        self._feed = feed
        self._seconds = seconds

    def close(self) -> None:
        self._driver.close(self._feed)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        event = self._driver.run(self._feed.next_event(self._orders, self._seconds))
        if event is None:
            self.close()
            raise StopIteration
        return event

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __del__(self) -> None:
        self._driver.discard(self._feed)
