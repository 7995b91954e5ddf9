"""The protocol clients, the schedule and the aggregator, with no sockets and no real clock."""

import json
from dataclasses import replace
from itertools import chain, count

import pytest

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, MILLISECOND, MINUTE, SECOND
from openbell.protocols.native.frames import framed
from openbell.tools.load import run
from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.core.counters import LoadCounters, LoadCounts
from openbell.tools.load.core.fix import FixClient
from openbell.tools.load.core.native import NativeClient
from openbell.tools.load.core.order_tracker import LoadOrderTracker
from openbell.tools.load.core.ouch import OuchClient
from openbell.tools.load.core.request_ids import RequestIds
from openbell.tools.load.core.schedule import SendSchedule
from openbell.tools.load.plan import LoadPlan, connection_plans
from openbell.tools.load.text import as_json
from openbell.tools.load.worker_pool import WorkerReport
from openbell.tools.synthetic.steps import (
    DAY_ORDER,
    AwayQuoteStep,
    CancelStep,
    EnterStep,
    OperatorStep,
    ReplaceStep,
)
from openbell.wire.v1.orders_pb2 import ServerFrame
from tests.support import fix
from tests.tools.load.mock_exchange import (
    accepted,
    cancel_rejected,
    cancelled,
    executed,
    rejected,
    replaced,
)

IDS = RequestIds(1, random=True)
T1, T2, T3, T4, T9 = (IDS.text(number).encode() for number in (1, 2, 3, 4, 9))


def new_tracker():
    return LoadOrderTracker(IDS, LoadCounters())


def entry(number, side=Side.BUY):
    return EnterStep(float(number), str(number), "ABCD", side, 100, 100_000, DAY_ORDER)


@pytest.fixture
def client():
    return OuchClient(new_tracker())


def rest(client, number=0, side=Side.BUY):
    client.enter(entry(number, side), 0)
    order = client.tracker.by_flow_id[str(number)]
    client.read(accepted(IDS.text(order.id).encode(), 100))
    return order


def is_empty(tracker):
    return not (
        tracker.unanswered or tracker.by_flow_id or tracker.by_id or tracker.counters.mismatches
    )


def test_a_cancel_that_a_trade_overtook_is_not_a_loss(client):
    client.cancel(rest(client), 0)
    client.read(executed(T1, 60, 1))
    assert client.tracker.unanswered == 1
    client.read(executed(T1, 40, 2))
    assert is_empty(client.tracker)
    assert client.tracker.counters.silent == 1


def test_a_replace_counts_the_fills_that_came_before_it(client):
    order = rest(client)
    client.replace(order, ReplaceStep(0.0, "0", 300, 100_100), 0)
    client.cancel(order, 0)
    for byte in executed(T1, 60, 1) + replaced(T2, 240) + cancelled(T2, 240):
        client.read(bytes([byte]))
    assert is_empty(client.tracker)
    assert client.tracker.counters.entered == 300


def test_an_order_whose_replace_was_rejected_is_cancelled_by_its_old_token(client):
    order = rest(client)
    client.replace(order, ReplaceStep(0.0, "0", 300, 100_100), 0)
    client.cancel(order, 0)
    client.read(rejected(T2))
    client.take()
    client.cancel(order, 0)
    assert client.take()[4:18] == T1
    client.read(cancelled(T1, 100))
    assert is_empty(client.tracker)


def test_rejections_may_overtake_the_answers_that_wait_for_a_shard(client):
    client.enter(entry(0), 0)
    order = client.tracker.by_flow_id["0"]
    for size in (200, 300, 400):
        client.replace(order, ReplaceStep(0.0, "0", size, 100_100), 0)
    client.read(rejected(T3) + rejected(T4))
    client.cancel(order, 0)
    client.read(cancel_rejected(T2) + accepted(T1, 100) + replaced(T2, 200))
    assert (client.tracker.unanswered, order.id, order.open) == (0, 2, 200)
    client.read(executed(T2, 200, 1))
    assert is_empty(client.tracker)
    assert client.tracker.counters.rejections == {"code H": 1, "cancel reject": 1}


@pytest.mark.parametrize(
    ("reports", "said"),
    [
        (executed(T1, 50, 7) + executed(T2, 40, 7), "two sides of trade 7"),
        (executed(T1, 100, 7) + executed(T1, 100, 8), "after it was done"),
        (accepted(T1, 100), "an answer to no request"),
        (rejected(T1), "an answer to no request"),
        (cancel_rejected(T9), "an answer to no request"),
    ],
)
def test_reports_that_do_not_fit(client, reports, said):
    rest(client, 0)
    rest(client, 1, Side.SELL)
    client.read(accepted(b"OTHER", 5) + reports)
    assert [said in mismatch for mismatch in client.tracker.counters.mismatches] == [True]


