"""However big the book, a subscription costs each poll only a page."""

import random
import time

import pytest

from openbell.domain.commands import Cancel, ListSymbol, NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, SECOND
from openbell.market_data import subscriber
from openbell.market_data import subscribers as all_subscribers
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.update_log import UpdateLog
from openbell.market_data.feed_logins import FeedLogins
from openbell.market_data.subscriber import Subscriber
from openbell.market_data.subscribers import Subscribers
from openbell.matching.engine import MatchingEngine
from openbell.protocols.native.frames import Deframer, framed
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe


class Connection:
    peer = "127.0.0.1:1"

    def __init__(self, subscribers, *symbols, **more):
        self.unsent, self.closed, self.frames = bytearray(), False, []
        self.session = Subscriber(self, subscribers)
        self.session.on_data(framed(Subscribe(symbols=symbols, **more)))

    def admit(self, *_):
        pass

    keep = spend = describe = admit

    def write(self, data):
        self.unsent += data

    def hang_up(self, goodbye):
        self.write(goodbye)
        self.closed = True
        self.session.on_close()

    def read(self):
        deframer = Deframer(1 << 20)
        deframer.feed(bytes(self.unsent))
        self.unsent.clear()
        frames = [FeedFrame.FromString(frame) for frame in iter(deframer.next, None)]
        self.frames += frames
        return [update for frame in frames for update in frame.updates]


def catch_up(subscribers, client):
    got = client.read()
    while client.session.wants_page() and not client.closed:
        subscribers.poll(0)
        got += client.read()
    return got


def buy(number, symbol="WXYZ"):
    return NewOrder("B", "AAAA", str(number), symbol, Side.BUY, 300, 90_000, OrderTerms(Tif.DAY))


@pytest.fixture
def market(monkeypatch, request):
    """The subscribers to a book of 30 orders, and a way to run more commands."""
    monkeypatch.setattr(subscriber, "PAGE_UPDATES", 10)
    log = UpdateLog(*getattr(request, "param", ()))
    engine, feed_builder = MatchingEngine(), FeedBuilder(None, log)
    subscribers = Subscribers(feed_builder.books, log, FeedLogins(None, "t"), lambda error: None)

    def run(*commands):
        feed_builder.apply(engine.apply(10 * HOUR, list(commands)))
        subscribers.publish()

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
        subscribers.poll(0)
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
        subscribers.poll(0)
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


def test_lists_that_want_the_same_updates_share_their_encoding(market, monkeypatch):
    subscribers, run = market
    run(ListSymbol("ABCD", 100_000, True), ListSymbol("MNOP", 100_000, True))
    lists = [(), ("WXYZ",), ("ABCD",), ("MNOP",), ("WXYZ", "MNOP"), ("WXYZ", "ABCD")]
    clients = [Connection(subscribers, *symbols) for symbols in lists]
    while subscribers.is_behind():
        subscribers.poll(0)
        for client in clients:
            client.read()
    encoded, encode = [], subscribers._frame
    monkeypatch.setattr(subscribers, "_frame", lambda *each: encoded.append(each) or encode(*each))
    order = NewOrder("A", "AAAA", "x", "ABCD", Side.BUY, 300, 90_000, OrderTerms(Tif.DAY))
    run(Cancel("A", "1"), order, Cancel("A", "2"))
    everything, *others = (client.read() for client in clients)
    assert {each.symbol for each in everything} == {"WXYZ", "ABCD"}
    assert others == [[u for u in everything if u.symbol in symbols] for symbols in lists[1:]]
    assert sorted(sorted(each[0]) for each in encoded) == [["ABCD"], ["ABCD", "WXYZ"], ["WXYZ"]]


short_log = pytest.mark.parametrize("market", [(60, 7)], indirect=True)


@pytest.mark.parametrize("symbols", [(), ("ABCD",)])
def test_a_client_that_is_cut_off_after_any_frame_misses_and_repeats_nothing(
    market, monkeypatch, symbols
):
    monkeypatch.setattr(all_subscribers, "FRAME_UPDATES", 3)
    monkeypatch.setattr(subscriber, "SCANS_PER_PAGE", 2)
    (subscribers, run), rng, numbers = market, random.Random(1), iter(range(10_000))
    run(ListSymbol("ABCD", 100_000, True))
    steady, client = Connection(subscribers, *symbols), Connection(subscribers, *symbols)
    while subscribers.is_behind():
        subscribers.poll(0)
        steady.read(), client.read()
    cursor, got = client.frames[-1].cursor, []
    for _ in range(200):
        client.frames.clear()
        for _ in range(rng.randrange(4)):
            run(
                *(buy(next(numbers), rng.choice(["ABCD", "WXYZ"])) for _ in range(rng.randrange(6)))
            )
            client.read()
            subscribers.poll(0)
        client.read()
        for frame in client.frames[: rng.randint(0, len(client.frames))]:
            got, cursor = [*got, *frame.updates], frame.cursor
        client.hang_up(b"")
        client = Connection(subscribers, *symbols, after=cursor)
    got += catch_up(subscribers, client)
    assert client.frames[0].resumed
    assert len(got) > 400
    assert got == steady.read()


