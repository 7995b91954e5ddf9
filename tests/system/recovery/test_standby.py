"""A standby takes over on real NATS servers, while a client on each protocol stays connected."""

import json
from contextlib import contextmanager
from decimal import Decimal

import psutil
import pytest

from openbell import Client, Order
from openbell.infra.storage.journal import read_journal
from tests.support import nats, ouch
from tests.support.nats import folder_of, needs_nats, wait_for_standby
from tests.support.running import Up, openbell, wait_for
from tests.system.recovery import test_crashes as crashes

pytestmark = needs_nats

CONFIG = crashes.CONFIG | {"standby": {"silence_seconds": 2}}
ROUNDS = 6


class Flow:
    def __init__(self, up):
        self.traders = [crashes.FixTrader(up), crashes.NativeTrader(up), crashes.OuchTrader(up)]
        self.ids = []
        for trader in self.traders:
            trader.connect()

    def send(self):
        orders = crashes.orders(len(self.ids), 100)
        self.ids += orders
        for trader in self.traders:
            trader.send(orders)

    def wait_for_answers(self):
        for trader in reversed(self.traders):  # OUCH first, which sends heartbeats as it waits.
            while len(trader.accepted) < len(self.ids):
                trader.read()

    def heartbeat(self):
        self.traders[-1].client.socket.sendall(ouch.packet(b"R"))

    def finish(self):
        while len(self.ids) < 100 * ROUNDS:
            self.send()
        self.wait_for_answers()


@contextmanager
def trading(tmp_path, config=CONFIG):
    """Afterwards, the clients, the feed and both folders must have one history."""
    with Up(tmp_path, config, "--standby") as up:
        flow = Flow(up)
        gateway = up.endpoints["pids"]["gateway"]
        flow.send()
        flow.wait_for_answers()
        yield up, flow
        flow.finish()
        wait_for_standby(up)
        crashes.check_against_the_journal(up, flow.traders, flow.ids)
        assert up.endpoints["pids"]["gateway"] == gateway
    check_both_folders(up.data)


def check_both_folders(data):
    """The standby stops first, and so may lack the record that the primary ends with."""
    first, second = ([each.hash for each in read_journal(f)] for f in data.glob("**/journal"))
    shared = min(len(first), len(second))
    assert first[:shared] == second[:shared] and shared >= max(len(first), len(second)) - 1


def test_each_process_takes_over_from_the_other_when_it_is_killed_or_hands_over(tmp_path):
    with trading(tmp_path) as (up, flow):
        for how in ("kill", "hand over", "hand over", "kill"):
            pids, epoch = up.endpoints["pids"], up.metric("matching", "epoch")
            flow.send()
            if how == "kill":
                psutil.Process(pids["matching"]).kill()
            else:
                said = openbell("admin", "hand-over", "--data", up.data).stdout
                assert said == f"Shard 0's standby has taken over, at epoch {epoch + 1:.0f}.\n"
            flow.wait_for_answers()
            wait_for_standby(up, [pids["matching"]])
            assert up.endpoints["pids"]["matching"] == pids["matching-standby"]
            assert up.metric("matching", "epoch") == epoch + 1
        standby = psutil.Process(up.endpoints["pids"]["matching-standby"])
        standby.suspend()
        wait_for(lambda: not up.metric("matching", "standby_up"), "the standby to be missed")
        flow.send()
        flow.wait_for_answers()
        standby.resume()
        wait_for_standby(up)
        wait_for(lambda: not up.metric("matching", "standby_lag_records"), "no lag")


@pytest.mark.parametrize("has_orders", [True, False])
def test_a_primary_that_wakes_after_the_takeover_steps_down(tmp_path, has_orders):
    with trading(tmp_path) as (up, flow):
        old = psutil.Process(up.endpoints["pids"]["matching"])
        old.suspend()
        if has_orders:
            flow.send()
            flow.wait_for_answers()
        wait_for(lambda: up.endpoints["pids"]["matching"] != old.pid, "the takeover")
        old.resume()
        wait_for_standby(up, [old.pid])
        assert "the shard's other matching process has taken over" in up.log.read_text()


def test_without_a_quorum_nothing_is_acknowledged_until_it_is_back(tmp_path):
    with trading(tmp_path) as (up, flow):
        wait_for_standby(up)
        leader, pids = nats.stream_info(up).cluster.leader, up.endpoints["pids"]
        lost = [psutil.Process(pid) for n, pid in pids.items() if "nats" in n and n != leader]
        seen = up.metric("gateway", "records_total")
        for process in lost:
            process.suspend()
        flow.send()
        wait_for(lambda: "waiting for NATS" in up.log.read_text(), "the warning")
        assert up.metric("gateway", "link_unacknowledged_commands") >= 300
        assert up.metric("gateway", "records_total") == seen
        for process in lost:
            process.resume()


def test_a_node_is_lost_with_its_disk_and_the_streams_leader(tmp_path):
    with trading(tmp_path) as (up, flow):
        nats.wait_for_replicas(up)
        flow.send()
        replace_node = nats.freeze_node(up)
        flow.send()
        flow.wait_for_answers()
        replace_node()
        pid = up.endpoints["pids"]["matching"]
        psutil.Process(pid).kill()  # So the rest is traded on the folder that was rebuilt.
        flow.send()
        flow.wait_for_answers()
        wait_for_standby(up, [pid])


def test_only_a_start_with_no_primary_applies_the_config(tmp_path):
    def with_symbol(config):
        return config | {"symbols": {name: {"prior_close": "5"} for name in ("WXYZ", "NEWS")}}

    def is_listed(up):
        with Client(up.data) as client:
            return (
                type(client.submit(Order("buy", 1, "NEWS", Decimal(5)))[0]).__name__ == "Accepted"
            )

    with Up(tmp_path, CONFIG, "--standby") as up:
        running = up.data / "running-config.json"
        running.write_text(json.dumps(with_symbol(json.loads(running.read_text()))))
        for name in ("matching-standby", "matching", "matching", "matching"):
            pid = up.endpoints["pids"][name]
            psutil.Process(pid).kill()
            wait_for_standby(up, [pid])
        assert not is_listed(up)
        assert folder_of(up, "matching").parent.name == "standby"
    with Up(tmp_path, with_symbol(CONFIG), "--standby") as up:
        assert is_listed(up)
