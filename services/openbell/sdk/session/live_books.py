"""What `Stream` and `AsyncStream` know without asking the exchange."""

from openbell.sdk.client.types import Book, Depth, Quote
from openbell.sdk.session.feed import FeedSession


class LiveBooks:
    """Each answer is as of the last event from the feed."""

    _feed: FeedSession

    def quote(self, symbol: str) -> Quote:
        """The best bid and offer."""
        return self._feed.quote(symbol)

    def depth(self, symbol: str, levels: int = 5) -> Depth:
        """The displayed shares at the best prices of each side."""
        return self._feed.depth(symbol, levels)

    def book(self, symbol: str) -> Book:
        """Every displayed order. On a deep book, `quote` and `depth` are far quicker."""
        return self._feed.book(symbol)
