import random

import pytest

from openbell.domain.commands import BreakTrade, ListSymbol, NewOrder
from openbell.domain.events import StateChanged, TradeBroken
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, State, StateReason, Tif
from openbell.domain.times import HOUR, SECOND
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.matching.engine import MatchingEngine


def trade_at(price, id):
    return [
        NewOrder("A", "AAAA", f"{side.name}{id}", "WXYZ", side, 100, price, OrderTerms(Tif.DAY))
        for side in (Side.BUY, Side.SELL)
    ]


def events_of(*prices):
    commands = [command for id, price in enumerate(prices) for command in trade_at(price, id)]
    return MatchingEngine().apply(10 * HOUR, [ListSymbol("WXYZ", prices[0], True), *commands])


def findings(events):
    monitor = HaltMonitor()
    monitor.apply(events)
    return [(each.kind, each.symbol) for each in monitor.audit.disagreements]


def test_it_catches_a_missed_pause():
    *events, pause = events_of(1_000_000, 969_900)
    assert findings([*events, pause]) == []
    assert findings(events) == [("missed", "WXYZ")]


def test_it_catches_an_invented_pause():
    pause = StateChanged(10 * HOUR, "WXYZ", State.PAUSED, StateReason.VOLATILITY_GUARD)
    assert findings([*events_of(1_000_000, 970_000), pause]) == [("invented", "WXYZ")]


@pytest.mark.parametrize(("at_100", "pauses"), [(1, False), (2, True)])
def test_a_broken_trade_leaves_the_window_and_another_at_its_price_stays(at_100, pauses):
    commands = [command for id in range(at_100) for command in trade_at(1_000_000, id)]
    commands += [BreakTrade("OP", 1), *trade_at(969_900, "last")]
    events = MatchingEngine().apply(10 * HOUR, [ListSymbol("WXYZ", 1_000_000, True), *commands])
    assert isinstance(events[-1], StateChanged) == pauses
    assert findings(events) == []
    unbroken = [event for event in events if not isinstance(event, TradeBroken)]
    assert findings(unbroken) == ([] if pauses else [("missed", "WXYZ")])


@pytest.mark.parametrize("centre", [17_500, 250_000, 500_000])
def test_it_agrees_with_matching_on_a_wild_day(centre):
    rng, engine, monitor = random.Random(centre), MatchingEngine(), HaltMonitor()
    time, pauses = 10 * HOUR, 0
    monitor.apply(engine.apply(time, [ListSymbol("WXYZ", centre, True)]))
    for id in range(1500):
        time += rng.choice([0, 5, 10, 30]) * SECOND
        events = engine.apply(time, trade_at(int(round(centre * rng.gauss(1, 0.04), -2)), id))
        pauses += sum(isinstance(e, StateChanged) and e.state is State.PAUSED for e in events)
        monitor.apply(events)
        assert monitor.market.states["WXYZ"].state is engine.state.books.by_symbol["WXYZ"].state
    assert pauses > 20
    assert monitor.audit.disagreements == []
