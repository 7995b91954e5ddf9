"""When the generator sends, and when it says that it was itself the limit."""

import json
import time
from collections import deque
from itertools import count
from multiprocessing import Pipe
from types import SimpleNamespace

import pytest

from openbell.domain.terms import Side
from openbell.domain.times import MILLISECOND, SECOND
from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.core.counters import LoadCounters
from openbell.tools.load.core.order_tracker import LoadOrderTracker
from openbell.tools.load.core.ouch import OuchClient
from openbell.tools.load.core.pacer import WAKE_AHEAD_NS, Pacer
from openbell.tools.load.core.request_ids import RequestIds
from openbell.tools.load.core.schedule import SendSchedule
from openbell.tools.load.page import as_html
from openbell.tools.load.plan import LoadPlan, connection_plans
from openbell.tools.load.sender import LoadSender
from openbell.tools.load.text import as_json, as_text
from openbell.tools.load.worker_pool import WorkerReport
from openbell.tools.synthetic.profiles import PROFILES
from openbell.tools.synthetic.steps import DAY_ORDER, EnterStep
from tests.tools.load.mock_exchange import MockExchange, accepted

ORDER_BYTES = 52


def entry(number):
    return EnterStep(float(number), str(number), "ABCD", Side.BUY, 100, 100_000, DAY_ORDER)


def simulate(rate, seconds, *, our_ns=0, oversleep=0, their_ns=0, round_trip=MILLISECOND):
    """A worker on a made-up clock. Each side takes its `_ns` for a request.

    Returns the result, and how many times it sent.
    """
    tracker, end = LoadOrderTracker(RequestIds(1, False), LoadCounters()), int(seconds * SECOND)
    client, gap = OuchClient(tracker), SECOND / rate
    schedule = SendSchedule(map(entry, count()), gap, None, end, client, None)
    pacer, owed = Pacer([schedule], gap, end), deque()
    now, free_at, sends = -SECOND, 0, 0
    while not pacer.is_over or owed:
        wake, data = pacer.send(now), client.take()
        sends += bool(data)
        now += our_ns * len(data) // ORDER_BYTES
        pacer.count_lateness(now)
        for at in range(0, len(data), ORDER_BYTES):
            free_at = max(free_at, now + round_trip) + their_ns
            owed.append((free_at, data[at + 4 : at + 18]))
        now = tracker.now = max(now, min(wake + oversleep, owed[0][0] if owed else 10 * SECOND))
        while owed and owed[0][0] <= now:
            client.read(accepted(owed.popleft()[1], 100))
    aggregator = Aggregator(LoadPlan(rate=rate))
    aggregator.add(0, WorkerReport(tracker.counters.take()))
    return aggregator.result(None, True), sends


@pytest.mark.parametrize(("rate", "most_sends"), [(1000, 10), (20_000, 41), (400_000, 11)])
def test_neither_a_late_wake_nor_a_pause_between_sends_is_in_the_latency(rate, most_sends):
    result, sends = simulate(rate, 0.01, oversleep=WAKE_AHEAD_NS)
    assert (result.latency_ms.p50, result.latency_ms.max, result.lateness_ms.max) == (1, 1, 0)
    assert result.requests.answered == rate // 100
    assert 5 < sends <= most_sends


def test_a_wake_that_is_later_than_that_is_in_the_latency_and_the_lateness():
    result, _ = simulate(100, 0.1, oversleep=WAKE_AHEAD_NS + MILLISECOND // 2)
    assert (result.latency_ms.p50, result.lateness_ms.p50) == (1.5, 0.5)


@pytest.mark.parametrize(("their_ns", "bound"), [(10_000, True), (160_000, False)])
def test_when_neither_keeps_up_the_slower_is_the_limit(their_ns, bound):
    result, _ = simulate(100_000, 0.12, our_ns=90_000, their_ns=their_ns)
    assert result.latency_ms.p50 > 400
    assert result.generator_bound == bool(result.generator_advice) == bound


@pytest.mark.parametrize(("used", "said"), [(0.95, "more --processes"), (0.3, "cores of its own")])
def test_the_advice_follows_the_busiest_workers_processor_use(used, said):
    aggregator, counters = Aggregator(LoadPlan()), LoadCounters()
    counters.lateness.record(SECOND, 1)
    for process, share in enumerate((0.1, used)):
        spent = {"processor_ns": int(share * SECOND), "sending_ns": SECOND}
        aggregator.add(process, WorkerReport(counters.take(), **spent))
    aggregator.end_interval(1)
    result = aggregator.result(None, True)
    assert result.generator_busy == aggregator.processor_use.recently_busy == used
    assert result.generator_seconds == pytest.approx(0.1 + used)
    assert said in result.generator_advice


def test_a_worker_that_cannot_make_its_flow_in_time_says_so_in_every_form(tmp_path, monkeypatch):
    def costly(number):
        until = time.thread_time() + 0.002
        while time.thread_time() < until:
            pass
        return entry(number)

    flow = SimpleNamespace(flow=lambda *_, **__: map(costly, count()))
    monkeypatch.setitem(PROFILES, "steady", flow)
    plan, (ours, theirs) = LoadPlan(rate=2000, seconds=0.1, even=True), Pipe()
    aggregator = Aggregator(plan)
    with ours, theirs, MockExchange(tmp_path) as mock:
        LoadSender(plan, connection_plans(plan, mock.endpoints), theirs).run(time.monotonic_ns())
        while ours.poll():
            aggregator.add(0, ours.recv())
    result = aggregator.result(None, True)
    assert (result.generator_bound, result.problems) == (True, [])
    assert result.generator_seconds > 0.002 * result.requests.sent / 2
    forms = (
        "\n".join(as_text(result)),
        as_html(result),
        json.loads(as_json(result))["generator_advice"],
    )
    assert all("The generator itself was the limit" in form for form in forms)
