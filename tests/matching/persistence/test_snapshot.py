"""An engine that is saved and loaded again and again goes on exactly as one that is not."""

import pytest

from openbell.domain.commands import Cancel, ListSymbol, NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR
from openbell.infra.storage.snapshots import state_hash
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot
from tests.oracle.play import play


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