@pytest.mark.parametrize("exchange_held_us", [True, False])
def test_a_second_with_nothing_sent_is_in_the_latency_and_is_put_down_to_its_cause(
    client, exchange_held_us
):
    schedule = SendSchedule(map(entry, count()), 10.0 * MILLISECOND, None, SECOND, client, None)
    if exchange_held_us:
        schedule.add_blocked_time(SECOND)
    schedule.send_due(SECOND, SECOND)
    schedule.count_lateness(SECOND)
    client.tracker.now = SECOND
    client.read(b"".join(accepted(IDS.text(n).encode(), 100) for n in range(1, 101)))
    result = result_of(WorkerReport(client.tracker.counters.take()))
    assert schedule.is_over()
    assert result.latency_ms.p50 == pytest.approx(500, rel=0.001)
    assert result.latency_ms.max == pytest.approx(1000, rel=0.001)
    assert result.generator_bound != exchange_held_us


@pytest.mark.parametrize(("ordered", "expected"), [(True, [1, 2, 10]), (False, [10, 10, 10])])
def test_a_quote_that_orders_depend_on_keeps_its_place_among_them(client, ordered, expected):
    operator, quote = (
        NativeClient(new_tracker()),
        AwayQuoteStep(1.0, "ABCD", "AWAY", 1, 0, 1, ordered),
    )
    flow = chain([entry(0), quote], map(entry, count(2)))
    schedule, sent = SendSchedule(flow, 1.0, None, 10, client, operator), []

    def send():
        schedule.send_due(10, 10)
        schedule.send_due(10, 10)
        sent.append(client.tracker.counters.sent)

    send()
    client.read(accepted(T1, 100))
    send()
    operator.read(framed(ServerFrame(journaled=1)))
    send()
    assert sent == expected


def scheduled(client, *steps, operator=None, **options):
    """A function that sends all that it can of the steps, and returns how many have gone."""
    schedule = SendSchedule(chain(steps, [entry(99)]), 1.0, None, 10, client, operator, **options)

    def send():
        schedule.send_due(10, 10)
        return client.tracker.counters.sent

    return send


def test_a_fix_replace_waits_for_no_answer_and_names_no_id_known_to_be_rejected():
    def report(kind, id, fields):
        client.read(fix.framed(f"35={kind}|11={id.decode()}|{fields}|14=0|151=100|"))

    def replace():
        client.take()
        client.replace(client.tracker.by_flow_id["0"], ReplaceStep(0.0, "0", 100, 99_900), 0)
        return fix.decode(client.take())[41].encode()

    client = FixClient(new_tracker(), "OPENBELL")
    client.enter(entry(0), 0)
    assert [replace(), replace()] == [T1, T2]
    report(8, T1, "150=0")
    report(8, T2, "150=5|38=100")
    report(9, T3, "58=halted: so it is")
    assert replace() == T2
    assert client.tracker.counters.rejections == {"halted": 1}
    assert not client.tracker.counters.mismatches


@pytest.mark.parametrize(("strict", "at_first"), [(False, 3), (True, 2)])
def test_a_strict_fix_account_names_no_replace_that_may_be_rejected(strict, at_first):
    accounts = [{"user": "DEMO1", "password": "x", "fix_strict": strict}]
    listed = [{"symbol": "ABCD", "prior_close": "10"}]
    endpoints = {"fix": "127.0.0.1:1", "accounts": accounts, "symbols": listed}
    [plan] = connection_plans(LoadPlan(protocol="fix"), endpoints)
    client = FixClient(new_tracker(), "OPENBELL", plan.fix_strict)
    steps = [entry(0), *(ReplaceStep(at, "0", 100, 99_900) for at in (1.0, 2.0)), entry(99)]
    schedule = SendSchedule(iter(steps), 1, None, 50, client, None)
    assert schedule.send_due(10, 10) == at_first
    client.take()
    client.read(fix.framed(f"35=8|11={T1.decode()}|150=0|14=0|151=100|"))
    client.read(fix.framed(f"35=9|11={T2.decode()}|58=halted: so it is|"))
    assert schedule.send_due(10, 10) == 3 - at_first
    assert not strict or fix.decode(client.take())[41] == T1.decode()


def test_nothing_is_sent_for_an_order_that_is_known_to_be_done(client):
    rest(client)
    client.read(executed(T1, 100, 1))
    client.take()
    operator = NativeClient(new_tracker())
    late = CancelStep(0.0, "0"), ReplaceStep(0.0, "0", 50, 100_000)
    send = scheduled(
        client, *late, OperatorStep(0.0, {"cancel": {"id": "x"}}, True), operator=operator
    )
    assert (send(), client.take(), operator.take()) == (0, b"", b"")


