"""Events carry each order's shares, and a follower is given them for a released journal too."""

import json
from collections import Counter

import pytest

from openbell.domain.commands import SetFirm, SetRules
from openbell.domain.events import (
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    StartOfDay,
    Traded,
)
from openbell.domain.terms import CancelReason
from openbell.infra.bus.first_revision import MissingShareCounts
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot
from openbell.protocols.internal.columns import EVENTS
from tests.oracle.play import play

KINDS = [OrderAccepted, Traded, OrderCancelled, OrderReplaced, OrderRepriced]


def counts(event):
    """For each order of ours that it changes: its key, and its total, filled and open shares."""
    if isinstance(event, Traded):
        for side in ("buy", "sell"):
            names = ("account", "id", "total", "filled", "open")
            account, id, *shares = (getattr(event, f"{side}_{name}") for name in names)
            if id:
                yield (account, id), *shares
    elif type(event) in KINDS:
        total = event.size if isinstance(event, OrderReplaced) else event.total
        open = event.size if isinstance(event, OrderAccepted) else event.open
        yield (event.account, event.id), total, event.filled, open


@pytest.mark.parametrize("seed", range(4))
def test_the_counts_are_those_of_a_reader_who_adds_up_the_events(seed):
    totals, fills, met = {}, {}, Counter()
    for event in (event for step in play(seed) for event in step.events):
        for key, total, filled, open in counts(event):
            if isinstance(event, OrderAccepted):
                fills[key] = 0
            if isinstance(event, OrderAccepted | OrderReplaced):
                totals[key] = event.size
            if isinstance(event, Traded):
                fills[key] += event.size
            assert (total, filled) == (totals[key], fills[key]), event
            met["filled"] += bool(filled and open)
    assert met["filled"] > 10


def run(steps, upgrade_at):
    """The same commands, under revision 1 until a restart from a snapshot."""
    engine, rules = MatchingEngine(), steps[0].command.rules
    first = json.loads(rules)
    del first["revision"]
    yield engine.apply(steps[0].time, [SetRules(json.dumps(first))])
    for number, step in enumerate(steps[1:], 1):
        if number == upgrade_at:
            engine, _ = snapshot.load(snapshot.save(engine, {}))
            firms = [each.command for each in steps if isinstance(each.command, SetFirm)]
            engine.apply(engine.state.now, [SetRules(rules), *firms])
        yield engine.apply(step.time, [step.command])


@pytest.mark.parametrize("seed", range(4))
def test_a_follower_gets_the_counts_across_an_upgrade(seed):
    steps = list(play(seed))
    counter, decremented, counted = MissingShareCounts(KINDS), set(), {}
    for step, events in zip(steps, run(steps, upgrade_at=700), strict=True):
        counter.complete(events)
        for each in events:
            if isinstance(each, OrderCancelled) and each.reason is CancelReason.SELF_TRADE:
                decremented.add((each.account, each.id))
        got, wanted = ([c for e in said for c in counts(e)] for said in (events, step.events))
        for (key, total, filled, open), true in zip(got, wanted, strict=True):
            assert (key, total, true[2] if key in decremented else filled, open) == true
            counted[key] = total, open
        for start_of_day in (each for each in events if isinstance(each, StartOfDay)):
            restated = [c for each in EVENTS.decode(start_of_day.restated) for c in counts(each)]
            last = {key: (total, open) for key, total, _, open in restated}
            assert last.items() <= counted.items()
    assert len(counted) > 300


def test_revision_1_leaves_the_counts_out_as_its_journals_do():
    said = [event for events in run(list(play(0)), upgrade_at=0) for event in events]
    kinds = {type(event) for event in said}
    assert kinds >= {OrderAccepted, Traded, OrderCancelled, OrderReplaced}
    assert {filled for event in said for _, _, filled, _ in counts(event)} == {0}
    assert {getattr(event, "total", 0) for event in said} == {0}
