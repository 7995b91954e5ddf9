"""What today's rules cost the core, and how the cost of pegs and stops grows."""

import gc
import random
import time
from dataclasses import replace
from datetime import date

from openbell.domain.commands import AwayPrint, AwayQuote, Cancel, ListSymbol, NewOrder, SetRules
from openbell.domain.events import OrderRepriced, StopTriggered, Traded
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.terms import Peg, ShortSale, Side, Tif
from openbell.domain.times import HOUR, MILLISECOND
from openbell.infra.config.rules import RulesSection
from openbell.matching.engine import MatchingEngine
from tests.bench.flow import MID, make_flow
from tests.bench.report import compared, micros, span

BATCH = 256
ROUNDS = 9
NOW = 10 * HOUR
FILINGS = RulesSection().settings(None)
TODAY = RulesSection().settings(date(2026, 12, 1))
RESTING = 100_000


def engine_with(settings, prior_close=MID):
    """The guard stays on beside the bands, so today's rules are charged for all that they add."""
    engine = MatchingEngine()
    engine.apply(NOW, [SetRules(settings.dump()), ListSymbol("WXYZ", prior_close, guard=True)])
    return engine


def order(id, side, size, price, **terms):
    return NewOrder("DEMO1", "AAAA", str(id), "WXYZ", side, size, price, OrderTerms(**terms))


def quote(bid, ask):
    return AwayQuote("", "WXYZ", "AWAY", bid, 100, ask, 100)


def plain_flow(commands, seed=1):
    terms = {"limit": OrderTerms(), "ioc": OrderTerms(Tif.IOC)}
    for step in make_flow(commands, seed):
        if step.kind == "cancel":
            yield Cancel("DEMO1", str(step.id))
        else:
            side = Side.BUY if step.buy else Side.SELL
            fields = side, step.size, step.price, terms[step.kind]
            yield NewOrder("DEMO1", "AAAA", str(step.id), "WXYZ", *fields)


def mixed_flow(commands, seed=1):
    """The same, with half the sells marked short, and away quotes, prints, and market orders."""
    rng, short = random.Random(seed), {}
    for at, command in enumerate(plain_flow(commands, seed)):
        if isinstance(command, NewOrder) and command.side is Side.SELL and rng.random() < 0.5:
            tif = command.terms.tif
            command.terms = short.setdefault(tif, OrderTerms(tif, short_sale=ShortSale.SHORT))
        yield command
        roll = rng.random()
        if roll < 0.05:
            yield quote(MID - rng.randint(5, 9) * CENT, MID + rng.randint(5, 9) * CENT)
        elif roll < 0.07:
            yield AwayPrint("", "WXYZ", "AWAY", MID + rng.randint(-3, 3) * CENT, 100)
        elif roll < 0.08:
            market = order(f"m{at}", rng.choice([Side.BUY, Side.SELL]), 100, 0)
            market.collar_amount, market.collar_bps = TODAY.collar_amount, TODAY.collar_bps
            yield market


def cost_of_rules(flow):
    """Each round's seconds with today's rules and with the filings'. The two engines take each
    batch in turn, so that the machine's changes of speed fall on both alike.
    """
    commands = list(flow)
    batches = [commands[start : start + BATCH] for start in range(0, len(commands), BATCH)]
    gc.freeze()
    rounds = []
    for _ in range(ROUNDS):
        engines, seconds, shares = [engine_with(TODAY), engine_with(FILINGS)], [0, 0], [0, 0]
        for number, batch in enumerate(batches):
            for which in (number % 2, 1 - number % 2):
                began = time.perf_counter()
                events = engines[which].apply(NOW + number * 100 * MILLISECOND, batch)
                seconds[which] += time.perf_counter() - began
                shares[which] += sum(each.size for each in events if isinstance(each, Traded))
        assert shares[0] == shares[1] > 0
        rounds.append(seconds)
    gc.unfreeze()
    return rounds


def market_with(idle):
    """It has this many pegs and as many stops, none of which the timed commands reach.

    A third of the pegs follow the offer. The others follow the bid or the midpoint, and stand at
    their caps.
    """
    engine, rng = engine_with(replace(TODAY, cascade_limit=RESTING)), random.Random(1)
    commands = [quote(MID, MID + DOLLAR)]
    for n in range(idle):
        far = rng.randint(1, 4000) * CENT
        if n % 3 == 0:
            peg = order(f"p{n}", Side.SELL, 100, 0, peg=Peg.PRIMARY, offset=far)
        elif n % 3 == 1:
            peg = order(f"p{n}", Side.BUY, 100, MID - far, peg=Peg.PRIMARY)
        else:
            peg = order(f"p{n}", Side.BUY, 100, MID - far, peg=Peg.MIDPOINT)
        side, stop = (Side.BUY, 2 * MID + n * CENT) if n % 2 else (Side.SELL, MID // 2 - far)
        commands += [peg, order(f"s{n}", side, 100, 0, stop=stop)]
    engine.apply(NOW, commands)
    return engine


def _timed(engine, commands, kind):
    gc.collect()
    seconds = count = 0
    for command in commands:
        began = time.perf_counter()
        events = engine.apply(NOW, [command])
        seconds += time.perf_counter() - began
        count += sum(isinstance(event, kind) for event in events)
    return seconds, count


def peg_moves(idle, moving):
    """Seconds for each peg that a change of the bid moves."""
    engine, changes = market_with(idle), max(20_000 // moving, 2)
    engine.apply(NOW, [order(n, Side.BUY, 100, 0, peg=Peg.PRIMARY) for n in range(moving)])
    quotes = [quote(MID + (1 - n % 2) * CENT, MID + DOLLAR) for n in range(changes)]
    seconds, moved = _timed(engine, quotes, OrderRepriced)
    assert moved == changes * moving
    return seconds / moved


def stop_triggers(idle, firing):
    """Seconds for each stop that a print triggers. Each then rests as a limit order."""
    engine, prints = market_with(idle), max(2000 // firing, 1)
    stops = [
        order(n, Side.BUY, 100, MID - DOLLAR, stop=MID + (1 + n // firing) * CENT)
        for n in range(prints * firing)
    ]
    engine.apply(NOW, stops)
    rising = [AwayPrint("", "WXYZ", "AWAY", MID + (1 + n) * CENT, 100) for n in range(prints)]
    seconds, fired = _timed(engine, rising, StopTriggered)
    assert fired == prints * firing
    return seconds / fired


GROWTH = [  # Each case's arguments, large and then small.
    ("A peg's move, 100,000 of each resting", "100 of each", peg_moves, (RESTING, 10), (100, 10)),
    ("A peg's move, 100,000 at once", "100 at once", peg_moves, (0, RESTING), (0, 100)),
    ("A stop, 100,000 of each resting", "100 of each", stop_triggers, (RESTING, 10), (100, 10)),
    ("A stop, 100,000 at once", "100 at once", stop_triggers, (0, RESTING), (0, 100)),
]


def main():
    for name, flow in [("plain", plain_flow), ("mixed", mixed_flow)]:
        rounds = cost_of_rules(flow(200_000))
        compared(f"Today's rules, {name} flow", "the filings' rules", rounds, span)
    for name, against, case, large, small in GROWTH:
        rounds = [(case(*large), case(*small)) for _ in range(5)]
        compared(name, f"the same, {against}", rounds, micros)
