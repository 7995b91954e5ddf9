"""Real processes go through many days, and meanwhile answer, stop and restart."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from functools import partial

import psutil
import pytest

from openbell import Accepted, Client, OpenbellError, Order, Trade
from openbell.domain.shards import place_of
from openbell.domain.times import DAY, HOUR, SECOND, date_of
from openbell.infra.config.clock import eastern_now
from openbell.infra.storage.journal import read_journal
from openbell.protocols.internal.columns import COMMANDS
from openbell.sdk.client import operator, requests
from openbell.sdk.client.remote import find_login, watch
from openbell.sdk.client.transport import TcpTransport
from tests.support.running import STILL_CLOCK, Up, is_running, openbell, wait_for

# Nearly all are on one shard, so that the other could run far ahead.
NAMES = [f"S{n}" for n in range(600)]
BUSY = [name for name in NAMES if place_of(name, 2) == 0]
QUIET = next(name for name in NAMES if place_of(name, 2) == 1)
SYMBOLS = {name: {"prior_close": "10.00"} for name in [*BUSY, QUIET]}


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    config = {**STILL_CLOCK, "symbols": SYMBOLS, "shards": 2, "journal_days": 400}
    with Up(tmp_path_factory.mktemp("moves"), config) as up:
        yield up


def clocks(up):
    return [up.metric(name, "clock_seconds") * 1e9 for name in ("matching", "matching-1")]


def now(up):
    with closing(watch(up.endpoints)) as transport:
        return operator.settle(transport, [])


def stop_and_check(up):
    done = openbell("admin", "clock", "--stop", "--data", up.data)
    assert done.returncode == 0, done.stderr
    stopped = now(up)
    assert now(up) == stopped and clocks(up) == [pytest.approx(stopped, abs=1000)] * 2
    with Client(up.data) as trader:
        for symbol in (BUSY[0], QUIET):
            assert trader.submit(Order("buy", 100, symbol, "1.00", tif="ioc"))
    return stopped


def test_what_follows_a_move_on_its_connection_waits_for_it_through_a_restart(up):
    with Client(up.data) as trader, closing(watch(up.endpoints)) as transport:
        for symbol in (BUSY[0], QUIET):
            trader.submit(Order("sell", 100, symbol, "10.00", tif="gtc"))
        start = operator.settle(transport, [])
        buys = [requests.new_order(Order("buy", 100, each, "10.00")) for each in (BUSY[0], QUIET)]
        reports = transport.send([{"move_clock": {"time_ns": start + 20 * DAY}}, *buys], ahead=3)
        wait_for(lambda: clocks(up)[0] > start + DAY, "the move to begin", every=0.001)
        up.kill("matching")
        reports += transport.send([])
        trades = [each.time_ns for each in reports if each.HasField("trade")]
        assert trades == [start + 20 * DAY] * 2
        assert len([each for each in trader.cancel("none") if isinstance(each, Trade)]) == 2
    records = list(read_journal(up.data / "journal"))
    assert len([record for record in records if record.start_of_day]) == 20


def records_of(up, transport, backlog):
    """Each record's commands, for requests that pile up while a shard is frozen."""
    head = int(up.metric("matching", "records_total"))
    matching = psutil.Process(up.endpoints["pids"]["matching"])
    matching.suspend()
    try:
        transport.send(backlog, ahead=len(backlog))
        waiting = partial(up.metric, "gateway", "link_unacknowledged_commands")
        wait_for(lambda: waiting() >= (len(backlog) if "cancel" in backlog[0] else 1), "the pile")
    finally:
        matching.resume()
    transport.send([])
    return [
        [command for batch in record.batches for command in COMMANDS.decode(batch.commands)]
        for record in read_journal(up.data / "journal", head)
    ]


def test_a_backlog_is_split_into_records_of_bounded_size(up):
    with closing(watch(up.endpoints)) as transport:
        sizes = list(map(len, records_of(up, transport, [{"cancel": {"id": "none"}}] * 8000)))
        assert sum(sizes) == 8000 and max(sizes) < 4096 + 1024
        books = records_of(up, transport, [{"show_book": {"symbol": BUSY[0]}}] * 3)
        assert [len(each) for each in books if each] == [1, 1, 1]
        start = operator.settle(transport, [])
        moves = [{"move_clock": {"time_ns": start + n * 10 * SECOND}} for n in range(1, 40)]
        assert max(map(len, records_of(up, transport, moves))) <= 7
        assert operator.settle(transport, []) == start + 390 * SECOND


