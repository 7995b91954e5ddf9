"""Runs a seeded flow through the engine, with the halt-monitor's core following it."""

from collections import namedtuple

from openbell.domain import commands, events
from openbell.domain.times import format_time
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot
from tests.oracle.flow import Flow

RUN_LENGTH = 1000

# `book` is the answer to ShowBook, by symbol and bids first. `pauses` are the halt-monitor's.
# `ledger` is the engine's own, and changes with the next step.
Step = namedtuple("Step", "time command events book pauses ledger")


def play(seed, make_flow=Flow, restarts=()):
    """After each command whose number is in `restarts`, the engine goes on from a snapshot."""
    flow, engine, monitor = make_flow(seed), MatchingEngine(), HaltMonitor()
    for command in flow.set_up():
        said = engine.apply(flow.now, [command])
        monitor.apply(said)
        flow.watch(said, [])
        yield Step(flow.now, command, said, [], [], engine.state.ledger)
    for number in range(RUN_LENGTH):
        time, command = flow.next()
        said = engine.apply(time, [command])
        if isinstance(command, commands.SetRules):  # Bands start in the record after it.
            said += engine.apply(time, [])
        if number in restarts:
            engine, _ = snapshot.load(snapshot.save(engine, {}))
        monitor.apply(said)
        pauses = monitor.react()
        assert monitor.band_audit.disagreements == []
        flow.watch(said, pauses)
        book = []
        for symbol in flow.symbols:
            shown = engine.apply(flow.now, [commands.ShowBook("operator", symbol)])
            lines = [line for line in shown if isinstance(line, events.RestingOrder)]
            book += sorted(lines, key=lambda line: line.side)
        yield Step(time, command, said, book, pauses, engine.state.ledger)


def story(seed, steps):
    lines = [f"  {format_time(step.time)} {step.command}" for step in steps[-12:]]
    return "\n".join([f"seed {seed}, command {len(steps)}. The last commands:", *lines])
