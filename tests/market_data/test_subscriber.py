"""However big the book, a subscription costs each poll only a page."""

import pytest

from openbell.domain.commands import Cancel, ListSymbol, NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR
from openbell.market_data import feed_encoder as feed
from openbell.market_data import subscriber
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.subscriber import Subscriber, Subscribers
from openbell.matching.engine import MatchingEngine
from openbell.protocols.native.frames import Deframer, framed
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe


class Connection:
    def __init__(self, subscribers, *symbols):
        self.unsent, self.closed = bytearray(), False
        self.session = Subscriber(self, subscribers)
        self.session.on_data(framed(Subscribe(symbols=symbols)))

    def admit(self, *_):
        pass

    keep = spend = admit

    def write(self, data):
        self.unsent += data

    def hang_up(self, goodbye):
        self.closed = True
        self.session.on_close()

    def read(self):
        deframer = Deframer(1 << 20)
        deframer.feed(bytes(self.unsent))
        self.unsent.clear()
        return [
            u for frame in iter(deframer.next, None) for u in FeedFrame.FromString(frame).updates
        ]


@pytest.fixture
def market(monkeypatch):
    """The subscribers to a book of 30 orders, and a way to run more commands."""
    monkeypatch.setattr(subscriber, "PAGE_UPDATES", 10)
    engine, feed_builder = MatchingEngine(), FeedBuilder()
    subscribers = Subscribers(feed_builder.books, None)

    def run(*commands):
        feed_builder.apply(engine.apply(10 * HOUR, list(commands)))
        subscribers.publish(feed_builder.updates)

    run(ListSymbol("WXYZ", 100_000, True))
    run(
        *(
            NewOrder("A", "AAAA", str(n), "WXYZ", Side.BUY, 300, 90_000, OrderTerms(Tif.DAY))
            for n in range(30)
        )
    )
    return subscribers, run


def test_a_snapshot_is_of_the_moment_that_it_was_asked_for_and_updates_follow_it(market):
    subscribers, run = market
    client, got = Connection(subscribers), []
    run(Cancel("A", "28"), Cancel("A", "29", keep=100))
    while subscribers.is_behind():
        subscribers.poll()
        got += client.read()
    *snapshot, gone, reduced, quote = got
    assert [each.added.size for each in snapshot if each.HasField("added")] == [300] * 30
    assert snapshot[-1].HasField("snapshot_end")
    assert (gone.reduced.size, reduced.reduced.size, quote.quote.bid_size) == (300, 200, 8500)
    assert [each.seq - snapshot[0].seq for each in (gone, reduced, quote)] == [1, 2, 3]


def test_subscribers_take_turns_and_one_that_does_not_read_is_passed_over(market):
    subscribers, _ = market
    stalled, one, two = (Connection(subscribers) for _ in range(3))
    pages = []
    for _ in range(5):
        subscribers.poll()
        pages.append((len(one.read()), len(two.read())))
    assert pages == [(0, 0), (10, 0), (0, 10), (10, 0), (0, 10)]
    assert len(stalled.read()) == 10


def test_updates_do_not_pile_up_behind_a_snapshot_for_ever(market, monkeypatch):
    subscribers, run = market
    monkeypatch.setattr(subscriber, "MAX_UNSENT_BYTES", 200)
    stalled = Connection(subscribers)
    for n in range(30):
        run(Cancel("A", str(n)))
    assert stalled.closed
    assert subscribers.subscribers == []


def test_an_update_is_encoded_once_for_all_lists_of_symbols(market, monkeypatch):
    subscribers, run = market
    run(ListSymbol("ABCD", 100_000, True), ListSymbol("MNOP", 100_000, True))
    lists = [(), ("WXYZ",), ("ABCD",), ("MNOP",), ("WXYZ", "MNOP"), ("WXYZ", "ABCD")]
    clients = [Connection(subscribers, *symbols) for symbols in lists]
    while subscribers.is_behind():
        subscribers.poll()
        for client in clients:
            client.read()
    encoded, encode = [], feed.update
    monkeypatch.setattr(feed, "update", lambda *each: encoded.append(each) or encode(*each))
    order = NewOrder("A", "AAAA", "x", "ABCD", Side.BUY, 300, 90_000, OrderTerms(Tif.DAY))
    run(Cancel("A", "1"), order, Cancel("A", "2"))
    everything, *others = (client.read() for client in clients)
    assert {each.symbol for each in everything} == {"WXYZ", "ABCD"}
    assert others == [[u for u in everything if u.symbol in symbols] for symbols in lists[1:]]
    assert len(encoded) == len(everything)
