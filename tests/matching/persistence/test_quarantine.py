"""Each run is a forked process that takes the same resent batch, and may really die."""

import errno
import json
import os
import signal
from contextlib import closing, suppress
from unittest.mock import patch

import pytest

from openbell.domain import commands as do
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import quarantine
from openbell.matching.persistence.quarantine import DETAIL, Quarantine
from openbell.matching.sequencer import Sequencer
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.wire.v1.link_pb2 import Batch, Record

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

TEN = 10 * HOUR
ORDERS = [
    do.NewOrder("A", "AAAA", id, "WXYZ", Side.BUY, 100, 90_000, OrderTerms(Tif.DAY)) for id in "abc"
]
ALL_RAN = ["OrderAccepted a", "OrderAccepted b", "OrderAccepted c"]


class CrashingEngine:
    """An engine that calls `die` when it comes to one order."""

    def __init__(self, id, die):
        self._engine, self._id, self._die, self.running = MatchingEngine(), id, die, -1

    def __getattr__(self, name):
        return getattr(self._engine, name)

    def apply(self, time, commands):
        return self._engine.apply(time, []) + self.run(commands)

    def run(self, commands):
        for self.running, command in enumerate(commands):
            if getattr(command, "id", "") == self._id and isinstance(command, do.NewOrder):
                self._die()
        self.running = -1
        return self._engine.run(commands)


def raises():
    raise MemoryError


def killed():
    os.kill(os.getpid(), signal.SIGKILL)


def run_process(folder, id="", die=None, earlier=0, then=lambda: None):
    """The orders' record, or None if it died. `earlier` batches go first."""
    reader, writer = os.pipe()
    if not (pid := os.fork()):
        with suppress(BaseException):
            sequencer = Sequencer()
            sequencer.engine = CrashingEngine(id, die)
            sequencer.engine.apply(TEN, [do.ListSymbol("WXYZ", 100_000, True)])
            sequencer.quarantine = Quarantine(folder)
            sequencer.sequences.last["gateway"] = (7, 999 - earlier)
            for seq in range(1000 - earlier, 1001):
                data = COMMANDS.encode(ORDERS if seq == 1000 else [])
                sequencer.offer(Batch(sender="gateway", incarnation=7, seq=seq, commands=data))
                record, _ = sequencer.seal(TEN)
            then()
            os.write(writer, record.SerializeToString())
        os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        data = pipe.read()
    os.waitpid(pid, 0)
    return Record.FromString(data) if data else None


def events_of(record):
    return [f"{type(each).__name__} {each.id}" for each in EVENTS.decode(record.events)]


@pytest.mark.parametrize(
    ("die", "earlier", "deaths"),
    [(raises, 0, 2), (killed, 0, 2), (raises, 300, 2), (killed, 300, 3)],
)
def test_only_the_command_that_keeps_killing_is_set_aside(tmp_path, die, earlier, deaths):
    """A death with no exception, long after a start, does not tell which command it was in."""
    assert run_process(tmp_path, "b", die, earlier) is None
    assert [run_process(tmp_path, "b", die) for _ in range(deaths - 1)] == [None] * (deaths - 1)
    assert run_process(tmp_path, "b", die, then=killed) is None  # Before its record was on disk.
    record = run_process(tmp_path, "b", die)
    assert events_of(record) == ["OrderAccepted a", "RequestRejected b", "OrderAccepted c"]
    assert EVENTS.decode(record.events)[1].detail == DETAIL
    assert isinstance(COMMANDS.decode(record.batches[0].commands)[1], do.PreTradeReject)
    [entry] = json.loads((tmp_path / "crashes.json").read_text())["entries"].values()
    assert "id='b'" in entry["command"] and "size=100" in entry["command"]
    later = Quarantine(tmp_path)
    later.close()
    assert later.last_set_aside == entry["at"] > 0


def test_deaths_between_commands_or_once_in_each_set_nothing_aside(tmp_path):
    for id in "abc":
        assert run_process(tmp_path, then=killed) is None
        assert run_process(tmp_path, id, killed) is None
    assert events_of(run_process(tmp_path)) == ALL_RAN


@pytest.mark.parametrize("writes", range(6))
def test_a_disk_that_fills_at_any_write_sets_nothing_aside(tmp_path, writes):
    def pwrite(*arguments, real=os.pwrite, left=iter(range(writes))):  # noqa: B008
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    with patch.object(os, "pwrite", pwrite):
        for _ in range(4):
            # As when the journal cannot be written.
            assert run_process(tmp_path, then=killed) is None
    assert events_of(run_process(tmp_path)) == ALL_RAN


def test_a_crash_that_cannot_be_stored_is_not_counted_again(tmp_path):
    assert run_process(tmp_path, "b", killed) is None
    with patch.object(quarantine, "write_json", side_effect=OSError(errno.ENOSPC, "full")):
        assert [events_of(run_process(tmp_path)) for _ in range(3)] == [ALL_RAN] * 3


@pytest.mark.parametrize(
    "text", ["", "[]", '{"version": 1}', '{"version": 1, "entries": {"a": 1}}']
)
def test_damaged_counts_do_not_stop_matching(tmp_path, text):
    (tmp_path / "crashes.json").write_text(text)
    (tmp_path / "running").write_bytes(b"\xff\0" * 9)
    assert events_of(run_process(tmp_path)) == ALL_RAN


def test_timers_that_raise_twice_stop_the_clock(tmp_path):
    engine = CrashingEngine("", None)
    engine.catch_up = lambda time: raises()
    for _ in range(2):
        process = Quarantine(tmp_path)
        assert process.start_commands() == []
        with pytest.raises(MemoryError):
            process.run(engine, TEN, [])
        process.close()
    process = Quarantine(tmp_path)
    process.close()
    assert process.start_commands() == [do.SetSpeed("matching", 0)] and process.last_set_aside


@pytest.mark.parametrize(("passed", "commands"), [(0, [do.SetSpeed("matching", 0)]), (1, [])])
def test_timers_that_the_shards_other_process_got_past_are_forgiven(tmp_path, passed, commands):
    engine = CrashingEngine("", None)
    engine.catch_up = lambda time: raises()
    for _ in range(2):
        with closing(Quarantine(tmp_path)) as process, pytest.raises(MemoryError):
            process.run(engine, TEN, [])
    with closing(Quarantine(tmp_path)) as process:
        process.forgive_before(engine.state.now + passed * TEN)
        assert process.start_commands() == commands
