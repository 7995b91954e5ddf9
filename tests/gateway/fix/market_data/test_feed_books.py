"""The gateway's side of the feed, with frames in orders that a real one gives only by chance."""

import pytest

from openbell.domain.times import SECOND
from openbell.gateway.fix.market_data.feed_books import FeedBooks
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1.feed_pb2 import FeedFrame


def added(ref):
    return {"added": {"ref": ref, "side": 1, "price": "10.00", "size": 100}}


def frame(*updates, **more):
    return FeedFrame(updates=[{"symbol": "A", "seq": seq} | each for seq, each in updates], **more)


def snapshot(seq, ref):
    return [(seq, each) for each in ({"session": {"session": 3}}, added(ref), {"snapshot_end": {}})]


@pytest.fixture
def books():
    books = FeedBooks()
    books.hold("A")
    assert not books.first_frame().HasField("after")
    books.on_frame(frame(*snapshot(5, ref=1), cursor={"stream": 9, "seq": 50}))
    return books


def test_it_resumes_after_a_long_loss_and_then_adds_what_was_asked_for_meanwhile(books):
    books.on_lost(0)
    books.hold("B")
    books.expire(60 * SECOND)
    assert books.current("A") is None
    first = books.first_frame()
    assert (first.symbols, first.after.seq, books.additions()) == (["A"], 50, None)
    books.on_frame(frame((6, added(2)), resumed=True))
    assert list(books.current("A").orders) == [1, 2]
    assert books.additions().symbols == ["B"]


def test_a_feed_that_cannot_resume_replaces_the_book(books):
    books.on_lost(0)
    books.first_frame()
    books.on_frame(frame(*snapshot(2, ref=7)))
    assert list(books.current("A").orders) == [7]


def test_after_a_gap_it_starts_from_snapshots(books):
    with pytest.raises(BadFrame, match="update 7 of A came after update 5"):
        books.on_frame(frame((7, added(2)), cursor={"stream": 9, "seq": 51}))
    books.on_lost(0)
    assert not books.first_frame().HasField("after")


def test_updates_from_before_a_symbol_was_removed_do_not_reach_its_new_book(books):
    books.release("A", 0)
    assert books.expire(60 * SECOND).remove == ["A"]
    books.hold("A")
    assert books.additions().symbols == ["A"]
    late = [(6, added(2)), (7, {"session": {"session": 4}}), (8, {"reduced": {"ref": 2}})]
    books.on_frame(frame(*late, *snapshot(8, ref=3)))
    assert list(books.current("A").orders) == [3]
