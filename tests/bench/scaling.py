"""How the core's cost grows. Each case is timed small and large, alternately."""

import gc
import random
import time

from openbell.domain.commands import AwayQuote, Cancel, ListSymbol, NewOrder
from openbell.domain.events import Traded
from openbell.domain.orders import shared_terms
from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, MINUTE, SECOND
from openbell.matching.engine import MatchingEngine
from tests.bench.flow import make_flow
from tests.bench.report import compared, span

MID = 100 * DOLLAR
ROUNDS = 7
BATCH = 256
TIMED = 20_000


def order(id, side, size, price, tif=Tif.DAY, symbol="S0", min_size=0):
    return NewOrder(
        "DEMO1", "AAAA", str(id), symbol, side, size, price, shared_terms(tif, 0, 0, min_size)
    )


def engine_at(time, symbols=1):
    engine = MatchingEngine()
    engine.apply(time, [ListSymbol(f"S{n}", MID, guard=True) for n in range(symbols)])
    return engine


def timed(engine, now, batches):
    """Seconds, and the trades made."""
    gc.collect()
    seconds = trades = 0
    for batch in batches:
        began = time.perf_counter()
        events = engine.apply(now, batch)
        seconds += time.perf_counter() - began
        trades += sum(isinstance(event, Traded) for event in events)
    return seconds, trades


def in_batches(commands):
    return [commands[start : start + BATCH] for start in range(0, len(commands), BATCH)]


def cross(count, tif, start, ready, done):
    """The mean of as many crosses as make 100,000 orders.

    All are entered before any runs. Otherwise a small cross alone would find its orders still in
    the processor's cache, which no real one does.
    """
    engines = [engine_before_cross(count, tif, start, ready) for _ in range(100_000 // count)]
    gc.collect()
    began = time.perf_counter()
    results = [engine.apply(done, []) for engine in engines]
    seconds = time.perf_counter() - began
    for events in results:
        assert sum(isinstance(event, Traded) for event in events) > count // 4
    return seconds / len(engines)


def engine_before_cross(count, tif, start, ready):
    rng, engine = random.Random(count), engine_at(start)
    orders = [AwayQuote("", "S0", "AWAY", MID - CENT, 100, MID + CENT, 100)]
    for id in range(count):
        price = rng.choice([0, MID + rng.randint(-50, 50) * CENT])
        side, lots = rng.choice([Side.BUY, Side.SELL]), rng.randint(1, 20)
        minimum = 100 if tif is Tif.NXT and id % 10 == 0 else 0
        orders.append(order(id, side, 100 * lots, price, tif, min_size=minimum))
    engine.apply(start, orders)
    engine.apply(ready, [])
    return engine


def closing_cross(orders):
    return cross(orders, Tif.CLOSE, 15 * HOUR, 16 * HOUR - SECOND, 16 * HOUR)


def reference_price_cross(orders):
    return cross(orders, Tif.NXT, 10 * HOUR, 10 * HOUR, 10 * HOUR + 46 * MINUTE)


def guard(in_window):
    """Prices rise steadily, which is the worst case: the guard's window must keep every one."""

    def trade(id, price):
        return [order(f"s{id}", Side.SELL, 100, price), order(f"b{id}", Side.BUY, 100, price)]

    engine, base = engine_at(10 * HOUR), 100_000 * DOLLAR
    for n in range(in_window):
        engine.apply(10 * HOUR, trade(n, base + n * CENT))
    flow = [each for n in range(in_window, in_window + 1000) for each in trade(n, base + n * CENT)]
    seconds, trades = timed(engine, 10 * HOUR, in_batches(flow))
    assert trades == 1000
    return seconds


def order_and_cancel(listed, traded=None):
    """An order and its cancel, spread evenly over the symbols traded."""
    rng, engine = random.Random(1), engine_at(10 * HOUR, listed)
    flow = []
    for id in range(TIMED):
        symbol = f"S{rng.randrange(traded or listed)}"
        flow.append(order(id, Side.BUY, 100, MID - rng.randint(1, 5) * CENT, symbol=symbol))
        flow.append(Cancel("DEMO1", str(id)))
    return timed(engine, 10 * HOUR, in_batches(flow))[0]


def book_of(resting):
    engine = engine_at(10 * HOUR)
    for start in range(0, resting, 10_000):
        engine.apply(10 * HOUR, [resting_order(n) for n in range(start, start + 10_000)])
    return engine


def deep_cancel(resting):
    """Cancels of orders picked at random from the whole book."""
    cancels = [Cancel("DEMO1", str(n)) for n in random.Random(1).sample(range(resting), 5000)]
    return timed(book_of(resting), 10 * HOUR, in_batches(cancels))[0]


def commands_on_a_deep_book(resting):
    """The same flow of short-lived orders, on top of a book of this many over 2,000 prices."""
    engine = book_of(resting)
    commands = [
        Cancel("DEMO1", f"{step.id:08}")
        if step.kind == "cancel"
        else order(
            f"{step.id:08}",
            Side.BUY if step.buy else Side.SELL,
            step.size,
            step.price,
            Tif.IOC if step.kind == "ioc" else Tif.DAY,
        )
        for step in make_flow(100_000)
    ]
    return timed(engine, 10 * HOUR, in_batches(commands))[0]


def resting_order(n):
    away = (7 + n // 2 % 1000) * CENT
    return order(n, Side.BUY, 100, MID - away) if n % 2 else order(n, Side.SELL, 100, MID + away)


CASES = [
    ("Closing Cross, 100,000 orders", closing_cross, 100_000, 10_000),
    ("Reference Price Cross, 100,000 orders", reference_price_cross, 100_000, 10_000),
    ("A trade, 100,000 in the guard's window", guard, 100_000, 100),
    ("An order, 8,000 symbols listed", lambda listed: order_and_cancel(listed, 10), 8000, 10),
    ("An order, 8,000 symbols traded evenly", order_and_cancel, 8000, 10),
    ("A command, 1,000,000 orders resting", commands_on_a_deep_book, 1_000_000, 10_000),
    ("A cancel, of any of 1,000,000 orders", deep_cancel, 1_000_000, 10_000),
]


def main():
    for name, case, large, small in CASES:
        rounds = [(case(large), case(small)) for _ in range(ROUNDS)]
        compared(name, f"the same with {small:,}", rounds, span)
