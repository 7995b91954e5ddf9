"""The ledger's edges. tests/oracle checks it on random flow."""

import random
from itertools import count

import pytest

import openbell as ob
from openbell.domain import commands as do
from openbell.domain.events import PositionSet, Traded
from openbell.domain.orders import OrderTerms
from openbell.domain.positions import LedgerPosition
from openbell.domain.prices import DOLLAR, MAX_PRICE, MAX_SIZE
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Side, Tif
from openbell.domain.times import DAY, HOUR
from openbell.infra.config.load import to_config
from openbell.matching.book.tape import BLOCK_ROWS
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot

MILLION, GTC = 1_000_000, OrderTerms(Tif.GTC)


class Market:
    def __init__(self, **rules):
        self.engine, self.now, self._ids = MatchingEngine(), 10 * HOUR, count()
        self.set_rules(**rules)
        self.run(*(do.ListSymbol(name, 10 * DOLLAR, guard=False) for name in ("WXYZ", "ABCD")))

    def run(self, *commands):
        return self.engine.apply(self.now, list(commands))

    def set_rules(self, **rules):
        return self.run(do.SetRules(RuleSettings(**rules).dump()))

    def trade(self, buyer, seller, size, price, symbol="WXYZ"):
        """The buyer makes, and the seller takes."""
        id = next(self._ids)
        orders = [
            do.NewOrder(who, who[0] * 4, f"{side}-{id}", symbol, side, size, price, GTC)
            for who, side in ((buyer, Side.BUY), (seller, Side.SELL))
        ]
        [match] = [each.match for each in self.run(*orders) if isinstance(each, Traded)]
        return match

    def restart(self):
        self.engine, _ = snapshot.load(snapshot.save(self.engine, {}))

    def positions(self, **chosen):
        return {
            (user, symbol): (each.size, each.basis, each.realized, each.fees)
            for user, _, symbol, each in self.engine.state.ledger.rows(**chosen)
        }

    def mark(self):
        return self.engine.state.ledger.mark(self.engine.state.books.by_symbol["WXYZ"])


def test_average_cost_across_protocols_and_through_zero():
    market = Market(maker_fee=-2000, taker_fee=2950)
    market.trade("A", "B", 100, 10 * DOLLAR)
    market.trade("A/FIX", "B", 300, 12 * DOLLAR)
    market.trade("B", "A/OUCH", 100, 13 * DOLLAR)
    assert market.positions()["A", "WXYZ"] == (300, 3450 * MILLION, 150 * MILLION, -505_000)
    market.trade("B", "A", 500, 11 * DOLLAR)
    assert market.positions() == {
        ("A", "WXYZ"): (-200, -2200 * MILLION, 0, 970_000),
        ("B", "WXYZ"): (200, 2200 * MILLION, 0, -20_000),
    }


@pytest.mark.parametrize("size", [3, -3, 7, -7, (1 << 30) - 1, 1 << 30, -(1 << 40)])
@pytest.mark.parametrize("cost", [10, 999_999_937, (1 << 61) - 1, 1 << 61, 1 << 90])
def test_closing_part_takes_the_nearest_share_of_the_basis(size, cost):
    sign, closed = size // abs(size), min(abs(size) - 1, MAX_SIZE)
    position = LedgerPosition(size, sign * cost)
    position.fill(-sign * closed, MAX_PRICE, 0)
    assert abs(2 * (position.basis * size - sign * cost * position.size)) <= abs(size)
    assert position.cash_flow() == sign * (closed * MAX_PRICE * 100 - cost)


