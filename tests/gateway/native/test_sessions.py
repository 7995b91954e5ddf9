"""Mass cancels, tokens, watches and read-only logins, through a gateway of two shards."""

import pytest

from openbell.domain.shards import place_of
from openbell.domain.terms import Side
from openbell.domain.times import DAY
from openbell.gateway.native import watches
from openbell.gateway.native.requests import OTHER_PROTOCOLS
from openbell.gateway.registry import PORTS
from tests.gateway.native.harness import exchange, order, told, wait
from tests.simulator.market import MS, SECOND, START
from tests.support import ouch, ouch5


@pytest.fixture
def run():
    with exchange() as run:
        yield run


def cancel_all(id, **more):
    return {"cancel_all": {"id": id, **more}}


def open_ids(client, **scope):
    return sorted(each.id for each in client.ask("orders", **scope).orders)


def restart_gateway(run):
    run.world.hosts["gateway"].kill(100 * MS)
    run.wait_until_quiet()


def test_the_answer_to_a_cancel_or_a_replace_has_its_tag(run):
    slow = run.log_in("SLOW")
    slow.send(order("a", size=300), order("b"))
    changes = [
        ("replace", {"id": "a", "size": 200}, "replaced"),
        ("cancel", {"id": "b"}, "cancelled"),
        ("cancel", {"id": "b"}, "unknown_order"),
        ("replace", {"id": "a"}, "bad_field"),
        ("replace", {"id": "a", "size": 100}, "too_fast"),
    ]
    reports = slow.send(*({kind: body | {"tag": answer}} for kind, body, answer in changes))
    assert told(reports) == [each.tag for each in reports] == [each[2] for each in changes]
    assert told(run.log_in("BOB").send({"cancel": {"id": "a", "tag": "\n"}})) == ["bad_field"]


def test_cancel_all_has_one_answer_and_a_second_copy_cancels_nothing(run):
    alice = run.log_in("ALICE")
    alice.send(order("a"), order("b", symbol="ABCD"), order("c", Side.SELL, price="21.00"))
    reports = alice.send(cancel_all("x", side=Side.BUY))
    assert told(reports) == ["cancelled", "cancelled", "cancelled_all"]
    assert reports[-1].cancelled_all.count == 2
    alice.send(order("d"), order("e", symbol="ABCD"))
    assert told(alice.send(cancel_all("y", symbol="ABCD"))) == ["cancelled", "cancelled_all"]
    for _ in range(2):
        for used in ("x", "y", "b"):
            for symbol in ("", "WXYZ"):
                assert told(alice.send(cancel_all(used, symbol=symbol))) == ["duplicate_id"]
        assert open_ids(alice) == ["c", "d"]
        restart_gateway(run)
        alice = run.log_in("ALICE")


def test_a_bad_cancel_all_is_rejected_once(run):
    alice = run.log_in("ALICE")
    alice.send(order("a"))
    for request, reason in [
        (cancel_all(""), "bad_field"),
        (cancel_all("1", side=9), "bad_field"),
        (cancel_all("2", symbol="NOPE"), "unknown_symbol"),
        (cancel_all("3", owner="BOB"), "not_allowed"),
        (cancel_all("4", owner="ALICE/NOPE"), "bad_field"),
        ({"cancel": {"id": "a", "owner": "BOB/FIX"}}, "not_allowed"),
    ]:
        assert told(alice.send(request)) == [reason]
    assert open_ids(alice) == ["a"]


def test_a_user_cancels_its_own_orders_of_another_protocol(run):
    assert sorted(OTHER_PROTOCOLS) == sorted(port.protocol for port in PORTS if port.protocol)
    run.ouch.send([(id, ouch.enter(id, "B", 100, 190_000, "WXYZ")) for id in "abc"])
    run.wait_until_quiet()
    carol = run.log_in("CAROL")
    carol.send(order("n"), {"cancel": {"id": "a", "owner": "CAROL/OUCH"}})
    assert open_ids(carol) == ["b", "c", "n"]
    assert carol.send(cancel_all("x", owner="CAROL/FIX"))[-1].cancelled_all.count == 0
    assert carol.send(cancel_all("y"))[-1].cancelled_all.count == 3


def test_with_a_shard_down_cancel_all_cancels_what_it_can_and_says_so(run):
    alice = run.log_in("ALICE")
    alice.send(order("a"), order("b", symbol="ABCD"))
    run.matching[place_of("ABCD", 2)].kill(8 * SECOND)
    run.world.run_for(6 * SECOND)
    assert told(alice.send(cancel_all("x"))) == ["cancelled", "unavailable"]
    receipt = {"barrier": {"id": "r", "at_once": True}}
    [_, settled] = alice.send(order("c"), receipt)
    assert settled.settled.id == "r"
    run.world.run_for(3 * SECOND)
    assert alice.send(cancel_all("x"))[-1].cancelled_all.count == 2


def test_a_login_with_a_token_waits_for_what_the_last_connection_sent(run):
    old = run.log_in("ALICE", token="t")
    other = run.log_in("ALICE", token="u")
    run.world.hosts["risk"].freeze(SECOND)
    old.write(requests=[order("a"), order("b", symbol="ABCD")])
    run.world.run_for(50 * MS)
    new = run.log_in("ALICE", token="t", after=0)
    assert new.frames[0].logged_in.last_seq == 2
    assert (old.closed, old.frames[-1].refused, other.closed) == (True, False, False)
    for each in (new, other):
        each.connection.abort()
    run.world.run_for(200 * MS)
    assert ("ALICE", "t") not in run.world.hosts["gateway"].service._ports[0].by_token


