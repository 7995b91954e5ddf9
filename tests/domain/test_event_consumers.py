"""No consumer of matching's events can overlook a kind of event.

A consumer is any module that tells events apart by their class. It ends its docstring with the
kinds that it ignores on purpose:

    Ignored events: AwayPrinted, OrderFlashed, Settled.

The kinds that it handles are read from its code, so they cannot be claimed falsely. Between them
the two lists must name every kind, once. So a new kind fails here until someone has decided what
each consumer does with it, and a new consumer fails until it has been through the kinds.
"""

import ast
import re
import sys
from pathlib import Path

import pytest

from openbell.domain import events
from openbell.domain.accounts import Limits
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.protocols.internal.columns import EVENTS
from openbell.risk.core.engine import RiskEngine

PACKAGE = Path(__file__).parents[2] / "services" / "openbell"
KINDS = {
    kind.__name__
    for kind in events.EngineEvent.__subclasses__()
    if kind.__module__.startswith(events.__name__)
}

# These look for particular kinds, and a new kind would be none of their business.
LOOKUPS = {
    "domain/follower.py": "notes a barrier, and passes every other kind on",
    "gateway/event_splitter.py": "sorts the frequent kinds, and gives any other to every port",
    "gateway/id_directory.py": "looks for the answer to a new order",
    "gateway/native/drop_copy.py": "notes the firm of an operator's order, until it ends",
    "gateway/native/operator_queue.py": "looks for the rejection of an operator's request",
    "gateway/native/report_sequencer.py": "addresses whatever reports.py can write",
    "infra/bus/first_revision.py": "completes old records, which hold no new kind",
    "infra/bus/market_wide.py": "drops repeats, and passes every other kind on",
    "infra/bus/merger.py": "looks for the start of day",
    "market_data/core/feed_encoder.py": "encodes the feed builder's updates, and refuses any other",
    "matching/auctions/indicators.py": "takes any event in a symbol for a change",
    "matching/schedule/engine_clock.py": "asks whether a command traded or routed",
    "matching/sequencer.py": "looks for the start of day",
    "matching/orders/ops.py": "looks back for an order's acceptance",
    "protocols/internal/frequent_tables.py": "encodes the frequent kinds, and table.py the rest",
    "matching/history/events.py": "passes every kind on",
    "tools/analysis/accounts/fills.py": "lists trades, with their orders' firms",
    "tools/analysis/history/explain.py": "gives the narrator every event that names the order",
    "tools/cli/commands/admin/trades.py": "lists the day's trades",
    "tools/scenarios/run.py": "looks for the rejection of a break",
    "tools/scenarios/narration.py": "gives the narrator every event",
}


def kinds_handled(source):
    """The kinds that `source` names in `isinstance`, in `case`, in a comparison or as keys."""
    tree = ast.parse(source)
    names = {}  # What each kind is called in this module, as `Traded` or `events.Traded`.
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                path, name = f"{node.module}.{alias.name}", alias.asname or alias.name
                if path.startswith(events.__name__) and alias.name in KINDS:
                    names[name] = alias.name
                elif path.startswith(events.__name__):
                    names |= {f"{name}.{kind}": kind for kind in KINDS}
        elif isinstance(node, ast.Import):
            for alias in node.names:
                if alias.name.startswith(events.__name__):
                    names |= {f"{alias.asname or alias.name}.{kind}": kind for kind in KINDS}
    constants = {
        ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target): node.value
        for node in tree.body
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value
    }

    def kinds_in(expression):
        for node in ast.walk(expression):
            if isinstance(node, ast.Name | ast.Attribute):
                text = ast.unparse(node)
                if text in names:
                    yield names[text]
                elif text in constants:
                    yield from kinds_in(constants[text])

    return {
        kind for node in ast.walk(tree) for test in class_tests(node) for kind in kinds_in(test)
    }


def class_tests(node):
    """The expressions that a node compares an object's class with."""
    match node:
        case ast.Call(ast.Name("isinstance"), [_, classes]) | ast.MatchClass(classes):
            return [classes]
        case ast.Compare(_, _, others):
            return [other for other in others if not isinstance(other, ast.Call)]
        case ast.Dict(keys):
            return [key for key in keys if key]
    return []


