"""An engine that is saved and loaded again and again goes on exactly as one that is not."""

import gzip
import json
from base64 import b64decode
from pathlib import Path

import pytest

from openbell.domain.commands import Cancel, ListSymbol, NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR
from openbell.infra.storage.snapshots import state_hash
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.wire.v1.commands_pb2 import Commands
from openbell.wire.v1.events_pb2 import Events
from tests.oracle.play import play

PROTO = {
    table.name: table for batch in (Commands, Events) for table in batch.DESCRIPTOR.nested_types
}


@pytest.mark.parametrize("seed", range(8))
def test_on_random_days(seed):
    engine = MatchingEngine()
    for count, step in enumerate(play(seed)):
        assert engine.apply(step.time, [step.command]) == step.events
        if count % 7 == 0:
            parts = snapshot.save(engine, {})
            engine, _ = snapshot.load(parts)
            assert snapshot.save(engine, {}) == parts
    assert count > 500


def test_the_hash_covers_queue_order_and_nothing_that_was_only_looked_up():
    def hashed(*ids, more=()):
        engine = MatchingEngine()
        orders = [
            NewOrder("A", "AAAA", id, "WXYZ", Side.BUY, 100, 90_000, OrderTerms(Tif.DAY))
            for id in ids
        ]
        engine.apply(10 * HOUR, [ListSymbol("WXYZ", 100_000, guard=True), *orders, *more])
        return state_hash(snapshot.save(engine, {}))

    assert hashed("a", "b") == hashed("a", "b", more=[Cancel("NOBODY", "x")]) != hashed("b", "a")


def earlier_states():
    """Released snapshots, each with the records that followed it. They are never made again.

    Those of version 2 have pending routes with deferred cancels, a delayed Reference Price Cross,
    the guard's windows, a move of the clock and reserve orders. Those of version 4 have the state
    of each of today's rules.
    """
    paths = sorted(Path(__file__).parents[2].glob("fixtures/format-*-engine-states.json.gz"))
    return [each for path in paths for each in json.loads(gzip.decompress(path.read_bytes()))]


@pytest.mark.parametrize("earlier", earlier_states(), ids=lambda each: " ".join(each["has"]))
def test_an_earlier_releases_snapshot_goes_on_as_it_did_there(earlier):
    engine, _ = snapshot.load([b64decode(part) for part in earlier["snapshot"]])
    for time, commands, events in earlier["records"]:
        given = COMMANDS.decode(b64decode(commands))
        assert engine.apply(engine.catch_up(time), given) == EVENTS.decode(b64decode(events))


def test_the_stored_messages_keep_their_field_names():
    """A snapshot stores these by name. To rename one, add it to `snapshot._ATTRIBUTES`."""
    stored = {
        key: {snapshot._KEYS.get(name, name) for name in PROTO[kind.__name__].fields_by_name}
        for key, kind in snapshot._MESSAGES.items()
    }
    released = {
        "AwayQuoted": "time symbol venue version bid bid_size ask ask_size",
        "Barrier": "account id until",
        "BeginMove": "account time memo",
        "Cancel": "account id owner keep memo",
        "ListSymbol": "symbol prior_close guard sp500 halted listed_elsewhere account "
        "tier_1 luld_exempt",
        "MarketWideHalt": "level time index",
        "Pause": "symbol print_time triggering_price tripping_price",
        "RouteAnswer": "route filled left",
        "SetCalendar": "seed weekends_off holidays early_closes",
        "SetShard": "index count",
    }
    for key, names in released.items():
        assert set(names.split()) <= stored[key]
