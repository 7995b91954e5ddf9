"""Scripted gateway crashes around the start of a day.

They need so much to happen in order that random seeds seldom or never reach them.
"""

from contextlib import contextmanager

import pytest

from tests.simulator.market import MS, SECOND
from tests.simulator.run import running
from tests.simulator.world import World


@contextmanager
def quiet_exchange(shards):
    world = World(0)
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
