"""A journal from before there were positions gets those of the trades that it still holds."""

import json
import shutil
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from openbell.domain.commands import BreakTrade, ImportPositions, SetRules, SetShard
from openbell.domain.events import TradeBroken, Traded
from openbell.infra.storage.journal import Journal, read_journal, segments
from openbell.infra.storage.snapshots import snapshot_files
from openbell.matching.engine import MatchingEngine
from openbell.matching.shard import MatchingShard
from openbell.protocols.internal.columns import COMMANDS
from tests.oracle.play import play
from tests.oracle.today.accounts_flow import AccountsFlow

FIXTURES = Path(__file__).parents[2] / "fixtures"


@contextmanager
def started(folder, index=0, shards=1):
    with closing(Journal(folder)) as journal:
        shard = MatchingShard(journal, SetShard(index, shards))
        shard.recover()
        shard.open(1, lambda *_: None)
        yield shard


def positions(engine):
    return {
        (user, firm, symbol): (each.size, each.basis, each.realized)
        for user, firm, symbol, each in engine.state.ledger.rows()
        if each.size or each.realized
    }


def as_released(command):
    if not isinstance(command, SetRules):
        return command
    rules = json.loads(command.rules) | {"revision": 2}
    for key in ("positions_on", "maker_fee", "taker_fee"):
        del rules[key]
    return SetRules(json.dumps(rules))


def imports(folder):
    batches = [batch for record in read_journal(folder) for batch in record.batches]
    commands = [each for batch in batches for each in COMMANDS.decode(batch.commands)]
    return sum(isinstance(each, ImportPositions) for each in commands)


def commit(shard, reference, time, commands):
    """Runs the same records through both, until they have reached `time`."""
    said = []
    while commands or shard.sequencer.has_work(time):
        shard.submit([as_released(each) for each in commands])
        record, events = shard.commit(time)
        reference.apply(record.time, commands)
        said, commands = said + events, []
    return said


def write_released_journal(folder, seed):
    """It ends with a break. Returns an engine that kept positions, and the trades."""
    steps = list(play(seed, AccountsFlow))
    last = max(n for n, step in enumerate(steps) if Traded in map(type, step.events))
    reference, trades = MatchingEngine(), []
    with started(folder) as shard:
        for step in steps[: last + 1]:
            commit(shard, reference, step.time, [])
            said = commit(shard, reference, step.time, [step.command])
            trades += [each for each in said if isinstance(each, Traded)]
        last_own = next(each for each in trades[::-1] if each.buy_id and each.sell_id)
        said = commit(shard, reference, step.time, [BreakTrade("ADMIN", last_own.match)])
        assert TradeBroken in map(type, said)
        assert positions(shard.sequencer.engine) == {}
        shard.write_snapshot()
    return reference, trades


def test_it_is_as_if_positions_had_always_been_kept(tmp_path):
    reference, trades = write_released_journal(tmp_path, seed=2)
    assert len(segments(tmp_path)) > 1
    with started(tmp_path) as shard:
        engine, broken = shard.sequencer.engine, 0
        assert positions(engine) == positions(reference) != {}
        for trade in trades[-30::3]:
            shard.submit([command := BreakTrade("ADMIN", trade.match)])
            broken += TradeBroken in map(type, shard.commit(engine.state.now)[1])
            reference.apply(engine.state.now, [command])
            assert positions(engine) == positions(reference)
        assert broken
        state = shard.sequencer.save()
    for path in snapshot_files(tmp_path):
        path.unlink()
    with started(tmp_path) as shard:
        assert shard.sequencer.save() == state
    assert imports(tmp_path) == 1


def abcd(release, tmp_path, damage=False):
    """Each of a fixture's three days has one trade in ABCD, and the first day has been trimmed."""
    data, found = shutil.copytree(FIXTURES / release / "data", tmp_path / "data"), {}
    for index, folder in enumerate([data / "journal", data / "journal-1"]):
        if damage:
            oldest = segments(folder)[0]
            oldest.write_bytes(oldest.read_bytes()[:-9] + b"different")
        with started(folder, index, 2) as shard:
            found |= positions(shard.sequencer.engine)
    return {user: held for (user, _, symbol), held in found.items() if symbol == "ABCD"}


@pytest.mark.parametrize("release", ["0.1.0", "format-2", "format-3", "format-4"])
def test_a_released_folder_gets_the_positions_of_the_days_that_it_holds(release, tmp_path):
    cost = 900_000_000
    assert abcd(release, tmp_path) == {"DEMO1": (100, cost, 0), "ADMIN": (-100, -cost, 0)}


def test_a_damaged_old_day_is_left_out_and_stops_nothing(tmp_path):
    assert abcd("format-4", tmp_path, damage=True)["DEMO1"] == (50, 450_000_000, 0)


def test_positions_that_were_stored_outlast_the_trimmed_day(tmp_path):
    assert abcd("format-5", tmp_path)["DEMO1"] == (170, 1_530_000_000, 0)
