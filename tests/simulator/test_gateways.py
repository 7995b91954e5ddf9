"""Three gateways, each sent only its own firms' events. Clients see what they would with one.

ALICE and DAVE use the first, CAROL the second, and BOB and the operators the third.
"""

from contextlib import contextmanager
from functools import partial

import pytest

from openbell.domain.events import OrderAccepted
from openbell.domain.prices import CENT
from openbell.domain.shards import instance_name, place_of
from openbell.domain.terms import Side, Tif
from openbell.gateway.service import GatewayService
from openbell.infra.storage.disk import read_json
from openbell.risk.service import RiskService
from openbell.wire.v1.orders_pb2 import Request
from tests.simulator.disk import FOLDER
from tests.simulator.market import MS, PRICE, SECOND, SYMBOLS
from tests.simulator.run import running, simulate
from tests.simulator.world import World
from tests.support import ouch, ouch5


@contextmanager
def exchange(shards, gateways=3, watched=False):
    world = World(0)
    world.faulty = False
    with running(world, shards, gateways) as run:
        if not watched:
            run.observer.watch, run.observer.token = False, ""
        run.wait_until_quiet()
        yield run


def accounts_heard_of(gateway):
    """A set that gains the account of each order that the gateway hears of from now on."""
    heard, service = set(), gateway.service
    apply = service.on_event_batch

    def note(batch):
        heard.update(each.account for each in batch.events if isinstance(each, OrderAccepted))
        apply(batch)

    service.on_event_batch = note
    return heard


def trade(run):
    """Every trader trades with those of the other gateways, in both symbols."""
    alice, bob = run.native
    for symbol in SYMBOLS:
        fix_id, token = run.fix.new_id(), run.ouch.new_id()
        run.fix.orders[fix_id] = (fix_id, symbol, 1)
        order = {11: fix_id, 55: symbol, 54: 1, 38: 150, 40: 2, 44: "20.00"}
        run.fix.send([("D", order)])
        run.wait_until_quiet()
        bob.enter(symbol, Side.SELL, 50, PRICE, Tif.DAY)
        bob.cancel([bob.enter(symbol, Side.SELL, 100, PRICE + CENT, Tif.DAY)])
        run.wait_until_quiet()  # The next goes to shard 0, and would race with the other's answers.
        bob.cancel(["unknown"])
        run.wait_until_quiet()
        run.ouch.send([(token, ouch.enter(token, "S", 200, PRICE, symbol))])
        run.wait_until_quiet()
        alice.enter(symbol, Side.BUY, 100, PRICE, Tif.DAY)
        run.wait_until_quiet()


@pytest.mark.parametrize("seed", range(4))
def test_they_pass_the_simulator(seed):
    hosts = simulate(seed, gateways=3).hosts
    ports = [hosts[instance_name("gateway", at)].service._stateful["native"] for at in range(3)]
    numbers = [(port.save().get("ALICE"), port.save().get("BOB")) for port in ports]
    assert numbers == numbers[:1] * 3


def test_a_gateway_hears_only_of_its_own_firms_orders_and_numbers_reports_as_ever():
    def outcome(gateways):
        with exchange(2, gateways) as run:
            hosts = [host for host in run.followers if host.name.startswith("gateway")]
            heard = [accounts_heard_of(host) for host in hosts]
            trade(run)
            exec_ids = [report[17] for report in run.fix.reports() if report[20] != "3"]
            numbers = {host.service.event_number for host in hosts}
            native = [client.reports() for client in run.native]
            return heard, (exec_ids, numbers, native, run.ouch.received)

    heard, seen = outcome(3)
    assert heard == [{"ALICE", "DAVE/FIX"}, {"CAROL/OUCH"}, {"BOB"}]
    assert len(seen[0]) == 6
    assert seen == outcome(1)[1]


def test_a_watch_that_begins_in_the_day_has_every_firm_from_then_on():
    with exchange(2) as run:
        trade(run)
        run.observer.watch, run.observer.token = True, "watch"
        run.observer.hang_up()
        run.wait_until_quiet()
        trade(run)
        first = dict(run.observer.received[""])
        accepted = {each.account for each in first.values() if each.HasField("accepted")}
        assert accepted == {"ALICE", "BOB", "CAROL/OUCH", "DAVE/FIX"}
        run.observer.received.clear()
        run.world.hosts["gateway-2"].kill(100 * MS)
        run.world.run_for(SECOND)
        run.wait_until_quiet()
        assert run.observer.received[""] == first


def test_a_watch_gets_none_of_the_parts_that_were_waiting_when_it_began():
    with exchange(2) as run:
        bob, gateway = run.native[1], run.world.hosts["gateway-2"].service
        apply, gateway.after_reading = gateway.after_reading, lambda: None
        early = bob.enter(SYMBOLS[0], Side.BUY, 100, PRICE - CENT, Tif.DAY)
        run.world.run_for(SECOND)
        run.observer.watch, run.observer.token = True, "watch"
        run.observer.hang_up()
        run.world.run_for(SECOND)
        gateway.after_reading = apply
        late = bob.enter(SYMBOLS[0], Side.BUY, 100, PRICE - CENT, Tif.DAY)
        run.wait_until_quiet()
        assert [each.accepted.id for each in bob.reports()] == [early, late]
        assert [each.accepted.id for each in run.observer.received[""].values()] == [late]


