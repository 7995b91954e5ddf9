import dataclasses
import random
from collections import Counter

import pytest

from openbell.domain import commands as do
from openbell.domain.events import (
    BandsChanged,
    LimitStateChanged,
    StartOfDay,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import DOLLAR, nearest_tick
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cause, Mark, Peg, Side, StateReason, Tif
from openbell.domain.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.matching.engine import MatchingEngine
from openbell.protocols.internal.columns import EVENTS

START = 10 * HOUR
LULD = RuleSettings(luld_on=True, breakers_on=True)


def order(id, side, price, size=100, symbol="WXYZ", **terms):
    return do.NewOrder("A", "AAAA", str(id), symbol, side, size, price, OrderTerms(**terms))


def records(*steps):
    """Matching's events for a tier 1 symbol at $100. A step is the seconds, and then commands."""
    engine, listing = MatchingEngine(), do.ListSymbol("WXYZ", 100 * DOLLAR, False, tier_1=True)
    steps = [(0, do.SetRules(LULD.dump()), listing), *steps]
    return [engine.apply(START + seconds * SECOND, commands) for seconds, *commands in steps]


def away_print(price):
    return do.AwayPrint("A", "WXYZ", "ARCA", price * DOLLAR, 100)


def findings(records, spoil=lambda event: event):
    monitor = HaltMonitor()
    for events in records:
        monitor.apply([spoilt for event in events if (spoilt := spoil(event))])
    return [(each.kind, (each.time - START) // SECOND) for each in monitor.band_audit.disagreements]


def change(kind, when, **changes):
    """Spoils the events of one kind and second. With no changes, it drops them."""

    def spoil(event):
        if not isinstance(event, kind) or event.time != START + when * SECOND:
            return event
        return changes and dataclasses.replace(event, **changes)

    return spoil


MEAN_MOVES = [(1, away_print(102)), (40, away_print(102))]
DOUBLING = 5 * 3600 + 35 * 60
LIMIT_DOWN = [(1, order(1, Side.SELL, 95 * DOLLAR)), (20, away_print(95))]


@pytest.mark.parametrize(
    ("steps", "spoil", "found"),
    [
        (MEAN_MOVES, change(BandsChanged, 30), [("wrong_bands", 30)]),
        (MEAN_MOVES, change(BandsChanged, 30, lower=968_900), [("wrong_bands", 30)]),
        (MEAN_MOVES, change(BandsChanged, 30, upper=1_071_100), [("wrong_bands", 30)]),
        (MEAN_MOVES, change(BandsChanged, 30, reference=1_020_100), [("wrong_bands", 30)]),
        (MEAN_MOVES, change(BandsChanged, 30, time=START + 29 * SECOND), [("wrong_bands", 29)]),
        (
            [(DOUBLING + 1, away_print(100))],
            change(BandsChanged, DOUBLING),
            [("wrong_bands", DOUBLING)],
        ),
        ([(1, away_print(100))], change(BandsChanged, 0), [("wrong_bands", 0)]),
        (LIMIT_DOWN, change(StateChanged, 16), [("missed_pause", 16)]),
        (LIMIT_DOWN, change(LimitStateChanged, 1), [("invented_pause", 16)]),
        (LIMIT_DOWN, change(StateChanged, 16, time=START + 15 * SECOND), [("invented_pause", 15)]),
    ],
)
def test_it_catches_each_fault_once(steps, spoil, found):
    assert findings(records(*steps)) == []
    assert findings(records(*steps), spoil) == found


@pytest.mark.parametrize(("band", "beyond"), [(950_000, 949_900), (1_050_000, 1_050_100)])
def test_it_catches_a_trade_outside_the_bands(band, beyond):
    story = records((1, order(1, Side.BUY, band), order(2, Side.SELL, band)))
    assert findings(story) == []
    [trade] = [event for event in story[-1] if isinstance(event, Traded)]
    trade.price = beyond
    assert findings(story) == [("trade_outside", 1)]


def test_a_broken_trade_leaves_the_mean():
    trade = (1, order(1, Side.BUY, 103 * DOLLAR), order(2, Side.SELL, 103 * DOLLAR))
    story = records(trade, (2, do.BreakTrade("OP", 1)), (40, away_print(100)))
    assert findings(story) == []
    assert findings(story, change(TradeBroken, 2)) == [("wrong_bands", 30)]


def test_the_mean_may_be_taken_just_after_a_reopening_in_the_same_second():
    halt = (15, do.Halt("OP", "WXYZ"), do.Resume("OP", "WXYZ"), away_print(98))
    story = records(halt, (320, away_print(98)))
    causes = [event.cause for event in story[-1] if isinstance(event, BandsChanged)]
    assert causes == [Cause.NO_REOPENING_PRINT, Cause.MEAN_MOVED]
    assert findings(story) == []


class WildMarket:
    """Random orders, prints and operators' commands, with prices that often reach the bands."""

    CLOSES = (6000, 7500, 9990, 30_000, 30_100, 2_490_000, 12_000_000)
    STEPS = (0, 0, 0, 250, 500, 1000, 1000, 3000, 15_000, 30_000)

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.engine = MatchingEngine()
        self.time = rng.choice([9 * HOUR + 28 * MINUTE, 10 * HOUR + 40 * MINUTE, 15 * HOUR])
        self.listings = {name: self.listing(name) for name in ("AAA", "BBB")}
        self.ids = 0

    def listing(self, name):
        rng = self.rng
        return do.ListSymbol(
            name,
            rng.choice(self.CLOSES),
            guard=name == "BBB",
            sp500=rng.random() < 0.2,
            halted=rng.random() < 0.1,
            tier_1=rng.random() < 0.5,
            luld_exempt=rng.random() < 0.1,
        )

    def config(self):
        rng = self.rng
        rules = dataclasses.replace(
            LULD,
            luld_on=rng.random() < 0.9,
            luld_double_all=rng.random() < 0.5,
            luld_tier_1_bps=rng.choice([500, 225]),
            luld_window_ns=rng.choice([20, 300]) * SECOND,
            luld_age_ns=rng.choice([2500 * MILLISECOND, 30 * SECOND]),
            luld_pause_ns=rng.choice([10, 300]) * SECOND,
            auction_extension_ns=20 * SECOND,
            auction_indicator_ns=5 * SECOND,
            breaker_pause_ns=MINUTE,
            resume_ns=10 * SECOND,
            round_lots_on=rng.random() < 0.5,
            orders_in_halt=True,
        )
        if rng.random() < 0.4:
            name = rng.choice(["AAA", "BBB", "CCC"])
            old = self.listings.get(name)
            new = self.listings[name] = self.listing(name)
            new.prior_close = old.prior_close if old and rng.random() < 0.7 else new.prior_close
        return [do.SetRules(rules.dump()), *self.listings.values()]

    def record(self):
        rng = self.rng
        self.time += rng.choice(self.STEPS) * MILLISECOND
        if rng.random() < 0.004:
            times = [9 * HOUR + 29 * MINUTE, 15 * HOUR + 34 * MINUTE, 15 * HOUR + 58 * MINUTE]
            self.time += (rng.choice(times) - self.time) % DAY
        if rng.random() < 0.01:
            return self.config()
        return [self.command() for _ in range(rng.randint(1, 3))]

    def command(self):
        rng, state, name = self.rng, self.engine.state, self.rng.choice([*self.listings])
        book, side = state.books.by_symbol[name], rng.choice([Side.BUY, Side.SELL])
        centre = book.reference or book.last_sale or book.prior_close
        price = nearest_tick(int(centre * rng.gauss(1, rng.choice([0.01, 0.04, 0.12]))))
        size, roll = rng.choice([1, 40, 99, 100, 100, 300]), rng.random()
        self.ids += 1
        if roll < 0.62:
            soon = {"lifetime": rng.choice([1, 2, 10, 15, 40]) * SECOND}
            terms = rng.choice(
                [soon, soon, soon, {"tif": Tif.IOC}, {"stop": centre}, {"peg": Peg.MIDPOINT}]
            )
            return order(self.ids, side, price, size, name, **terms)
        if roll < 0.66:
            return order(self.ids, side, price, 100, name, tif=rng.choice([Tif.NXT, Tif.OPEN]))
        if roll < 0.78:
            return do.AwayPrint("OP", name, "ARCA", price + rng.choice([0, 50]), size)
        if roll < 0.82:
            bid = rng.choice([0, min(price, centre)])
            return do.AwayQuote("OP", name, "ARCA", bid, 100, nearest_tick(centre * 21, 20), 100)
        if roll < 0.92:
            return do.BreakTrade("OP", max(1, state.last_match - rng.randrange(4)))
        if roll < 0.93:
            return do.SetMark("OP", name, Mark.PRIOR_CLOSE, price)
        if roll < 0.935:
            return do.SetIndex("OP", rng.choice([5000, 5000, 4600, 4600, 4300, 3900]) * DOLLAR)
        return do.Halt("OP", name) if roll < 0.94 else do.Resume("OP", name)


def play(seed, steps):
    """Returns what happened. At each start of day, a second monitor starts from that alone."""
    market, monitors, seen = WildMarket(seed), [HaltMonitor()], Counter()
    commands = market.config()
    for _ in range(steps):
        events = market.engine.apply(market.time, commands)
        for monitor in monitors:
            monitor.apply(events)
        for at, event in enumerate(events):
            if isinstance(event, StartOfDay):
                monitors[1:] = [HaltMonitor()]
                monitors[1].apply(EVENTS.decode(event.restated))
                monitors[1].apply(events[at:])
            elif isinstance(event, BandsChanged):
                seen[event.cause] += 1
            elif isinstance(event, StateChanged):
                seen[event.reason.name] += 1
            elif isinstance(event, Traded | TradeBroken):
                seen[type(event)] += 1
        for monitor in monitors:
            assert monitor.band_audit.disagreements + monitor.audit.disagreements == [], seed
        assert vars_of(monitors[0].market) == vars_of(monitors[-1].market), seed
        commands = monitors[0].react() or market.record()
    return seen


def vars_of(market):
    states = {name: (each.state, each.reason) for name, each in market.states.items()}
    return states, market.limit_states, market.breaker_level, market.index


def test_it_agrees_with_matching_on_wild_days():
    seen = sum((play(seed, 1000) for seed in range(6)), Counter())
    causes = [
        Cause.PRIOR_CLOSE,
        Cause.CROSS_PRICE,
        Cause.MEAN_MOVED,
        Cause.LIMIT_STATE_ENDED,
        Cause.WIDTH_CHANGED,
        Cause.NO_REOPENING_PRINT,
        Cause.LAST_SALE,
    ]
    assert [e for e in [*causes, *StateReason.__members__, TradeBroken] if not seen[e]] == []