@short_log
def test_a_quiet_symbol_resumes_when_a_busy_one_gets_snapshots(market):
    subscribers, run = market
    run(ListSymbol("ABCD", 100_000, True), buy("first", "ABCD"))
    catch_up(subscribers, first := Connection(subscribers, "ABCD"))
    cursor = first.frames[-1].cursor
    for number in range(100):
        run(buy(number))
    run(buy("last", "ABCD"))
    got = catch_up(subscribers, Connection(subscribers, "ABCD", after=cursor))
    assert [each.WhichOneof("kind") for each in got] == ["added", "quote"]
    for symbols in [(), ("ABCD", "WXYZ")]:
        busy = Connection(subscribers, *symbols, after=cursor)
        assert catch_up(subscribers, busy)[-1].HasField("snapshot_end")
        assert "no longer kept" in busy.frames[0].not_resumed
        assert not busy.frames[0].resumed
        assert [f.HasField("cursor") for f in busy.frames[-2:]] == [False, True]


@pytest.mark.parametrize(
    ("after", "why"), [({"stream": 9}, "another stream"), ({"seq": 2**64 - 1}, "past the last")]
)
def test_a_cursor_that_was_never_given_gets_snapshots(market, after, why):
    client = Connection(market[0], after=after)
    assert catch_up(market[0], client)[-1].HasField("snapshot_end")
    assert why in client.frames[0].not_resumed


@short_log
def test_a_client_that_falls_out_of_the_log_while_resuming_is_told(market):
    subscribers, run = market
    client = Connection(subscribers, after={"seq": subscribers.log.seq})
    for number in range(100):
        run(buy(number))
    assert catch_up(subscribers, client) == []
    assert "too slowly" in client.frames[-1].goodbye
    assert not client.frames[-1].refused


def test_only_a_client_that_asks_gets_heartbeats_and_they_move_its_cursor(market):
    subscribers, run = market
    run(ListSymbol("ABCD", 100_000, True))
    clients = [Connection(subscribers, "ABCD", heartbeat_ms=ms) for ms in (0, 60_000)]
    for client in clients:
        catch_up(subscribers, client)
        client.frames.clear()
    run(buy(1))
    for seconds in (0, 61):
        subscribers.poll(time.monotonic_ns() + seconds * SECOND)
        assert [client.read() for client in clients] == [[], []]
    assert [[f.cursor.seq for f in each.frames] for each in clients] == [[], [subscribers.log.seq]]


def test_our_own_processes_may_change_their_symbols(market):
    subscribers, run = market
    run(ListSymbol("ABCD", 100_000, True))
    client = Connection(subscribers, "WXYZ", token="t")
    client.session.on_data(framed(Subscribe(symbols=["ABCD"])))
    run(buy(1), buy(2, "ABCD"))
    got = [(u.symbol, u.WhichOneof("kind")) for u in catch_up(subscribers, client)]
    assert got[got.index(("WXYZ", "snapshot_end")) + 1 :] == [
        *(("WXYZ", kind) for kind in ("added", "quote")),
        *(("ABCD", kind) for kind in ("session", "state", "added", "quote", "snapshot_end")),
    ]
    client.session.on_data(framed(Subscribe(remove=["ABCD", "WXYZ"])))
    run(buy(3), buy(4, "ABCD"))
    assert (client.read(), client.closed) == ([], False)


@pytest.mark.parametrize(
    ("first", "then", "why"),
    [
        ({"heartbeat_ms": 99}, b"", "at least 100"),
        ({"remove": ["WXYZ"]}, b"", "nothing to remove"),
        ({"token": "wrong"}, framed(Subscribe()), "only one frame"),
        ({"token": "t"}, framed(Subscribe(symbols=["NOPE"])), "'NOPE' is not listed"),
        ({"token": "t"}, b"\0\0\0\1\xff", "not a Subscribe"),
    ],
)
def test_a_bad_frame_gets_a_goodbye(market, first, then, why):
    client = Connection(market[0], "WXYZ", **first)
    client.session.on_data(then)
    catch_up(market[0], client)
    assert why in client.frames[-1].goodbye
    assert (client.closed, client.frames[-1].refused, market[0].subscribers) == (True, True, [])
