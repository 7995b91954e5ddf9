"""Positions, open orders and the clock, asked through a gateway of two shards."""

import pytest

from openbell.domain.shards import place_of
from openbell.domain.terms import RejectReason, Session, Side
from openbell.gateway.native import query_queue
from openbell.infra.storage import message_log
from openbell.matching import queries
from openbell.wire.v1.link_pb2 import LinkFrame
from tests.gateway.native.harness import exchange, order, wait
from tests.simulator.market import MS, SECOND, START


@pytest.fixture(scope="class")
def traded():
    with exchange() as run:
        bob, alice, amy = (run.log_in(user) for user in ("BOB", "ALICE", "AMY"))
        bob.send(order("s", Side.SELL, 300, "20.00"), order("t", Side.SELL, 100, "21.00"))
        bob.send(order("u", Side.SELL, 100, "20.10", "ABCD"))
        alice.send(order("a", price="20.00"), order("b", size=250, price="20.10", symbol="ABCD"))
        amy.send(order("a", size=300, price="21.00"))
        yield run


def rows(messages, *names):
    return sorted(tuple(getattr(each, name) for name in names) for each in messages)


class TestScopes:
    def test_an_account_sees_its_own_on_every_shard(self, traded):
        alice = traded.log_in("ALICE")
        answer = alice.ask("positions")
        assert rows(answer.positions, "symbol", "size", "basis", "unrealized", "mark") == [
            ("ABCD", 100, "2010.00", "0.00", "20.10"),
            ("WXYZ", 100, "2000.00", "100.00", "21.00"),
        ]
        assert rows(answer.balances, "account", "starting_cash", "cash") == [
            ("ALICE", "", "-4010.00")
        ]
        assert rows(alice.ask("orders").orders, "id", "size", "filled", "open") == [
            ("b", 250, 100, 150)
        ]
        assert not alice.ask("orders", symbol="WXYZ").orders
        assert not alice.ask("positions", symbol="WXYZ").balances
        clock = alice.ask("clock")
        assert (clock.time_ns, clock.session) == (START, Session.REGULAR)

    def test_a_symbol_that_was_never_traded_still_has_its_mark(self, traded):
        positions = traded.log_in("CAROL").ask("positions", symbol="WXYZ").positions
        assert rows(positions, "account", "firm", "size", "mark") == [("CAROL", "CCCC", 0, "21.00")]

    def test_a_firm_is_the_sum_of_its_accounts(self, traded):
        answer = traded.log_in("ALICE").ask("positions", firm="AAAA")
        assert rows(answer.positions, "account", "symbol", "size", "basis", "unrealized") == [
            ("", "ABCD", 100, "2010.00", "0.00"),
            ("", "WXYZ", 400, "8100.00", "300.00"),
        ]
        assert rows(answer.balances, "firm", "starting_cash", "cash") == [
            ("AAAA", "50000.00", "39890.00")
        ]

    def test_an_observer_sees_everyone_even_those_that_never_traded(self, traded):
        answer = traded.log_in("SEER").ask("positions", everyone=True)
        assert sum(each.size for each in answer.positions) == 0
        assert {each.account: each.cash for each in answer.balances} == {
            "ALICE": "-4010.00",
            "AMY": "43900.00",
            "BOB": "10110.00",
        } | dict.fromkeys(("CAROL", "DAVE", "SLOW"), "0.00")

    def test_a_drop_copy_sees_its_firms_accounts(self, traded):
        copy = traded.log_in("COPY")
        assert rows(copy.ask("orders", firm="AAAA").orders, "account", "id") == [("ALICE", "b")]
        assert rows(copy.ask("positions", account="AMY").positions, "size") == [(300,)]

    @pytest.mark.parametrize(
        ("user", "kind", "scope", "reason"),
        [
            ("ALICE", "positions", {"everyone": True}, "not_allowed"),
            ("ALICE", "positions", {"account": "AMY"}, "not_allowed"),
            ("ALICE", "positions", {"account": "AMY", "firm": "AAAA"}, "not_allowed"),
            ("ALICE", "positions", {"firm": "BBBB"}, "not_allowed"),
            ("ALICE", "orders", {"firm": "AAAA"}, "not_allowed"),
            ("COPY", "orders", {"account": "BOB"}, "not_allowed"),
            ("COPY", "orders", {"everyone": True}, "not_allowed"),
            ("ADMIN", "orders", {"account": "NOBODY"}, "bad_field"),
            ("ADMIN", "orders", {"firm": "a"}, "bad_field"),
            ("ADMIN", "orders", {"everyone": True, "firm": "AAAA"}, "bad_combination"),
            ("ALICE", "orders", {"symbol": "NOPE"}, "unknown_symbol"),
            ("ALICE", "positions", {"symbol": "\n"}, "unknown_symbol"),
            ("ALICE", "positions", {"symbol": "W" * 5000}, "bad_field"),
            ("ALICE", "", {}, "bad_field"),
        ],
    )
    def test_a_bad_query_is_rejected_and_the_session_goes_on(
        self, traded, user, kind, scope, reason
    ):
        client = traded.log_in(user)
        answer = client.ask(kind, **scope)
        assert (RejectReason(answer.reason).name.lower(), bool(answer.detail)) == (reason, True)
        assert not answer.orders and not answer.positions
        assert client.ask("clock").time_ns == START

    def test_queries_count_against_the_rate_limit(self, traded):
        slow = traded.log_in("SLOW")
        assert [slow.ask("clock").reason for _ in range(6)] == [0] * 5 + [RejectReason.TOO_FAST]
        assert slow.ask("clock").reason == 0  # It was not read until it had room again.

    def test_a_connection_has_only_so_many_waiting(self, traded, monkeypatch):
        monkeypatch.setattr(query_queue, "MAX_QUERIES", 3)
        alice = traded.log_in("ALICE")
        for id in range(1, 21):
            alice.write(query={"id": id, "clock": {}})
        wait(traded.world, lambda: all(alice.answer(id) for id in range(1, 21)))
        reasons = [alice.answer(id)[0].reason for id in range(1, 21)]
        assert reasons[:3] == [0] * 3 and RejectReason.TOO_FAST in reasons


