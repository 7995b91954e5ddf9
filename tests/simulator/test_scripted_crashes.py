"""Scripted crashes: the gateway's around the start of a day, and every service's in a LULD pause.

They need so much to happen in order that random seeds seldom or never reach them.
"""

from contextlib import contextmanager
from unittest.mock import patch

import pytest

from openbell.domain.prices import CENT
from openbell.domain.shards import place_of
from openbell.domain.terms import Side, State, StateReason, Tif
from tests.simulator.episodes import Episodes
from tests.simulator.market import LIMIT_STATE, MS, PAUSE, SECOND, START
from tests.simulator.run import running
from tests.simulator.world import World


@contextmanager
def quiet_exchange(shards, today=False):
    world = World(int(today))
    world.faulty = False
    with running(world, shards) as run:
        run.wait_until_quiet()
        yield run, world.hosts["gateway"]


def send_a_fix_order(run):
    run.fix.orders["a"] = ("a", "ABCD", 1)
    run.fix.send([("D", {11: "a", 55: "ABCD", 54: 1, 38: 100, 40: 2, 44: "19.00"})])


def kill_once_it_has_sent_a_command(gateway, down_for):
    """The command is on its way, and will be journaled."""
    for _ in range(100):
        gateway.world.run_for(MS)
        if any(link.outbox.unacknowledged_commands for link in gateway.service.links):
            return gateway.kill(down_for)
    raise AssertionError("it sent nothing")


def reports_on_return(run):
    """The ExecTypes that the client has in the end, status reports aside."""
    run.fix.port = run.config.ports.fix
    run.settle()
    run.check()
    return [report[150] for report in run.fix.reports() if report[20] != "3"]


@pytest.mark.parametrize("shards", [1, 2])
@pytest.mark.parametrize("nights", [0, 1, 3])
def test_a_journaled_order_that_the_gateway_asks_for_again_is_not_entered_twice(shards, nights):
    with quiet_exchange(shards) as (run, gateway):
        send_a_fix_order(run)
        run.fix.port = None
        kill_once_it_has_sent_a_command(gateway, 100 * MS)
        for _ in range(nights):
            run.world.run_for(SECOND)
            run.operator.end_the_day()
            run.world.run_for(SECOND)
            gateway.kill(100 * MS)
        assert reports_on_return(run) == (["0", "C"] if nights else ["0"])


@pytest.mark.parametrize("crash_point", range(1, 9))
def test_a_gateway_that_dies_while_catching_up_on_several_days_loses_no_report(crash_point):
    with quiet_exchange(1) as (run, gateway):
        send_a_fix_order(run)
        run.wait_until_quiet()
        run.fix.port = None
        run.operator.nights = 3
        run.operator.end_the_day()
        kill_once_it_has_sent_a_command(gateway, 10 * SECOND)
        run.world.run_for(9 * SECOND)
        gateway.kill(100 * MS, crash_point)
        run.world.run_for(3 * SECOND)
        assert run.world.seen["started"] == len(run.hosts) + 2
        assert reports_on_return(run) == ["0", "C"]


def test_a_barrier_answered_on_either_side_of_a_start_of_day_keeps_its_number():
    with quiet_exchange(2) as (run, gateway):
        run.matching[1].kill(SECOND)
        run.operator.raise_barrier()
        for _ in range(2):
            run.world.run_for(300 * MS)
            run.operator.end_the_day()
            run.wait_until_quiet()
        gateway.kill(100 * MS)
        run.settle()
        run.check()
        assert [each.settled.id for each in run.operator.received[""].values()] == ["A0", "A1"]


@pytest.mark.parametrize("victim", ["matching-0", "gateway", "risk", "halt-monitor", "market-data"])
def test_a_limit_state_and_an_extended_pause_keep_their_times_through_a_crash(victim):
    with quiet_exchange(1, today=True) as (run, _):
        trader = run.native[0]

        def skip(ns):
            run.wait_until_quiet()
            run.operator.skip(ns)
            run.wait_until_quiet()

        def crash():
            run.world.hosts[victim].kill(100 * MS)
            run.world.run_for(SECOND)

        Episodes(run).press_a_band("WXYZ", Side.SELL)
        skip(LIMIT_STATE - SECOND)
        crash()
        skip(SECOND)
        trader.enter("WXYZ", Side.SELL, 100, None, Tif.DAY)
        skip(PAUSE + SECOND)
        crash()
        trader.enter("WXYZ", Side.BUY, 9100, 1900 * CENT, Tif.DAY)
        skip(PAUSE)
        run.settle()
        model = run.check()

    def facts(wanted, *names):
        events = [event for _, kind, event in model.events if kind == wanted]
        return [(each.time - START, *(getattr(each, name) for name in names)) for each in events]

    service = victim.removesuffix("-0")
    assert run.world.seen[f"{service} killed in a limit state"] == 1
    assert run.world.seen[f"{service} killed in an extended pause"] == 1
    assert facts("LimitStateChanged", "side", "band") == [(0, Side.SELL, 1900 * CENT)]
    assert facts("StateChanged", "state", "reason") == [
        (LIMIT_STATE, State.PAUSED, StateReason.LULD),
        (LIMIT_STATE + 2 * PAUSE, State.TRADING, StateReason.NONE),
    ]
    assert facts("AuctionCollarSet", "lower", "upper", "extension") == [
        (LIMIT_STATE, 1805 * CENT, 2100 * CENT, 0),
        (LIMIT_STATE + PAUSE, 1710 * CENT, 2100 * CENT, 1),
    ]
    assert facts("Crossed", "price", "size") == [(LIMIT_STATE + 2 * PAUSE, 1900 * CENT, 9100)]


def test_what_a_dead_risk_process_passed_cannot_arrive_after_its_successor_is_live():
    """Either order is within the firm's max_exposure, and both together are not."""
    with quiet_exchange(2) as (run, gateway):
        trader, shard, backlog = run.native[1], place_of("WXYZ", 2), []
        outbox = gateway.service.links[shard].outbox
        risk = run.world.hosts["risk"]
        to_matching = risk.service.sockets[shard]
        with patch.object(outbox, "resend"):
            with patch.object(to_matching, "send", backlog.append):
                trader.enter("WXYZ", Side.BUY, 600, 2100 * CENT, Tif.DAY)
                run.world.run_for(50 * MS)
            risk.kill(100 * MS)
            run.world.run_for(2 * SECOND)
            trader.enter("ABCD", Side.BUY, 600, 2100 * CENT, Tif.DAY)
            run.world.run_for(SECOND)
            for frame in backlog:
                to_matching.send(frame)
            run.world.run_for(SECOND)
        run.wait_until_quiet()
        answers = [(each.symbol, each.WhichOneof("kind")) for each in trader.reports()]
    assert answers[-2:] == [("ABCD", "accepted"), ("WXYZ", "rejected")]
