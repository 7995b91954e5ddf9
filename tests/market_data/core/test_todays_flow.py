"""On random days under today's rules, subscribers know all that matching shows, and no more."""

import csv
import random
from collections import Counter
from functools import cache

import pytest

from openbell.domain import commands, events
from openbell.domain.prices import CENT, format_price
from openbell.domain.terms import HIDDEN, HOME, Cross, Peg, ShortSale, Side, State, Tif
from openbell.domain.times import DAY, HOUR
from openbell.matching.book.level import Visibility
from openbell.tools.analysis.export.day import export_day
from openbell.tools.replay.run import replay
from tests.market_data.core.market import TODAY, Market, set_rules, snapshot_of
from tests.market_data.core.test_itch_encoder import displayed
from tests.support.itch import Book, blocks

SYMBOLS = {"AAAA": ("100", {"tier_1": True}), "BBBB": ("260", {"tier_1": True})}
SEEDS = range(4)
# Short pauses and few indicators leave most of the time for orders.
RULES = {
    "luld": {"pause_seconds": 20},
    "auction_collars": {"extension_seconds": 20, "indicator_seconds": 20},
    "circuit_breakers": {"pause_seconds": 20},
    "cross_timetable": {"early_indicator_seconds": 100, "full_indicator_seconds": 100},
    "crosses": {"resume_seconds": 10},
}


def step(market, rng):
    symbol, roll = rng.choice(list(SYMBOLS)), rng.random()
    book = market.book(symbol)
    middle = book.last_sale or book.prior_close

    def price(percent=2):
        return round(middle * (1 + rng.uniform(-percent, percent) / 100) / CENT) * CENT

    if roll < 0.1:
        market.wait(rng.choice([1, 5, 20]))
    elif roll < 0.17:
        bid = price(6)
        market.run(
            commands.AwayQuote("op", symbol, "ARCA", bid, 100, bid + middle // 10_000 * 200, 100)
        )
    elif roll < 0.19:
        market.run(commands.AwayPrint("op", symbol, "ARCA", price(11), 100))
    elif roll < 0.22 and (trades := market.trades()):
        market.run(commands.BreakTrade("op", rng.choice(trades[-5:]).match))
    elif roll < 0.24:
        market.run((commands.Halt if roll < 0.223 else commands.Resume)("op", symbol))
    elif roll < 0.4:
        id = str(market.orders - rng.randrange(20))
        replace = commands.Replace("a", id, 200, rng.choice([commands.UNCHANGED, price()]))
        market.run(rng.choice([commands.Cancel("a", id), replace]))
    else:
        side = rng.choice(["buy", "sell"])
        terms = rng.choice(
            [{}, {"tif": Tif.GTC}, {"tif": Tif.IOC}, {"show": book.round_lot}, {"stop": price()}]
            + [{"peg": peg} for peg in (Peg.PRIMARY, Peg.PRIMARY, Peg.MIDPOINT)]
            + [{"flags": HIDDEN, "min_size": 100}]
        )
        if side == "sell" and rng.random() < 0.4:
            terms["short_sale"] = ShortSale.SHORT
        limit = format_price(price(rng.choice([1, 1, 8])))
        market.order(symbol, side, rng.choice([100, 140, 300]), limit, **terms)


def check(market, itch):
    expected = {}
    for engine in market.engines:
        expected |= displayed(engine, Visibility.QUOTED, Visibility.PEGGED)
        for real in engine.state.books.by_locate:
            public = market.book(real.symbol)
            quote = [
                side.quote() * (real.state is State.TRADING) for side in (real.bids, real.asks)
            ]
            assert [public.quote.bid, public.quote.ask] == quote
            for side in (Side.BUY, Side.SELL):
                assert public.away.price(side) == real.away.price(side)
            assert (itch.states[real.symbol] == "T") == (real.state is State.TRADING)
            end = engine.apply(market.now, [commands.ShowBook("op", real.symbol)])[-1]
            assert public.band_prices() == (end.reference, end.lower, end.upper)
            assert (public.short_sale_test is not None) == end.short_sale_test
    assert itch.queues() == expected


@cache
def two_days(seed):
    rng, market = random.Random(seed), Market(SYMBOLS, 1 + seed % 2, rules=set_rules(**RULES))
    for day in range(2):
        market.go_to(10 * HOUR, days=day)
        itch, read, messages = Book(), 0, list(market.feeds.sessions.values())[-1]
        for number in range(400):
            if number == 300:
                market.index_falls_to("4000" if day else "4650", 2 if day else 1)
            step(market, rng)
            for message in messages[read:]:
                itch.take(message)
            read = len(messages)
            check(market, itch)
        assert Book(snapshot_of(market.feeds.encoder)).orders == itch.orders
    return market


@pytest.mark.parametrize("seed", SEEDS)
def test_the_public_books_are_matchings_and_a_restart_changes_nothing(seed):
    market = two_days(seed)
    assert market.restarted.sessions["20261202"] == market.feeds.sessions["20261202"]
    volume = Counter()
    for each in market.events:
        if isinstance(each, events.Traded) and each.venue == HOME:
            volume[each.symbol, each.time // DAY] += each.size
        elif isinstance(each, events.TradeBroken):
            volume[each.symbol, each.time // DAY] -= each.size
    for symbol in SYMBOLS:
        assert market.book(symbol).volume == volume[symbol, market.now // DAY] > 0


def test_the_flow_reaches_every_rule():
    every = [each for seed in SEEDS for each in two_days(seed).events]
    causes = {each.cause.name for each in every if isinstance(each, events.OrderRepriced)}
    assert causes >= {"BAND", "PEG", "SHORT_SALE_TEST"}
    reasons = {each.reason.name for each in every if isinstance(each, events.StateChanged)}
    assert reasons >= {"LULD", "MARKET_WIDE", "REGULATORY"}
    crosses = {each.cross for each in every if isinstance(each, events.TradeBroken)}
    assert crosses >= {Cross.NONE, Cross.HALT}
    assert any(isinstance(each, events.StopTriggered) for each in every)


def test_such_a_day_is_exported_and_replayed(tmp_path):
    market = two_days(0)
    itch, *lobster = export_day(market.events, TODAY, (), 1, tmp_path)
    messages = blocks(itch.read_bytes())
    assert messages == market.feeds.sessions["20261201"]
    kinds = Counter(chr(each[0]) for each in messages)
    assert kinds.keys() >= set("JVWYB")

    rows = [
        row
        for path in lobster
        if "_message_" in path.name
        for row in csv.reader(path.read_text().splitlines())
    ]
    assert sum(int(row[3]) for row in rows if row[1] in "456") == Book(messages).volume > 0

    statistics = replay(itch)
    assert (statistics.messages, statistics.executions) == (len(messages), kinds["E"])
    assert statistics.skipped["broken trades"] == kinds["B"]
    assert not [why for why in statistics.skipped if "unknown" in why or "before" in why]


def test_an_export_keeps_the_orders_of_a_symbol_that_is_announced_again(tmp_path):
    market = Market({"WXYZ": "250"})
    market.order("WXYZ", "buy", 100, "249")
    market.run(commands.ListSymbol("WXYZ", 2_510_000, False, account="op"))
    market.run(commands.Cancel("a", "1"))
    assert [each.round_lot_size for each in market.itch("R")] == [100, 40]
    _, messages, _ = export_day(market.events, None, (), 1, tmp_path)
    assert [row[1] for row in csv.reader(messages.read_text().splitlines())] == ["1", "3"]
