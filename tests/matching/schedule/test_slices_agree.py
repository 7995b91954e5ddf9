"""On random flow, each symbol gets the same events whether or not commands are done in slices."""

import random
from collections import Counter, defaultdict

import pytest

from openbell.domain import commands as do
from openbell.domain.events import CancelDetail, MassCancelled, OrderAccepted, OrderRouted, Traded
from openbell.domain.rules import load_settings
from openbell.matching.engine import MatchingEngine
from openbell.matching.schedule.long_work import ALL_STEPS
from openbell.protocols.internal.columns import COMMANDS
from tests.oracle.flow import Flow
from tests.oracle.today.accounts_flow import AccountsFlow

# These are numbered across the symbols, so only their order within one symbol is the same.
COUNTERS = {"ref": "ref", "buy_display_ref": "ref", "sell_display_ref": "ref"}
COUNTERS |= {name: name for name in ("match", "route", "version")}
NAMED = {do.RouteAnswer: (OrderRouted, "route"), do.BreakTrade: (Traded, "match")}


def copied(command):
    """The engine changes some commands as it runs them."""
    return COMMANDS.decode(COMMANDS.encode([command]))[0]


def bulk_cancels(events, rng):
    """For whoever sent one of the latest orders."""
    orders = [each for each in events[-50:] if isinstance(each, OrderAccepted)]
    if not orders or rng.random() < 0.8:
        return []
    order = rng.choice(orders)
    kill = [do.KillSwitch("operator", order.firm, on) for on in (True, False)]
    mass_cancel = do.MassCancel(order.account, f"all-{len(events)}", rng.choice(["", order.symbol]))
    return rng.choice([kill, [mass_cancel], [do.Disconnect(order.account)]])


def unsliced_records(flow, rng):
    """Runs of commands that share a time, and all their events."""
    engine, records, events = MatchingEngine(), [], []

    def record(time, commands):
        records.append((time, [copied(each) for each in commands]))
        said = engine.apply(time, commands)
        events.extend(said)
        flow.watch(said, [])

    record(flow.now, list(flow.set_up()))
    for _ in range(100):
        steps = [flow.next() for _ in range(6)]
        record(steps[-1][0], bulk_cancels(events, rng) + [command for _, command in steps])
    return records, events


def sliced_events(records, unsliced, rng, seen):
    engine, events = MatchingEngine(), []
    work = engine.state.work
    work.is_allowed = True

    def renumbered(command):
        """It must name the same route or trade, which has to have happened by now."""
        kind, field = NAMED[type(command)]
        for named in unsliced:
            if type(named) is kind and getattr(named, field) == getattr(command, field):
                theirs = [e for e in unsliced if type(e) is kind and e.symbol == named.symbol]
                place = [each is named for each in theirs].index(True)
                for _ in range(2):
                    ours = [e for e in events if type(e) is kind and e.symbol == named.symbol]
                    if place < len(ours):
                        setattr(command, field, getattr(ours[place], field))
                        return command
                    events.extend(engine.run([do.NextSlice(ALL_STEPS)] * work.is_busy))
        return command

    for time, commands in records:
        while (reached := engine.catch_up(time)) < time:
            events += engine.apply(reached, [do.NextSlice(rng.choice([1, 2, 5]))] * work.is_busy)
        events += engine.apply(time, [])
        for command in commands:
            if isinstance(command, do.SetRules):
                settings = load_settings(command.rules)
                settings.slice_size = 1
                command = do.SetRules(settings.dump())  # noqa: PLW2901
            given = renumbered(command) if type(command) in NAMED else command
            was_busy, waited = work.is_busy, len(engine.slices.waiting.queue)
            events += engine.run([given])
            if was_busy:
                seen["waited" if len(engine.slices.waiting.queue) > waited else "passed"] += 1
            seen.update(type(job).__name__ for job in work.jobs)
            if work.is_busy and rng.random() < 0.3:
                events += engine.apply(time, [do.NextSlice(1)])
        while work.is_busy:
            events += engine.apply(time, [do.NextSlice(1)])
    return events


def by_symbol(events):
    lines, detail = defaultdict(list), None
    for event in events:
        if isinstance(event, CancelDetail):
            detail = event
        elif (symbol := getattr(event, "symbol", "")) and not isinstance(event, MassCancelled):
            lines[symbol].append(event.fields() | {"kind": type(event).__name__, "why": detail})
            detail = None
    for rows in lines.values():
        for counter in set(COUNTERS.values()):
            cells = [(row, key) for row in rows for key in row if COUNTERS.get(key) == counter]
            ranks = {n: rank for rank, n in enumerate(sorted({row[key] for row, key in cells}))}
            for row, key in cells:
                row[key] = ranks[row[key]]
    return lines


def answers(events):
    """The answers that belong to no symbol, for each account in order."""
    lines = defaultdict(list)
    for event in events:
        is_answer = isinstance(event, MassCancelled) or getattr(event, "symbol", None) == ""
        if is_answer:
            lines[event.account].append(event)
    return lines


def check(make_flow, seeds):
    seen = Counter()
    for seed in [seed for seed in seeds if len(make_flow(seed).symbols) > 1]:
        records, unsliced = unsliced_records(make_flow(seed), random.Random(seed))
        sliced = sliced_events(records, unsliced, random.Random(seed), seen)
        ours, theirs = by_symbol(sliced), by_symbol(unsliced)
        assert ours.keys() == theirs.keys()
        for symbol, rows in theirs.items():
            for at, (one, other) in enumerate(zip(ours[symbol], rows, strict=True)):
                assert one == other, f"seed {seed}, event {at} of {symbol}"
        assert answers(sliced) == answers(unsliced), f"seed {seed}"
    assert seen.keys() == {"_SweepJob", "_CancelJob", "waited", "passed"}


@pytest.mark.parametrize("make_flow", [Flow, AccountsFlow])
def test_each_symbol_gets_the_same_events(make_flow):
    check(make_flow, range(12))


@pytest.mark.long
@pytest.mark.parametrize("make_flow", [Flow, AccountsFlow])
def test_each_symbol_gets_the_same_events_on_more_seeds(make_flow):
    check(make_flow, range(12, 200))