def test_a_long_answer_is_whole_and_follows_earlier_reports_on_links_that_lose_frames(monkeypatch):
    monkeypatch.setattr(queries, "PART_ROWS", 7)
    with exchange() as run:
        alice, world = run.log_in("ALICE"), run.world
        world.faulty, world.drops, world.repeats, world.delays = True, 0.15, 0.2, 0.1
        ids = [f"o{99 - n}" for n in range(80)]
        alice.write(requests=[order(id) for id in ids], query={"id": 5, "orders": {}})
        wait(world, lambda: any(part.last for part in alice.answer(5)), 60)
        assert [each.id for part in alice.answer(5) for each in part.orders] == ids
        first = next(at for at, frame in enumerate(alice.frames) if frame.HasField("answer"))
        assert sum(len(frame.reports) for frame in alice.frames[:first]) == 80
        assert world.seen["dropped"] and world.seen["repeated"]


def test_an_answer_waits_for_a_record_that_was_lost_on_its_way(monkeypatch):
    with exchange(1) as run:
        alice, bob = run.log_in("ALICE"), run.log_in("BOB")
        alice.send(order("a"))
        link, until = run.world.hosts["gateway"].service.links[0], run.world.now + SECOND
        receive = link.receive

        def lose_records(data, now):
            is_lost = now < until and LinkFrame.FromString(data).HasField("delivery")
            return None if is_lost else receive(data, now)

        monkeypatch.setattr(link, "receive", lose_records)
        bob.write(requests=[order("b", Side.SELL)])
        run.world.run_for(100 * MS)
        assert [each.size for each in alice.ask("positions").positions] == [100]
        assert alice.reports[-1].HasField("trade")


def test_an_answer_that_matching_loses_half_way_ends_in_an_error(monkeypatch):
    monkeypatch.setattr(queries, "PART_ROWS", 2)
    with exchange(1) as run:
        alice = run.log_in("ALICE")
        alice.send(*(order(str(n)) for n in range(40)))
        alice.write(query={"id": 5, "orders": {}})
        wait(run.world, lambda: alice.answer(5))
        run.matching[0].kill(100 * MS)
        wait(run.world, lambda: alice.answer(5)[-1].last)
        assert alice.answer(5)[-1].reason == RejectReason.UNAVAILABLE
        assert len(alice.ask("orders").orders) == 40
        monkeypatch.setattr(queries, "MAX_ROWS", 39)
        assert "name a symbol" in alice.ask("orders").detail


@pytest.mark.parametrize("down", ["WXYZ", "ABCD"])
def test_a_shard_that_is_down_fails_only_the_queries_that_need_it(down):
    with exchange() as run:
        alice, up = run.log_in("ALICE"), "ABCD" if down == "WXYZ" else "WXYZ"
        run.matching[place_of(down, 2)].kill(60 * SECOND)
        began = run.world.now
        assert alice.ask("clock").time_ns == START
        assert alice.ask("orders", symbol=up).reason == 0
        assert alice.ask("positions").reason == RejectReason.UNAVAILABLE
        assert run.world.now - began < 6 * SECOND


def test_a_user_that_asks_for_much_waits_and_others_do_not(monkeypatch):
    monkeypatch.setattr(message_log, "PAGE_BYTES", 1 << 30)  # A full page goes to a real file.
    with exchange(1) as run:
        alice, bob, world = run.log_in("ALICE"), run.log_in("BOB"), run.world
        alice.send(*(order(str(n)) for n in range(2000)))
        began = world.now
        for id in range(1, 7):
            alice.write(query={"id": id, "orders": {}})
        wait(world, lambda: alice.answer(3))
        asked = world.now
        assert bob.ask("positions").reason == 0
        assert world.now - asked < 20 * MS
        wait(world, lambda: any(part.last for part in alice.answer(6)))
        assert world.now - began > 250 * MS  # Simulated time. With no pacing it takes 100 ms.