def kinds_ignored(source):
    docstring = ast.get_docstring(ast.parse(source)) or ""
    return set(re.findall(r"\w+", docstring.partition("Ignored events:")[2]))


def problems(source):
    handled, ignored = kinds_handled(source), kinds_ignored(source)
    found = {
        "neither handled nor listed under 'Ignored events:'": KINDS - handled - ignored,
        "listed as ignored, but handled": handled & ignored,
        "listed as ignored, but not a kind of event": ignored - KINDS,
    }
    return [f"{what}: {', '.join(sorted(kinds))}." for what, kinds in found.items() if kinds]


SOURCES = {str(path.relative_to(PACKAGE)): path.read_text() for path in PACKAGE.rglob("*.py")}
DISPATCHERS = {
    path
    for path, source in SOURCES.items()
    if "events" in source and (kinds_handled(source) or kinds_ignored(source))
}
CONSUMERS = sorted(DISPATCHERS - LOOKUPS.keys())


@pytest.mark.parametrize("path", CONSUMERS)
def test_a_consumer_handles_or_names_every_kind(path):
    assert problems(SOURCES[path]) == []


def test_every_lookup_still_looks_for_events():
    assert LOOKUPS.keys() - DISPATCHERS == set()


@pytest.mark.parametrize(
    "folder",
    [
        "risk",
        "halt_monitor",
        "market_data",
        "matching",
        "gateway/native",
        "gateway/ouch",
        "gateway/fix",
        "domain/wording",
        "tools/analysis",
    ],
)
def test_the_known_consumers_are_found(folder):
    assert [path for path in CONSUMERS if path.startswith(f"{folder}/")]


def test_the_kinds_are_those_that_cross_the_wire():
    assert len(EVENTS.kinds_of([getattr(events, kind) for kind in KINDS])) == len(KINDS) > 20


@pytest.mark.parametrize(
    "follower",
    [HaltMonitor(), FeedBuilder(), RiskEngine({"AAAA": Limits(exposure=1)})],
    ids=lambda f: f.service,
)
def test_a_follower_subscribes_to_the_kinds_that_it_handles(follower):
    """The other kinds are never decoded for it, so their branches would not run."""
    path = type(follower).__module__.removeprefix("openbell.").replace(".", "/") + ".py"
    assert kinds_handled(SOURCES[path]) <= {kind.__name__ for kind in follower.follows}


def test_a_new_kind_fails_every_consumer(monkeypatch):
    monkeypatch.setattr(sys.modules[__name__], "KINDS", KINDS | {"NewKind"})
    assert {tuple(problems(SOURCES[path])) for path in CONSUMERS} == {
        ("neither handled nor listed under 'Ignored events:': NewKind.",)
    }


def consumer(code, ignored):
    return (
        f'"""Ignored events: {", ".join(ignored)}."""\n'
        "from openbell.domain import events\n"
        "from openbell.domain.events import Traded as Fill\n" + code
    )


@pytest.mark.parametrize(
    "code",
    [
        "isinstance(event, Fill)",
        "isinstance(event, (int, events.Traded))",
        "match event:\n case events.Traded(): pass",
        "type(event) is Fill",
        "kind = type(event)\nkind == Fill",
        "WANTED = {Fill}\ntype(event) in WANTED",
        "HANDLERS = {Fill: print}",
    ],
)
def test_each_way_to_dispatch_counts_as_handling(code):
    assert problems(consumer(code, KINDS - {"Traded"})) == []
    assert problems(consumer(code, KINDS)) == ["listed as ignored, but handled: Traded."]


@pytest.mark.parametrize("code", ["def on(trade: Fill): pass", "Fill()", "FOLLOWS = [Fill]"])
def test_a_mere_mention_does_not_count_as_handling(code):
    [problem] = problems(consumer(code, KINDS - {"Traded"}))
    assert problem.startswith("neither handled") and problem.endswith(": Traded.")
