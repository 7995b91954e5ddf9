import random

import pytest

from openbell.domain.commands import ListSymbol
from openbell.domain.prices import format_price
from openbell.domain.terms import State
from openbell.domain.times import HOUR, SECOND
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.matching.engine import MatchingEngine
from tests.support import feed
from tests.support.flow import random_command


class Subscriber:
    """Builds a book from the feed alone, as docs/reference/feed.md says to."""

    def __init__(self, snapshot):
        self.orders = {}
        for update in snapshot:
            self.seq = update.seq - 1
            self.take(update)

    def take(self, update):
        assert update.seq == self.seq + 1
        self.seq = update.seq
        match update.WhichOneof("kind"):
            case "added":
                self.orders[update.added.ref] = update.added
            case "reduced":
                self.reduce(update.reduced.ref, update.reduced.size)
            case "sale":
                for ref in filter(None, (update.sale.buy_ref, update.sale.sell_ref)):
                    self.reduce(ref, update.sale.size)
            case "quote":
                self.quote = (update.quote.bid, update.quote.ask)

    def reduce(self, ref, size):
        self.orders[ref].size -= size
        if self.orders[ref].size == 0:
            del self.orders[ref]


@pytest.mark.parametrize("seed", range(4))
def test_a_book_built_from_a_snapshot_and_the_feed_is_matchings(seed):
    rng, engine, feed_builder = random.Random(seed), MatchingEngine(), FeedBuilder()
    feed_builder.apply(engine.apply(10 * HOUR, [ListSymbol("WXYZ", 1_000_000, True)]))
    book, subscribers, states = engine.state.books.by_symbol["WXYZ"], [], set()
    for number in range(1200):
        if number % 400 == 0:
            subscribers.append(Subscriber(feed.snapshot(feed_builder.books["WXYZ"])))
        feed_builder.apply(engine.apply(10 * HOUR + number * SECOND, [random_command(rng, number)]))
        states.add(book.state)
        slots = sorted(book.bids.slots() + book.asks.slots(), key=lambda slot: slot.ref)
        quote = [side.quote() * (book.state is State.TRADING) for side in (book.bids, book.asks)]
        for subscriber in subscribers:
            for update in feed.last_batch(feed_builder):
                subscriber.take(update)
            assert [(o.ref, o.side, o.price, o.size) for o in subscriber.orders.values()] == [
                (s.ref, s.side, format_price(s.price_now()), s.queued) for s in slots
            ]
            assert subscriber.quote == tuple(format_price(p) if p else "" for p in quote)
    assert states == {State.TRADING, State.PAUSED}
