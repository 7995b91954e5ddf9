"""A stand-in for the gateway's link to the protobuf feed."""

from openbell.gateway.fix.market_data.feed_books import FeedBooks
from openbell.wire.v1.feed_pb2 import FeedFrame
from tests.support import feed


class FakeLink:
    """market-data's side of the feed. Set `up` to cut it off."""

    def __init__(self, builder):
        self.books, self.builder, self.up, self.symbols = FeedBooks(), builder, True, None

    def is_connecting(self, now):
        return False

    def poll(self, now):
        if not self.up:
            self.close()
            self.books.on_lost(now)
        elif self.symbols is None:
            self.symbols = set()
            self.send(self.books.first_frame())

    def send(self, request):
        if self.symbols is not None:
            self.symbols = self.symbols.difference(request.remove).union(request.symbols)
            for symbol in request.symbols:
                self._deliver(feed.snapshot(self.builder.books[symbol]))

    def publish(self):
        updates = feed.last_batch(self.builder, frozenset(self.symbols or ()))
        if updates and self.up:
            self._deliver(updates)

    def close(self):
        self.symbols = None

    def _deliver(self, updates):
        self.books.on_frame(FeedFrame(updates=updates))
