"""The cores and the scoreboard, on a clock of the test's own."""

from dataclasses import replace
from itertools import chain, count

import pytest

from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, MILLISECOND, MINUTE, SECOND
from openbell.protocols.native.frames import framed
from openbell.tools.load import run
from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.core.fix import FixClient
from openbell.tools.load.core.native import NativeClient
from openbell.tools.load.core.order_tracker import LoadOrderTracker
from openbell.tools.load.core.ouch import OuchClient
from openbell.tools.load.core.schedule import SendSchedule
from openbell.tools.load.plan import LoadPlan, seats
from openbell.tools.load.worker_report import WorkerReport, news_of
from openbell.tools.synthetic.steps import (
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


def order(number, side=Side.BUY):
    return EnterStep(float(number), str(number), "ABCD", side, 100, 100_000, Tif.DAY, 0, 0, 0)


@pytest.fixture
def line():
    return OuchClient(LoadOrderTracker("T"))


def rest(line, number=0, side=Side.BUY):
    line.enter(order(number, side), 0)
    ticket = line.blotter.by_id[str(number)]
    line.read(accepted(ticket.name.encode(), 100))
    return ticket


def is_empty(blotter):
    return not (blotter.waiting or blotter.by_id or blotter.by_name or blotter.tally.faults)


def test_a_cancel_that_a_trade_overtook_is_not_a_loss(line):
    line.withdraw(rest(line), 0)
    line.read(executed(b"T1", 60, 1))
    assert line.blotter.waiting == 1
    line.read(executed(b"T1", 40, 2))
    assert is_empty(line.blotter)
    assert line.blotter.tally.counts.silent == 1


def test_a_replace_counts_the_fills_that_came_before_it(line):
    ticket = rest(line)
    line.amend(ticket, ReplaceStep(0.0, "0", 300, 100_100), 0)
    line.withdraw(ticket, 0)
    for byte in executed(b"T1", 60, 1) + replaced(b"T2", 240) + cancelled(b"T2", 240):
        line.read(bytes([byte]))
    assert is_empty(line.blotter)
    assert line.blotter.tally.counts.entered == 300


def test_an_order_whose_replace_was_rejected_is_cancelled_by_its_old_token(line):
    ticket = rest(line)
    line.amend(ticket, ReplaceStep(0.0, "0", 300, 100_100), 0)
    line.withdraw(ticket, 0)
    line.read(rejected(b"T2"))
    line.take()
    line.withdraw(ticket, 0)
    assert line.take()[4:7] == b"T1 "
    line.read(cancelled(b"T1", 100))
    assert is_empty(line.blotter)


def test_refusals_may_overtake_the_answers_that_wait_for_a_shard(line):
    line.enter(order(0), 0)
    ticket = line.blotter.by_id["0"]
    for size in (200, 300, 400):
        line.amend(ticket, ReplaceStep(0.0, "0", size, 100_100), 0)
    line.read(rejected(b"T3") + rejected(b"T4"))
    line.withdraw(ticket, 0)
    line.read(cancel_rejected(b"T2") + accepted(b"T1", 100) + replaced(b"T2", 200))
    assert (line.blotter.waiting, ticket.name, ticket.open) == (0, "T2", 200)
    line.read(executed(b"T2", 200, 1))
    assert is_empty(line.blotter)
    assert line.blotter.tally.rejections == {"code H": 1, "cancel reject": 1}


@pytest.mark.parametrize(
    ("reports", "said"),
    [
        (executed(b"T1", 50, 7) + executed(b"T2", 40, 7), "two sides of trade 7"),
        (executed(b"T1", 100, 7) + executed(b"T1", 100, 8), "after it was done"),
        (accepted(b"T1", 100), "an answer to no request"),
        (rejected(b"T1"), "an answer to no request"),
        (cancel_rejected(b"T9"), "an answer to no request"),
    ],
)
def test_reports_that_do_not_fit(line, reports, said):
    rest(line, 0)
    rest(line, 1, Side.SELL)
    line.read(accepted(b"OTHER", 5) + reports)
    assert [said in fault for fault in line.blotter.tally.faults] == [True]


@pytest.mark.parametrize("exchange_held_us", [True, False])
def test_a_second_with_nothing_sent_is_in_the_latency_and_is_put_down_to_its_cause(
    line, exchange_held_us
):
    schedule = SendSchedule(map(order, count()), 10.0 * MILLISECOND, None, SECOND, line, None)
    if exchange_held_us:
        schedule.hold(SECOND)
    schedule.send_due(SECOND)
    line.blotter.now = SECOND
    line.read(b"".join(accepted(b"T%d" % n, 100) for n in range(1, 101)))
    figures = figures_of(news_of(line.blotter.tally))
    assert schedule.is_over()
    assert figures.latency_ms.p50 == pytest.approx(500, rel=0.001)
    assert figures.latency_ms.max == pytest.approx(1000, rel=0.001)
    assert figures.generator_bound != exchange_held_us


@pytest.mark.parametrize(("in_order", "expected"), [(True, [1, 2, 10]), (False, [10, 10, 10])])
def test_a_quote_that_orders_depend_on_keeps_its_place_among_them(line, in_order, expected):
    operator, quote = (
        NativeClient(LoadOrderTracker("O")),
        AwayQuoteStep(1.0, "ABCD", "AWAY", 1, 1, 0, 0, in_order),
    )
    flow = chain([order(0), quote], map(order, count(2)))
    schedule, sent = SendSchedule(flow, 1.0, None, 10, line, operator), []

    def send():
        schedule.send_due(10)
        schedule.send_due(10)
        sent.append(line.blotter.tally.counts.sent)

    send()
    line.read(accepted(b"T1", 100))
    send()
    operator.read(framed(ServerFrame(journaled=1)))
    send()
    assert sent == expected


def scheduled(line, *steps, operator=None, **options):
    """A function that sends all that it can of the steps, and returns how many have gone."""
    schedule = SendSchedule(chain(steps, [order(99)]), 1.0, None, 10, line, operator, **options)

    def send():
        schedule.send_due(10)
        return line.blotter.tally.counts.sent

    return send


def test_fix_names_only_accepted_ids_in_a_replace():
    def report(fields):
        line.read(fix.framed(f"{fields}|14=0|151=100|"))

    line, amend = (
        FixClient(LoadOrderTracker("T"), "OPENBELL"),
        ReplaceStep(0.0, "0", 100, 99_900),
    )
    send = scheduled(line, order(0), amend, amend)
    assert send() == 2
    report("35=8|11=T1|150=0")
    report("35=9|11=T2|58=halted: so it is")
    line.take()
    assert send() == 3
    assert fix.decode(line.take())[41] == "T1"


def test_nothing_is_sent_for_an_order_that_is_known_to_be_done(line):
    rest(line)
    line.read(executed(b"T1", 100, 1))
    line.take()
    operator = NativeClient(LoadOrderTracker("O"))
    late = CancelStep(0.0, "0"), ReplaceStep(0.0, "0", 50, 100_000)
    send = scheduled(
        line, *late, OperatorStep(0.0, {"cancel": {"id": "x"}}, True), operator=operator
    )
    assert (send(), line.take(), operator.take()) == (0, b"", b"")


@pytest.mark.parametrize(("taken", "sent"), [(100, 2), (40, 3)])
def test_a_cancel_of_what_the_flow_may_have_taken_waits_to_see_and_holds_up_nothing(
    line, taken, sent
):
    rest(line)
    in_doubt = CancelStep(1.0, "0", True)
    send = scheduled(line, order(1, Side.SELL), in_doubt, order(2))
    assert send() == send() == 2
    line.read(accepted(b"T2", 100) + executed(b"T1", taken, 1) + executed(b"T2", taken, 1))
    assert send() == sent


@pytest.mark.parametrize("moves_clock", [True, False])
def test_only_one_connection_moves_the_clock(line, moves_clock):
    move, operator = (
        OperatorStep(0.0, {"move_clock": {"time_ns": 1}}, True),
        NativeClient(LoadOrderTracker("O")),
    )
    assert scheduled(line, move, operator=operator, moves_clock=moves_clock)() == moves_clock


def test_no_on_open_order_follows_the_cut_off(line):
    on_open = EnterStep(0.0, "0", "ABCD", Side.BUY, 100, 100_000, Tif.OPEN)
    move = OperatorStep(0.0, {"move_clock": {"time_ns": 9 * HOUR + 28 * MINUTE}}, False)
    assert (
        scheduled(line, on_open, move, on_open, operator=NativeClient(LoadOrderTracker("O")))() == 2
    )


def test_requests_that_were_never_sent_still_count(line):
    schedule = SendSchedule(map(order, count()), 1000.0, None, SECOND, line, None)
    assert schedule.give_up(3 * SECOND) == 1_000_000
    assert figures_of(news_of(line.blotter.tally)).latency_ms.p50 == pytest.approx(2500, rel=0.01)


def test_a_long_run_keeps_a_short_timeline_with_its_worst_moment(monkeypatch):
    monkeypatch.setattr("openbell.tools.load.aggregator.MOST_MOMENTS", 8)
    board = Aggregator(LoadPlan())
    for second in range(1, 30):
        board.add(0, WorkerReport({"answered": 10}, {1000 if second == 2 else 5: 10}, {}, {}, []))
        board.mark(second)
    assert len(board.timeline) == 8
    assert max(moment.p99_ms for moment in board.timeline) == 1
    assert {moment.achieved_rate for moment in board.timeline} == {10}


@pytest.mark.parametrize("start", [1_000, 500_000])
def test_the_search_closes_in_from_either_side(monkeypatch, start):
    def trial(plan, *_):
        latency = {1000 if plan.rate <= 37_000 else 90_000: 1}
        return replace(figures_of(WorkerReport({"answered": 1}, latency, {}, {}, [])), plan=plan)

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
    assert [(*seat.door, *seat.symbols) for seat in seats(LoadPlan(connections=2), endpoints)] == [
        ("127.0.0.1:1", "A", "a", "X", "Z"),
        ("127.0.0.1:2", "B", "b", "Y"),
    ]


def figures_of(news):
    board = Aggregator(LoadPlan())
    board.add(0, news)
    return board.figures(None, True)
