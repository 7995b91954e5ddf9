"""The simulator passes, reaches what it is meant to, repeats itself, and catches planted faults."""

import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

from openbell.gateway.fix.port import FixPort
from openbell.gateway.fix.store import FixDatabase
from openbell.gateway.native.session import NativeSession
from openbell.gateway.native.watches import Watches
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.config.network import SERVICES
from openbell.infra.storage import snapshots
from openbell.infra.storage.journal_writer import JournalWriter
from openbell.infra.storage.position_file import PositionFile
from openbell.matching.persistence import snapshot
from openbell.matching.shard import MatchingShard
from tests.simulator.run import TODAYS_EVENTS, Failure, simulate
from tests.simulator.situations import SITUATIONS

ROOT = Path(__file__).parents[2]
SEEDS = [*range(200), 289, 6482, 50107]  # The last few reach what the others do not.
MUST_REACH = [
    "dropped",
    "repeated",
    "killed between polls",
    "killed in a write",
    "killed before a flush",
    "killed after a flush",
    "killed before a rename",
    "killed after a send",
    "flushed in the background",
    "write lost",
    "padding left",
    "write torn",
    "write zeroed",
    "dropped a torn last record",
    "recovered from a snapshot",
    "gateway began at a start of day",
    "risk began at a start of day",
    "market-data began at a start of day",
    "sent again",
    "stopped on a signal",
    "killed before a database commit",
    "killed after a database commit",
    "FIX client was asked to resend",
    "FIX client recovered a report",
    "Traded",
    "MassCancelled",
    "a trader's reports were too old",
    "a watcher's reports were too old",
    "query answered",
    "query failed",
    "positions from whole reports",
    "rejected for CASH_LIMIT",
    "rejected for POSITION_LIMIT",
    "RouteCompleted",
    "RequestRejected DUPLICATE_ID",
    "RequestRejected RISK",
    "RequestRejected UNAVAILABLE",
    "StateChanged CROSS_MARKET",
    *TODAYS_EVENTS,
    *(f"{service} killed in {situation}" for service in SERVICES for situation in SITUATIONS),
]


def test_the_promise_holds_through_every_kind_of_fault():
    seen = sum((simulate(seed).seen for seed in SEEDS), Counter())
    assert [what for what in MUST_REACH if not seen[what]] == []


def test_a_seed_gives_the_same_run_in_any_process():
    script = "from tests.simulator.run import *; print([simulate(n).digest for n in range(8)])"
    here = f"{[simulate(seed).digest for seed in range(8)]}\n"
    for hash_seed in "12":
        there = subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=ROOT,
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            text=True,
        )
        assert there == here


