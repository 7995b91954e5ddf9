import csv
import json
import random
from collections import Counter
from contextlib import closing
from datetime import date
from itertools import groupby

import pytest

from openbell.domain import commands, events
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import FLASH, HIDDEN, HOME, POST_ONLY, SCAN, Side, Tif
from openbell.domain.times import DAY, HOUR, MILLISECOND, date_of, midnight
from openbell.infra.storage.journal import Journal
from openbell.market_data.core.away_venues import AwayVenues
from openbell.matching.engine import MatchingEngine
from openbell.protocols.internal.columns import EVENTS
from openbell.tools.analysis.export.day import export_day
from openbell.wire.v1.link_pb2 import Record
from tests.oracle.play import play
from tests.support.itch import Book, blocks, parse

START = midnight(date(2010, 8, 2)) + 10 * HOUR
PRICE = 1_000_000


def continuous_day():
    """Every continuous order type, with bursts of orders that share a time."""
    rng, engine, venues, now = random.Random(5), MatchingEngine(), AwayVenues(), START
    published = engine.apply(
        now, [commands.ListSymbol(name, PRICE, True) for name in ("WXYZ", "IDLE")]
    )
    for number in range(3000):
        now += rng.choice([0, 0, 1, 50, 200]) * MILLISECOND
        roll, price = rng.random(), PRICE + 100 * rng.randint(-5, 5)
        earlier, size = str(number - rng.randint(1, 30)), rng.choice([30, 100, 200, 500, 900])
        if roll < 0.15:
            command = commands.Cancel("a", earlier)
        elif roll < 0.3:
            command = commands.Replace("a", earlier, size, rng.choice([commands.UNCHANGED, price]))
        elif roll < 0.36:
            ask = rng.choice([0, price])
            command = commands.AwayQuote("feed", "WXYZ", "ARCA", 0, 0, ask, 100 if ask else 0)
        else:
            side, tif = rng.choice([Side.BUY, Side.SELL]), rng.choice([Tif.DAY] * 5 + [Tif.IOC])
            command = commands.NewOrder(
                "a", "AAAA", str(number), "WXYZ", side, size, price, OrderTerms(tif)
            )
            flags = rng.choice([0] * 6 + [HIDDEN, FLASH, SCAN, POST_ONLY])
            show = 100 if not flags and tif is Tif.DAY and roll > 0.85 else 0
            command.terms = OrderTerms(tif, flags, show)
        for event in engine.apply(now, [*venues.take_answers(), command]):
            published.append(event)
            if isinstance(event, events.AwayQuoted):
                venues.on_quote(event)
            elif isinstance(event, events.OrderRouted):
                venues.on_route(event)
    return published + engine.apply(START + 11 * HOUR, [])


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with closing(Journal(folder / "journal")) as journal:
        list(journal.recover())
        journal.append(Record(number=1, time=START, events=EVENTS.encode(continuous_day())))
    return folder


def rows(path):
    with path.open() as file:
        return list(csv.reader(file))


def runs(fills):
    """Replay makes one order of those that took liquidity at one instant, so fills can join."""
    return [(ref, sum(size for _, size in run)) for ref, run in groupby(fills, lambda f: f[0])]


@pytest.mark.parametrize("pattern", ["*.itch50", "*_message_*"])
def test_a_replay_gives_every_displayed_execution_to_the_same_order(cli, data, tmp_path, pattern):
    status, out, _ = cli("journal", "export", "--data", data, "--out", tmp_path)
    names = ["WXYZ_2010-08-02_36000000_72000000_message_10.csv"]
    names = ["2010-08-02.itch50", names[0], names[0].replace("message", "orderbook")]
    assert (status, out.splitlines()) == (0, [str(tmp_path / name) for name in names])
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    fills = [parse(m) for m in blocks((tmp_path / names[0]).read_bytes()) if m[:1] == b"E"]
    [file], trades = tmp_path.glob(pattern), tmp_path / "trades.csv"
    status, out, errors = cli("replay", file, "--json", "--trades", trades)
    assert status == 0, errors
    summary = json.loads(out)
    assert summary["same_order"] == summary["executions"] == len(fills) > 500
    assert runs((int(row[4]), int(row[3])) for row in rows(trades)[1:]) == runs(
        (fill.order_reference_number, fill.executed_shares) for fill in fills
    )


def levels(orders, depth):
    sides = {1: Counter(), -1: Counter()}
    for direction, price, size in orders.values():
        sides[direction][price] += size
    asks = sorted((+sides[-1]).items()) + [(9999999999, 0)] * depth
    bids = sorted((+sides[1]).items(), reverse=True) + [(-9999999999, 0)] * depth
    return [str(cell) for level in range(depth) for cell in asks[level] + bids[level]]


def test_lobsters_two_files_agree_on_random_days(tmp_path, monkeypatch):
    monkeypatch.setattr("openbell.tools.analysis.export.day.BUFFER_CHARS", 5000)
    kinds, halts, cross_ids = set(), set(), set()
    for seed in range(6):
        published = [event for step in play(seed) for event in step.events]
        trades = [e for e in published if isinstance(e, events.Traded) and e.venue == HOME]
        [(day, _)] = Counter(trade.time // DAY for trade in trades).most_common(1)
        feed, messages, book = export_day(
            published, date_of(day * DAY), ["WXYZ"], 3, tmp_path / str(seed)
        )
        orders, volume = {}, 0
        for message, depth in zip(rows(messages), rows(book), strict=True):
            kind, ref, size, price, direction = map(int, message[1:])
            if kind == 1:
                orders[ref] = [direction, price, size]
            elif kind <= 4:
                assert orders[ref][:2] == [direction, price]
                orders[ref][2] -= size
                assert kind == 4 or (orders[ref][2] == 0) == (kind == 3)
            elif kind == 6:
                cross_ids.add(ref)
            elif kind == 7:
                halts.add(price)
            volume += size * (kind in (4, 5, 6))
            kinds.add(kind)
            assert depth == levels(orders, 3)
        crosses = [
            m[-1:]
            for m in blocks(feed.read_bytes())
            if m[:1] + m[19:23] == b"QWXYZ" and any(m[11:19])
        ]
        assert [row[2] for row in rows(messages) if row[1] == "6"] == [
            {b"O": "-1", b"C": "-2", b"H": "-3"}[kind] for kind in crosses
        ]
        assert volume == sum(t.size for t in trades if (t.symbol, t.time // DAY) == ("WXYZ", day))
        left = Book(blocks(feed.read_bytes())).orders
        assert {ref: order[2] for ref, order in orders.items() if order[2]} == {
            ref: order[3] for ref, order in left.items() if order[0] == "WXYZ"
        }
    assert (kinds, halts) == ({1, 2, 3, 4, 5, 6, 7}, {-1, 0, 1})
    assert cross_ids == {-1, -2, -3}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--day", "2010-08-03"], "no trading day 2010-08-03; it runs from 2010-08-02 to"),
        (["--day", "Monday"], "--day: 'Monday' is not a date"),
        (["--symbol", "none"], "--symbol: NONE was not listed on 2010-08-02"),
        (["--levels", "0"], "--levels: 0 is not 1 to 200"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_file(cli, data, tmp_path, flags, cause):
    status, _, errors = cli("journal", "export", "--data", data, "--out", tmp_path, *flags)
    assert (status, errors.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert cause in errors
