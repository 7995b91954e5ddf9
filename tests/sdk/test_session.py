"""The sessions alone, against a scripted server and a clock that the test moves."""

import pytest

from openbell import (
    Accepted,
    Cancelled,
    ConnectionLost,
    Gap,
    LoginRefused,
    OpenbellError,
    Order,
    Quote,
)
from openbell.domain.terms import RejectReason
from openbell.protocols.native.frames import Deframer, framed
from openbell.sdk.client import queries, requests
from openbell.sdk.client.api import MAX_IN_FLIGHT
from openbell.sdk.session import calls
from openbell.sdk.session.feed import FeedSession
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe
from openbell.wire.v1.orders_pb2 import ClientFrame, ServerFrame

WAITING = object()


class Script:
    def __init__(self):
        self.now = 100.0
        self.orders = calls.new_session(None, 30, None, True, False, lambda: self.now)
        self.log_in(last_seq=5)

    def dial(self, link=None):
        link = link or self.orders
        link.opened("host:1", {"user": "DEMO1", "password": "x"})
        return self.sent(link)[0]

    def log_in(self, **logged_in):
        login = self.dial().login
        self.say(logged_in=logged_in)
        return login

    def say(self, **frame):
        self.orders.feed(framed(ServerFrame(**frame)))

    def sent(self, link=None):
        link = link or self.orders
        deframer, kind = Deframer(1 << 30), ClientFrame if link is self.orders else Subscribe
        deframer.feed(link.take_output())
        return [kind.FromString(frame) for frame in iter(deframer.next, None)]

    def kinds_sent(self):
        return [each.WhichOneof("kind") for frame in self.sent() for each in frame.requests]

    def start(self, request, wait=True):
        call = calls.request(self.orders, request, wait)
        assert (step(call) is WAITING) == wait
        return call


def step(call):
    """Runs the call as far as it goes with nothing new."""
    try:
        for _ in range(3):
            next(call)
    except StopIteration as finished:
        return finished.value
    return WAITING


def order(id):
    return requests.new_order(Order("buy", 100, "WXYZ", "10.00", id=id))


def accepted(seq, id):
    return {"seq": seq, "accepted": {"id": id}}


@pytest.fixture
def script():
    return Script()


def test_only_what_has_no_answer_is_sent_again_and_not_before_the_last_report(script):
    for request in (
        order("a"),
        requests.halt("WXYZ"),
        requests.cancel("a"),
        requests.resume("WXYZ"),
    ):
        script.start(request, wait=False)
    receipt = script.sent()[1].requests[1].barrier.id
    script.orders.hung_up("reset")
    assert script.log_in(last_seq=8).after == 5
    script.say(reports=[accepted(6, "a"), {"seq": 7, "settled": {"id": receipt}}])
    assert script.sent() == []
    script.say(reports=[{"seq": 8, "cancelled": {"id": "a", "reason": "CANCEL_REASON_EXPIRED"}}])
    assert script.kinds_sent() == ["cancel", "resume", "barrier"]


@pytest.mark.parametrize(
    ("change", "others"),
    [
        (requests.replace("a", 200, None), {"replaced": {"id": "a", "size": 500}}),
        (requests.cancel("a"), {"rejected": {"id": "a", "action": "ACTION_CANCEL"}}),
    ],
)
def test_another_connections_change_to_the_order_is_not_taken_for_ours(script, change, others):
    script.start(change)
    [first] = script.sent()
    script.orders.hung_up("reset")
    script.log_in(last_seq=6)
    script.say(reports=[{"seq": 6, **others}])
    assert script.sent() == [first]


def test_a_cancel_that_waited_for_another_market_is_answered_once(script):
    call = script.start(requests.cancel("a"))
    script.orders.hung_up("reset")
    script.log_in(last_seq=5)
    tag = script.sent()[0].requests[0].cancel.tag
    script.say(journaled=1)
    assert step(call) == []
    script.say(reports=[{"seq": 6, "tag": tag, "cancelled": {"id": "a", "size": 100}}])
    script.say(reports=[{"seq": 7, "tag": tag, "rejected": {"id": "a"}}])
    assert [type(each) for each in step(calls.poll(script.orders, 0))] == [Cancelled]


def test_reports_that_are_too_old_give_a_gap_and_nothing_is_sent_again(script):
    call = script.start(order("a"))
    script.orders.hung_up("reset")
    script.dial()
    script.say(goodbye="too old", refused=True)
    assert script.log_in(last_seq=21, last_lost=20).after == 0
    script.say(reports=[accepted(21, "other")])
    with pytest.raises(ConnectionLost, match="too old, so the request may or may not have run"):
        step(call)
    gap, later = step(calls.poll(script.orders, 0))
    assert (type(gap), gap.source, later.id) == (Gap, "orders", "other")
    assert script.sent() == [] and script.orders.seq == 21