def test_the_services_touch_nothing_real():
    """If one did, its Environment would not be the whole of the world outside it."""
    script = """
import sys
from tests.simulator.run import simulate

def run():
    for seed in range(8):
        simulate(seed)

def refuse(event, arguments):
    if arguments[:1] == ("/proc/stat",):  # Prometheus's client reads when the machine started.
        return
    outside = ("open", "os", "pathlib", "fcntl", "socket", "subprocess", "tempfile", "_thread")
    assert event.partition(".")[0] not in outside, (event, arguments)
    assert event != "sqlite3.connect" or arguments == (":memory:",), arguments

run()  # For what is imported or cached on first use.
sys.addaudithook(refuse)
run()
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def publish_before_the_flush(monkeypatch):
    def commit(shard, time):
        record, events = shard.sequencer.seal(time)
        shard.publisher.publish(record, events)
        shard.journal.append(record)
        return record, events

    monkeypatch.setattr(MatchingShard, "commit", commit)


def publish_during_a_background_flush(monkeypatch):
    submit = JournalWriter.submit

    def submit_and_publish(writer, record, on_durable, background):
        submit(writer, record, lambda: None, background)
        on_durable()

    monkeypatch.setattr(JournalWriter, "submit", submit_and_publish)


def take_a_repeated_batch(monkeypatch):
    is_next = SequenceTracker.is_next

    def is_next_or_last(tracker, batch):
        last = tracker.last.get(batch.sender)
        return is_next(tracker, batch) or last == (batch.incarnation, batch.seq)

    monkeypatch.setattr(SequenceTracker, "is_next", is_next_or_last)


def lose_queue_order_in_a_snapshot(monkeypatch):
    """It comes back in the order of the ids."""
    orders = snapshot.snapshot_orders

    def load(*arguments):
        *others, table, ids = arguments
        size, rows = len(table) // max(len(ids), 1), sorted(range(len(ids)), key=ids.__getitem__)
        table = b"".join(table[row * size : (row + 1) * size] for row in rows)
        orders.load(*others, table, sorted(ids))

    monkeypatch.setattr(snapshot, "snapshot_orders", SimpleNamespace(save=orders.save, load=load))


def send_fix_before_the_commit(monkeypatch):
    def send_and_commit(port):
        for client in list(port.clients):
            client.set_aside()
            client.send()
        port.database.commit()

    monkeypatch.setattr(FixPort, "_commit_and_send", send_and_commit)


def count_a_fix_request_before_it_is_journaled(monkeypatch):
    """So a gateway that dies with one on its way never asks for it again."""
    start_commit = FixDatabase.start_commit

    def count_and_commit(database):
        for store in database.stores.loaded.values():
            store.first_unjournaled = 0
        start_commit(database)

    monkeypatch.setattr(FixDatabase, "start_commit", count_and_commit)


def forget_which_fix_reports_were_stored(monkeypatch):
    monkeypatch.setattr(FixDatabase, "advance", lambda *_: None)


def log_in_without_waiting_for_the_token(monkeypatch):
    monkeypatch.setattr(NativeSession, "is_settled", lambda _: True)


def forget_the_watches(monkeypatch):
    """So a gateway that restarts cannot resume one."""
    monkeypatch.setattr(Watches, "_store", lambda _: None)


def failure_of(seed, damage=False):
    try:
        simulate(seed, damage=damage)
    except Failure as failure:
        return str(failure)
    return ""


@pytest.mark.parametrize(
    ("plant", "complaint"),
    [
        (publish_before_the_flush, "was sent number|was told what the journal does not have"),
        (publish_during_a_background_flush, "has come back with another journal, or an older copy"),
        (take_a_repeated_batch, "was taken twice"),
        (lose_queue_order_in_a_snapshot, "jumped the queue"),
        (send_fix_before_the_commit, r"FIX number \d+ is used again"),
        (count_a_fix_request_before_it_is_journaled, "FixTrader did not settle"),
        (forget_which_fix_reports_were_stored, "ExecID .* was sent 2 times"),
        (log_in_without_waiting_for_the_token, "sent an order twice"),
        (forget_the_watches, "would have a gap"),
    ],
)
def test_a_planted_fault_is_caught_and_its_seed_repeats_it(plant, complaint, monkeypatch):
    plant(monkeypatch)
    # Most seeds catch this one only as a service that never settles, so a likely one goes first.
    seeds = [114, *SEEDS] if plant is publish_before_the_flush else SEEDS
    failure = next((text for text in map(failure_of, seeds) if re.search(complaint, text)), None)
    assert failure, "no seed caught it"
    seed = int(failure.split()[1])
    assert failure_of(seed) == failure
    monkeypatch.undo()
    assert failure_of(seed) == ""


DAMAGE_SEEDS = range(80)
DAMAGE_MUST_REACH = [
    "flipped a bit in a segment",
    "flipped a bit in the last record",
    "flipped a bit in a snapshot",
    "dropped a segment",
    "dropped a snapshot",
    "dropped a whole folder",
    "cut the journal short",
    "restored an older copy",
    "matching named the damage",
    "gateway named the damage",
    "risk named the damage",
    "market-data named the damage",
    "ended in a stop",
    "ended with nothing lost",
]


def test_damage_ends_with_nothing_lost_or_with_a_stop_that_names_it():
    seen = sum((simulate(seed, damage=True).seen for seed in DAMAGE_SEEDS), Counter())
    assert [what for what in DAMAGE_MUST_REACH if not seen[what]] == []


def forget_what_was_seen(monkeypatch):
    monkeypatch.setattr(PositionFile, "advance", lambda *_: None)


def ignore_the_hash_chain(monkeypatch):
    """And the epoch, which would notice most of the same forks."""
    check = ShardLink._check_delivery

    def check_a_higher_epoch(link, delivery, now):
        delivery.epoch += 100
        link.seen_before = link.seen_before._replace(epoch=0)
        check(link, delivery, now)

    monkeypatch.setattr(ShardLink, "_check_same", lambda *_: None)
    monkeypatch.setattr(ShardLink, "_check_delivery", check_a_higher_epoch)


def trust_a_snapshot(monkeypatch):
    monkeypatch.setattr(snapshots, "state_hash", lambda parts: bytes(32))


@pytest.mark.parametrize("plant", [forget_what_was_seen, ignore_the_hash_chain, trust_a_snapshot])
def test_damage_that_goes_unnoticed_fails_its_seed(plant, monkeypatch):
    plant(monkeypatch)
    seed = next((seed for seed in range(1000) if failure_of(seed, damage=True)), None)
    assert seed is not None, "no seed caught it"
    assert failure_of(seed) == ""
    monkeypatch.undo()
    assert failure_of(seed, damage=True) == ""