def test_an_operator_changes_another_gateways_orders_on_every_shard():
    with exchange(2) as run:
        alice = run.native[0]
        ids = [alice.enter(symbol, Side.BUY, 200, PRICE - CENT, Tif.DAY) for symbol in SYMBOLS]
        run.wait_until_quiet()
        for id in ids:
            run.operator.ask(replace={"id": id, "owner": "ALICE", "size": 100})
            run.operator.ask(cancel={"id": id, "owner": "ALICE"})
        run.operator.ask(cancel={"id": "unknown", "owner": "ALICE"})
        run.world.run_for(SECOND)
        cancels = [each.cancelled for each in alice.reports() if each.HasField("cancelled")]
        assert sorted((each.id, each.size) for each in cancels) == [(id, 100) for id in ids]
        answers = run.operator.received[""].values()
        assert [each.rejected.id for each in answers if each.HasField("rejected")] == ["unknown"]


def test_every_gateway_counts_each_users_reports_so_that_a_firm_can_move_to_it():
    with exchange(1) as run:
        for _ in range(2):
            trade(run)
            run.operator.end_the_day()
            run.wait_until_quiet()
        sent = {client.user: client.reports()[-1].seq for client in run.native}
        for host in run.followers:
            if host.name.startswith("gateway"):
                newest = read_json(host.service.data / "mornings.json", 1, host.disk)
                assert newest["mornings"][-1]["ports"]["native"].items() >= sent.items()


def roll_out(run, client, firm, names):
    """Restarts each service in turn with a config in which the client's user has another firm."""
    accounts = dict(run.config.accounts)
    accounts[client.user] = accounts[client.user].model_copy(update={"firm": firm})
    run.config = config = run.config.model_copy(update={"accounts": accounts})
    index = place_of(firm, config.gateways)
    for name in names:
        host, (service, _, number) = run.world.hosts[name], name.partition("-")
        if service == "gateway":
            host._new_service = partial(GatewayService, config, FOLDER, int(number or 0))
        elif service == "risk":
            host._new_service = partial(RiskService, config, int(number or 0))
        if name == instance_name("gateway", index):
            client.port = config.ports.of("orders", index)
            client.hang_up()
        host.kill(100 * MS)
        run.world.run_for(SECOND)
        run.wait_until_quiet()
        yield


@pytest.mark.parametrize("matching_at", [0, 2, 4])
def test_a_user_loses_no_report_while_its_change_of_firm_is_rolled_out(matching_at):
    names = ["risk-1", "gateway-1", "risk", "gateway"]
    names.insert(matching_at, "matching-0")
    with exchange(1) as run:
        alice, bob = run.native
        for _ in range(2):
            trade(run)
            run.operator.end_the_day()
            run.wait_until_quiet()
        before = len(alice.reports())
        alice.enter(SYMBOLS[0], Side.BUY, 100, PRICE, Tif.DAY)
        run.wait_until_quiet()
        for _ in roll_out(run, alice, "CCCC", names):
            bob.enter(SYMBOLS[0], Side.SELL, 20, PRICE, Tif.DAY)
            run.wait_until_quiet()
        reports = alice.reports()
        assert [each.seq for each in reports] == list(range(1, len(reports) + 1))
        fills = [each.trade.buy_open for each in reports[before:] if each.HasField("trade")]
        assert fills == [80, 60, 40, 20, 0]


def test_a_login_and_a_report_wait_for_none_of_the_gateways_periodic_checks(monkeypatch):
    with exchange(1) as run:
        monkeypatch.setattr("openbell.gateway.ouch.port.CHECK_HEARTBEATS_NS", 1000 * SECOND)
        monkeypatch.setattr("openbell.gateway.service.UNUSED_POLL_NS", 1000 * SECOND)
        run.ouch.hang_up()
        run.wait_until_quiet()
        run.ouch.send([("own", ouch.enter("own", "B", 100, PRICE, SYMBOLS[0]))])
        run.world.run_for(SECOND)
        assert not run.ouch.unanswered


def test_a_risk_does_not_take_its_next_order_for_the_replacement_of_another_gateways():
    """BOB's routable short sale is in every part, and the order that replaces it is not."""
    with exchange(1) as run:
        short = ouch5.enter(1, "T", 100, PRICE + CENT, SYMBOLS[0], route="SCAN")
        run.ouch5.send([(1, short), ("", ouch5.replace(1, 2, 100, PRICE + CENT))])
        run.wait_until_quiet()
        run.ouch.send([("own", ouch.enter("own", "B", 100, PRICE, SYMBOLS[0]))])
        run.wait_until_quiet()
        risks = [run.world.hosts[name].service.positions for name in ("risk-1", "risk-2")]
        assert [each.holding.user for each in risks[1].find(("BOB/OUCH5", "2"))] == ["BOB"]
        assert [each.holding.user for each in risks[0].find(("CAROL/OUCH", "own"))] == ["CAROL"]


def test_a_user_that_has_changed_firm_cannot_take_the_old_one_over_its_exposure():
    with exchange(1) as run:
        bob = run.native[1]
        id = bob.enter(SYMBOLS[0], Side.BUY, 200, PRICE, Tif.DAY)
        order = {"id": "large", "symbol": SYMBOLS[0], "side": 1, "size": 1000, "tif": 1}
        run.operator.ask(order=order | {"price": "20.00", "firm": "BBBB"})
        run.wait_until_quiet()
        list(roll_out(run, bob, "AAAA", ["matching-0", "risk", "gateway"]))
        for size in (300, 100):
            bob.send([("", Request(replace={"id": id, "size": size}))])
            run.world.run_for(SECOND)
        larger, smaller = bob.reports()[-2:]
        assert larger.rejected.detail.startswith("only BBBB's own gateway can check")
        assert smaller.replaced.size == 100