@pytest.mark.parametrize("second", [{"goodbye": "no", "refused": True}, {"logged_in": {}}])
def test_a_changed_password_or_another_history_ends_the_session(script, second):
    script.orders.hung_up("reset")
    for frame in ({"goodbye": "no", "refused": True}, second):
        script.dial()
        script.say(**frame)
    with pytest.raises(LoginRefused, match="no"):
        step(calls.poll(script.orders, 0))


def test_a_request_that_timed_out_is_never_sent_later(script):
    call = script.start(order("a"))
    script.orders.hung_up("reset")
    script.now += 29
    assert step(call) is WAITING
    script.now += 1
    with pytest.raises(ConnectionLost, match=r"reset \(gave up after 30 s\). The request may"):
        step(call)
    script.log_in(last_seq=5)
    assert script.orders.up and script.sent() == []


def test_an_order_that_nobody_waits_for_is_not_sent_after_a_long_outage(script):
    script.start(order("a"), wait=False)
    script.orders.hung_up("reset")
    script.now += 3600
    script.log_in(last_seq=5)
    [gap] = step(calls.flush(script.orders))
    assert "were not sent again: 1" in gap.detail and script.sent() == []


def test_time_without_a_connection_does_not_count_as_quiet(script):
    call = calls.poll(script.orders, 2)
    assert step(call) is WAITING
    script.now += 15
    script.orders.tick()
    assert not script.orders.connected and step(call) is WAITING
    script.log_in(last_seq=5)
    assert step(call) is WAITING
    script.now += 2
    assert step(call) == []


def test_requests_in_flight_and_unread_events_are_bounded(script, monkeypatch):
    for _ in range(MAX_IN_FLIGHT):
        script.start(requests.cancel("a"), wait=False)
    call = calls.request(script.orders, order("b"), False)
    assert step(call) is WAITING and len(script.sent()) == MAX_IN_FLIGHT
    script.say(reports=[accepted(6, "a")], journaled=1)
    assert step(call) == [] and script.kinds_sent() == ["order"]
    monkeypatch.setattr(calls, "MAX_UNREAD_EVENTS", 1)
    with pytest.raises(OpenbellError, match="unread"):
        script.start(order("c"), wait=False)


def test_calls_that_overlap_get_their_own_events_and_seq_skips_none(script):
    first, second = script.start(order("a")), script.start(order("b"))
    trade = {"seq": 8, "trade": {"buy": "a", "size": 100}}
    script.say(reports=[accepted(6, "a"), accepted(7, "b"), trade], journaled=2)
    assert [(type(each), each.id) for each in step(second)] == [(Accepted, "b")]
    assert script.orders.seq == 5
    assert step(first)[1].bought == 100 and script.orders.seq == 8


def test_a_query_is_asked_again_while_a_shard_is_down_and_after_a_lost_connection(script):
    call = calls.ask(script.orders, queries.clock())
    step(call)
    script.say(answer={"id": 1, "last": True, "reason": RejectReason.UNAVAILABLE})
    step(call)
    script.now += 1
    step(call)
    script.say(answer={"id": 2, "time_ns": 1})
    script.orders.hung_up("reset")
    script.log_in(last_seq=5)
    assert [frame.query.id for frame in script.sent()] == [2]
    script.say(answer={"id": 2, "last": True, "time_ns": 7})
    assert [part.time_ns for part in step(call)] == [7]


def test_a_feed_that_cannot_be_resumed_gives_a_gap_and_whole_new_books(script):
    def say(*updates, seq=1, **frame):
        updates = [{"symbol": "WXYZ", "seq": seq, **each} for each in updates]
        feed.feed(framed(FeedFrame(updates=updates, **frame)))

    def bid(ref):
        return {"added": {"ref": ref, "side": 1, "price": "9.00", "size": 100}}

    feed, end = FeedSession(script.orders.options, "wxyz"), {"snapshot_end": {}}
    assert script.dial(feed).symbols == ["WXYZ"]
    say(bid(1), end, cursor={"stream": 1, "seq": 4})
    step(feed.subscribe(script.orders))
    feed.hung_up("reset")
    assert script.dial(feed).after.seq == 4
    say(bid(2), not_resumed="too old")
    feed.hung_up("reset")  # Half-way through the new snapshot.
    assert not script.dial(feed).HasField("after")
    assert step(feed.next_event(script.orders, 0)) is WAITING
    assert [each.ref for each in feed.book("WXYZ").bids] == [1]
    say(bid(3), {"quote": {"bid": "9.00"}}, end, cursor={"stream": 2, "seq": 1})
    gap, quote = (step(feed.next_event(script.orders, 0)) for _ in range(2))
    assert (gap.source, gap.detail, type(quote)) == ("feed", "too old", Quote)
    assert [each.ref for each in feed.book("WXYZ").bids] == [3]

    say(bid(4), seq=3, cursor={"stream": 2, "seq": 3})  # Update 2 is missing.
    assert step(feed.next_event(script.orders, 0)) is WAITING
    assert not feed.connected and not script.dial(feed).HasField("after")