@pytest.mark.parametrize(
    ("trades", "sizes", "prices"),
    [
        (BLOCK_ROWS + 60, (1, 999), (9 * DOLLAR, 11 * DOLLAR)),
        (300, (MAX_SIZE - 99, MAX_SIZE), (MAX_PRICE - 9 * DOLLAR, MAX_PRICE)),
    ],
    ids=["several blocks", "beyond 64 bits"],
)
def test_broken_trades_leave_exactly_what_there_would_be_without_them(trades, sizes, prices):
    rng, rules = random.Random(trades), {"maker_fee": -2000, "taker_fee": 2950}
    market, without = Market(**rules), Market(**rules)
    undone, matches = rng.sample(range(trades), 12), []
    for number in range(trades):
        pair = rng.choice(["AB", "AB", "AB", "AC", "CB", "BA", "AA"])
        terms = rng.randint(*sizes), rng.randint(*prices) // 100 * 100, rng.choice(["WXYZ", "ABCD"])
        matches.append(market.trade(*pair, *terms))
        if number not in undone:
            without.trade(*pair, *terms)
    market.set_rules(maker_fee=5)  # A break gives back what was charged at the time.
    for number in undone:
        if number % 2:
            market.restart()
        market.run(do.BreakTrade("ADMIN", matches[number]))
    assert market.positions() == without.positions()
    assert (market.positions()["A", "WXYZ"][1] > 1 << 63) == (sizes[1] == MAX_SIZE)


def test_what_is_kept_for_breaks_goes_with_the_tape():
    market = Market(prints_kept=10)
    for _ in range(3 * BLOCK_ROWS):
        last = market.trade("A", "B", MAX_SIZE, MAX_PRICE)
    about, rows = market.engine.state.tape.save()
    assert len(about["large_bases"]) == 2 * BLOCK_ROWS
    assert len(rows) < 100 * BLOCK_ROWS
    market.run(do.BreakTrade("ADMIN", last))
    size = (3 * BLOCK_ROWS - 1) * MAX_SIZE
    assert market.positions()["A", "WXYZ"] == (size, size * MAX_PRICE * 100, 0, 0)


def test_the_mark_is_the_last_sale_that_stands_however_old():
    market = Market()
    assert market.mark() == 10 * DOLLAR
    market.now = 17 * HOUR  # Too late for the official close.
    market.trade("A", "B", 100, 12 * DOLLAR)
    market.now = 3 * DAY + 10 * HOUR
    market.run()
    market.restart()
    assert market.mark() == 12 * DOLLAR
    match = market.trade("A", "B", 100, 11 * DOLLAR)
    assert market.mark() == 11 * DOLLAR
    market.run(do.BreakTrade("ADMIN", match))
    assert market.mark() == 12 * DOLLAR


def test_rows_are_chosen_by_user_firm_and_symbol():
    market = Market()
    market.trade("A1", "B", 100, 10 * DOLLAR)
    market.trade("A2", "A1", 100, 10 * DOLLAR, "ABCD")
    assert list(market.positions(user="A1")) == [("A1", "WXYZ"), ("A1", "ABCD")]
    assert list(market.positions(firm="AAAA", symbol="WXYZ")) == [("A1", "WXYZ")]
    assert list(market.positions(user="B", firm="BBBB", symbol="WXYZ")) == [("B", "WXYZ")]
    assert market.positions(user="B", firm="AAAA") == market.positions(user="C") == {}


def test_trades_made_while_positions_are_off_never_count():
    market = Market()
    market.trade("A", "B", 100, 10 * DOLLAR)
    before = market.positions()
    market.set_rules(positions_on=False)
    uncounted = market.trade("A", "B", 50, 11 * DOLLAR)
    restated = [each for each in market.set_rules() if isinstance(each, PositionSet)]
    assert [(each.user, each.size) for each in restated] == [("A", 100), ("B", -100)]
    market.run(do.BreakTrade("ADMIN", uncounted))
    assert market.positions() == before


def test_fees_come_from_the_config():
    config = to_config({"fees": {"maker": "-$0.002", "taker": "0.00295"}})
    assert config.setup_commands(1)[0].rules == RuleSettings(maker_fee=-2000, taker_fee=2950).dump()


@pytest.mark.parametrize(
    ("fee", "problem"),
    [("0.0000001", "finer than"), ("30", "dollars a share"), ("3 mils", "not an amount")],
)
def test_a_bad_fee_is_named(fee, problem):
    with pytest.raises(ob.OpenbellError, match=f"fees.taker.*{problem}"):
        ob.Exchange(config={"fees": {"taker": fee}})