@pytest.mark.parametrize(("taken", "sent"), [(100, 2), (40, 3)])
def test_a_cancel_of_what_the_flow_may_have_taken_waits_to_see_and_holds_up_nothing(
    client, taken, sent
):
    rest(client)
    may_be_filled = CancelStep(1.0, "0", True)
    send = scheduled(client, entry(1, Side.SELL), may_be_filled, entry(2))
    assert send() == send() == 2
    client.read(accepted(T2, 100) + executed(T1, taken, 1) + executed(T2, taken, 1))
    assert send() == sent


@pytest.mark.parametrize("moves_clock", [True, False])
def test_only_one_connection_moves_the_clock(client, moves_clock):
    move, operator = (
        OperatorStep(0.0, {"move_clock": {"time_ns": 1}}, True),
        NativeClient(new_tracker()),
    )
    assert scheduled(client, move, operator=operator, moves_clock=moves_clock)() == moves_clock


def test_no_on_open_order_follows_the_cut_off(client):
    on_open = EnterStep(0.0, "0", "ABCD", Side.BUY, 100, 100_000, OrderTerms(Tif.OPEN))
    move = OperatorStep(0.0, {"move_clock": {"time_ns": 9 * HOUR + 28 * MINUTE}}, False)
    assert scheduled(client, on_open, move, on_open, operator=NativeClient(new_tracker()))() == 2


def test_requests_that_were_never_sent_still_count(client):
    schedule = SendSchedule(map(entry, count()), 1000.0, None, SECOND, client, None)
    assert schedule.give_up(3 * SECOND) == 1_000_000
    assert result_of(WorkerReport(client.tracker.counters.take())).latency_ms.p50 == pytest.approx(
        2500, rel=0.01
    )


def test_a_long_run_keeps_a_short_timeline_with_its_worst_interval(monkeypatch):
    monkeypatch.setattr("openbell.tools.load.aggregator.MAX_INTERVALS", 8)
    aggregator = Aggregator(LoadPlan())
    for second in range(1, 30):
        aggregator.add(0, answers({1000 if second == 2 else 5: 10}))
        aggregator.end_interval(second)
    assert len(aggregator.timeline) == 8
    assert max(interval.p99_ms for interval in aggregator.timeline) == 1
    assert {interval.achieved_rate for interval in aggregator.timeline} == {10}


def test_the_json_keeps_its_keys():
    """They are field names, which a rename would change silently."""
    aggregator = Aggregator(LoadPlan())
    aggregator.end_interval(1)
    found = json.loads(as_json(aggregator.result(None, True)))
    nested = {**found, "timeline": found["timeline"][0], "": found}
    assert {key: " ".join(each) for key, each in nested.items() if isinstance(each, dict)} == {
        "": "version plan seconds offered_rate achieved_rate latency_ms lateness_ms "
        "generator_bound generator_advice generator_busy generator_seconds interrupted requests "
        "rejections shares problems notes curve timeline histogram",
        "plan": "rate seconds protocol profile seed symbols connections processes even patience "
        "ids",
        "latency_ms": "p50 p99 p99_9 max",
        "lateness_ms": "p50 p99 p99_9 max",
        "requests": "sent answered silent unanswered unsent",
        "rejections": "",
        "shares": "entered bought sold away cancelled open",
        "timeline": "seconds offered_rate achieved_rate p99_ms",
    }


@pytest.mark.parametrize("start", [1_000, 500_000])
def test_the_search_closes_in_from_either_side(monkeypatch, start):
    def trial(plan, *_):
        latency = {1000 if plan.rate <= 37_000 else 90_000: 1}
        return replace(result_of(answers(latency)), plan=plan)

    monkeypatch.setattr(run, "run_load", trial)
    search = run.find_max(LoadPlan(rate=start), 20)
    assert 37_000 / 1.05 <= search.best().plan.rate <= 37_000
    assert len(search.trials) <= 12


def test_connections_get_their_own_symbols_and_their_accounts_gateways():
    endpoints = {
        "ouch": "127.0.0.1:1",
        "accounts": [
            {"user": "A", "password": "a"},
            {"user": "NOKEY"},
            {"user": "B", "password": "b", "ouch": "127.0.0.1:2"},
        ],
        "symbols": [{"symbol": name, "prior_close": "1.00"} for name in "XYZ"],
    }
    assert [
        (*each.target, *each.symbols)
        for each in connection_plans(LoadPlan(connections=2), endpoints)
    ] == [
        ("127.0.0.1:1", "A", "a", "X", "Z"),
        ("127.0.0.1:2", "B", "b", "Y"),
    ]


def result_of(report):
    aggregator = Aggregator(LoadPlan())
    aggregator.add(0, report)
    return aggregator.result(None, True)


def answers(latency):
    counts = LoadCounts()
    counts.totals, counts.latency = {"answered": sum(latency.values())}, latency
    return WorkerReport(counts)