def test_requests_that_a_disconnect_drops_do_not_hold_up_the_next_login(run):
    old = run.log_in("BRIEF", token="t")
    run.world.hosts["risk"].freeze(SECOND)
    old.write(requests=[{"show_book": {"symbol": "WXYZ"}}, order("queued")])
    run.world.run_for(50 * MS)
    old.connection.abort()
    run.world.run_for(100 * MS)
    new = run.log_in("BRIEF", token="t", after=0)
    assert (open_ids(new), told(new.reports)) == ([], ["book_end"])


def test_a_login_that_would_fail_again_is_marked_as_refused(run):
    for user, login in [
        ("ALICE", {"password": "WRONG"}),
        ("BOB", {"watch": True}),
        ("BOB", {"after": 5}),
        ("ADMIN", {"watch": True, "after": 0}),
        ("ADMIN", {"watch": True, "token": "t", "after": 7}),
    ]:
        [frame] = run.log_in(user, **login).frames
        assert frame.refused and frame.goodbye


def test_idle_frames_need_no_reply(run):
    alice = run.log_in("ALICE", idle_ms=100)
    run.world.run_for(2 * SECOND)
    assert len(alice.frames) > 5 and not alice.closed


def test_a_read_only_login_changes_nothing(run):
    admin, seer, copy = (run.log_in(user) for user in ("ADMIN", "SEER", "COPY"))
    admin.send(order("a"))
    requests = [
        order("b"),
        cancel_all("c", owner="ADMIN"),
        {"cancel": {"id": "a", "owner": "ADMIN"}},
        {"halt": {"symbol": "WXYZ"}},
        {"move_clock": {"time_ns": START + 3 * DAY}},
        {"barrier": {"id": "d", "until_ns": START + 1}},
        {"kill_switch": {"firm": "ANON", "on": True}},
    ]
    for client in (seer, copy):
        assert told(client.send(*requests)) == ["not_allowed"] * len(requests)
    assert told(seer.send({"show_book": {"symbol": "WXYZ"}})) == ["resting", "book_end"]
    assert seer.ask("clock").time_ns == START
    assert copy.frames[0].logged_in.read_only
    assert open_ids(admin) == ["a"]


def test_a_drop_copy_watches_only_its_firms_side(run):
    copy, seer = run.log_in("COPY", watch=True), run.log_in("SEER", watch=True)
    run.log_in("BOB").send(order("s", Side.SELL, 300, short=1), order("bad", size=0))
    run.ouch5.send([("", ouch5.query())])
    [_, trade] = run.log_in("ALICE").send(order("a"))
    admin = run.log_in("ADMIN")
    admin.send(order("ours", firm="AAAA"), order("theirs", firm="CCCC"))
    admin.send({"break_trade": {"match": trade.trade.match}})
    run.wait_until_quiet()
    assert told(copy.reports) == ["accepted", "trade", "accepted", "trade", "broken"]
    assert [each.account for each in copy.reports] == ["ALICE", "", "ADMIN", "", ""]
    assert not any(word in str(copy.reports) for word in ("BOB", "sell", "short", "theirs"))
    sides = [(r.trade.buy_account, r.trade.sell_account) for r in seer.reports if r.trade.match]
    assert sides == [("ALICE", "BOB"), ("ADMIN", "BOB"), ("ADMIN", "BOB")]
    assert not any(each.seq for each in seer.reports)
    assert [each.rejected.id for each in seer.reports if each.HasField("rejected")] == ["bad"]


@pytest.mark.parametrize("user", ["SEER", "COPY"])
def test_a_watch_resumes_over_a_night_and_a_restart(run, user):
    run.log_in("ALICE").send(order("before"))
    first = run.log_in(user, watch=True, token="t")
    run.log_in("ALICE").send(order("a"))
    run.wait_until_quiet()
    first.connection.abort()
    run.log_in("ALICE").send(order("b", symbol="ABCD"))
    run.log_in("ADMIN").send({"move_clock": {"time_ns": START + DAY}})
    restart_gateway(run)
    run.log_in("AMY").send(order("c"))
    second = run.log_in(user, watch=True, token="t", after=first.reports[-1].seq)
    second.ask("clock")
    run.log_in("AMY").send(order("d"))
    run.wait_until_quiet()
    reports = first.reports + second.reports
    assert [each.accepted.id for each in reports if each.accepted.id] == list("abcd")
    assert [each.seq for each in reports] == sorted({each.seq for each in reports})


def test_a_watch_with_no_reports_for_days_has_no_gap(run):
    copy = run.log_in("COPY", watch=True, token="t")
    run.log_in("ADMIN").send({"move_clock": {"time_ns": START + 3 * DAY}})
    restart_gateway(run)
    again = run.log_in("COPY", watch=True, token="t", after=copy.frames[0].logged_in.last_seq)
    assert again.frames[0].HasField("logged_in") and not copy.reports


def test_a_watch_that_was_left_too_long_names_the_gap(run, monkeypatch):
    monkeypatch.setattr(watches, "KEEP_NS", SECOND)
    first = run.log_in("SEER", watch=True, token="t")
    run.log_in("ALICE").send(order("a"))
    wait(run.world, lambda: first.reports)
    first.connection.abort()
    run.world.run_for(4 * SECOND)
    run.log_in("ALICE").send(order("b"))
    for _ in range(2):  # The second time, a new watch has begun.
        [frame] = run.log_in("SEER", watch=True, token="t", after=first.reports[-1].seq).frames
        assert frame.refused and "gap" in frame.goodbye
        run.log_in("SEER", watch=True, token="u")