def test_a_move_backwards_is_rejected_and_holds_nothing_up(up):
    with closing(watch(up.endpoints)) as transport:
        far = {"move_clock": {"time_ns": operator.settle(transport, []) + 367 * DAY}}
        reports = transport.send([far, {"move_clock": {"time_ns": 1}}, {"cancel": {"id": "none"}}])
    assert {each.rejected.detail[:15] for each in reports} == {
        "the clock moves",
        "the clock never",
        "the account has",
    }


@pytest.mark.parametrize("how", ["move_clock", "advance"])
def test_others_are_answered_in_a_years_move_and_can_stop_it(up, how):
    start = now(up)

    def move():
        if how == "advance":
            with Client(up.data, user="ADMIN") as client, pytest.raises(OpenbellError) as raised:
                client.advance(365 * 86_400)
            return str(raised.value)
        with closing(watch(up.endpoints)) as transport:
            reports = transport.send([{"move_clock": {"time_ns": start + 365 * DAY}}])
        return next(each.rejected.detail for each in reports if each.HasField("rejected"))

    with ThreadPoolExecutor(1) as mover, Client(up.data) as trader:
        with Client(up.data, user="ADMIN") as other:
            moving = mover.submit(move)
            wait_for(lambda: min(clocks(up)) > start + 2 * DAY, "the move to begin")
            for symbol in (BUSY[0], QUIET):
                [answer, *_] = trader.submit(Order("buy", 100, symbol, "1.00", tif="gtc"))
                assert isinstance(answer, Accepted) or answer.reason == "closed"
            assert other.now and not moving.done()
            other.set_speed(0)
        assert "the clock was stopped" in moving.result()
    assert stop_and_check(up) < start + 365 * DAY


def test_a_caller_that_gets_no_events_still_gets_frames_during_its_move(up):
    login = find_login(up.endpoints, "ADMIN", None)
    with closing(TcpTransport(up.endpoints["orders"], login, 30)) as transport:
        transport.send([{"barrier": {"id": "far", "until_ns": now(up) + 365 * DAY}}])
        assert transport.wait() == []
        [stopped] = transport.send([requests.set_speed(0)])
    assert stopped.rejected.id == "far"
    stop_and_check(up)


def test_the_fastest_clock_can_be_stopped_even_after_restarts(up):
    start = now(up)
    with Client(up.data, user="ADMIN") as client:
        client.set_speed(100_000)
    wait_for(lambda: min(clocks(up)) > start + DAY, "a day to pass")
    up.kill("matching")
    up.kill("gateway")
    stop_and_check(up)
    assert openbell("journal", "verify", "--data", up.data).returncode == 0


def test_a_wall_clock_has_caught_up_by_the_time_it_is_ready(tmp_path):
    before = {"date": str(date_of(eastern_now()) - timedelta(days=30)), "speed": 0}
    with Up(tmp_path, {"clock": before, "symbols": SYMBOLS}):
        pass
    with Up(tmp_path, {"clock": {"wall": True}, "symbols": SYMBOLS}) as up:
        assert abs(now(up) - eastern_now()) < HOUR
        records = list(read_journal(up.data / "journal"))
    assert len([record for record in records if record.start_of_day]) >= 17


# Compiled code cannot be patched, so the fault is planted in what calls it.
PLANTED = """
import os, sys
if "matching" in sys.orig_argv:
    from openbell.matching.persistence import quarantine

    class Events:
        def encode(self, events):
            if any(type(each).__name__ == "OrderAccepted" and each.id == "bad" for each in events):
                os.abort()

    quarantine.EVENTS = Events()
"""


def test_a_command_that_kills_matching_twice_is_rejected_and_raises_the_alarm(
    tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text(PLANTED)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Up(tmp_path) as up, closing(watch(up.endpoints)) as transport:
        assert up.metric("matching", "set_aside_timestamp_seconds") == 0
        orders = [Order("buy", 100, "WXYZ", "99.00", id=id) for id in ("a", "bad", "c")]
        first, bad, last = transport.send(list(map(requests.new_order, orders)))
        assert (first.accepted.id, bad.rejected.id, last.accepted.id) == ("a", "bad", "c")
        assert "crashed matching twice" in bad.rejected.detail
        assert up.log.read_text().count("matching was killed") == 2
        wait_for(lambda: is_running(up.endpoints["pids"]["matching"]), "the new endpoints")
        up.kill("matching")
        assert up.metric("matching", "set_aside_timestamp_seconds") > 0
        assert openbell("journal", "verify", "--data", up.data).returncode == 0
