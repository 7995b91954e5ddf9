"""Breaking trades from a tape that is packed, trimmed, saved and switched on late."""

import json
import random

import pytest

from openbell.domain import commands as do
from openbell.domain.events import BandsChanged, RequestRejected, TradeBroken, Traded
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cause, Side, State
from openbell.domain.times import DAY, HOUR, MINUTE
from openbell.matching.book.tape import BLOCK_ROWS
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot

NOW, SYMBOLS = 10 * HOUR, ("WXYZ", "ABCD")


def started(rules):
    engine = MatchingEngine()
    listings = [do.ListSymbol(symbol, 10 * DOLLAR, guard=False) for symbol in SYMBOLS]
    engine.apply(NOW, [do.SetRules(rules), *listings])
    return engine


def trade(engine, id, price, symbol="WXYZ"):
    orders = [
        do.NewOrder(side.name, "AAAA", f"é {id}", symbol, side, 100, price, OrderTerms())
        for side in (Side.BUY, Side.SELL)
    ]
    [made] = [event for event in engine.apply(NOW, orders) if isinstance(event, Traded)]
    return made


def broken(engine, match, time=NOW):
    return engine.apply(time, [do.BreakTrade("ADMIN", match)])[-1]


@pytest.mark.parametrize("restarts", [False, True])
def test_any_trade_of_several_blocks_can_be_broken(restarts):
    engine, rng = started(RuleSettings().dump()), random.Random(1)
    trades = [
        trade(engine, n, 10 * DOLLAR + n * CENT, rng.choice(SYMBOLS))
        for n in range(2 * BLOCK_ROWS + 5)
    ]
    edges = [trades[at] for at in (0, BLOCK_ROWS - 1, BLOCK_ROWS)]
    for each in edges + trades[:-12:-1]:
        if restarts:
            engine, _ = snapshot.load(snapshot.save(engine, {}))
        trades.remove(each)
        event = broken(engine, each.match)
        for name in ("symbol", "price", "size", "buy_account", "buy_id", "sell_account", "sell_id"):
            assert getattr(event, name) == getattr(each, name)
        assert event.last_sale == [t.price for t in trades if t.symbol == each.symbol][-1]
        assert broken(engine, each.match).cause is Cause.ALREADY_BROKEN


def test_old_trades_are_forgotten_but_not_the_last_sale_that_they_left():
    engine = started(RuleSettings(prints_kept=10).dump())
    kept, undone = trade(engine, "a", 11 * DOLLAR), trade(engine, "b", 12 * DOLLAR)
    assert isinstance(broken(engine, undone.match), TradeBroken)
    engine.apply(NOW, [do.AwayPrint("", "ABCD", "AWAY", DOLLAR, 100)] * (3 * BLOCK_ROWS))
    assert len(snapshot.save(engine, {})[3]) < 2 * BLOCK_ROWS * 40
    assert broken(engine, kept.match).cause is Cause.UNKNOWN_TRADE
    assert broken(engine, trade(engine, "c", 13 * DOLLAR).match).last_sale == kept.price


def test_after_an_upgrade_in_mid_day_only_later_trades_can_be_broken():
    released = json.loads(RuleSettings().dump())
    del released["prints_kept"]
    engine = started(json.dumps(released))
    before = trade(engine, "a", 11 * DOLLAR)
    engine.apply(NOW, [do.SetRules(RuleSettings().dump())])
    assert broken(engine, before.match).cause is Cause.UNKNOWN_TRADE
    assert broken(engine, trade(engine, "b", 12 * DOLLAR).match).last_sale == before.price


def test_yesterdays_trade_stands():
    engine = started(RuleSettings().dump())
    answer = broken(engine, trade(engine, "a", 11 * DOLLAR).match, DAY + NOW)
    assert (type(answer), answer.cause) == (RequestRejected, Cause.UNKNOWN_TRADE)


def test_a_trade_from_before_the_bands_is_not_taken_out_of_their_window():
    engine = started(RuleSettings().dump())
    before = trade(engine, "a", 10 * DOLLAR)
    engine.apply(NOW, [do.SetRules(RuleSettings(luld_on=True).dump())])
    for id in "bc":
        trade(engine, id, 1040 * CENT)
    broken(engine, before.match)
    moves = [each for each in engine.apply(NOW + MINUTE, []) if isinstance(each, BandsChanged)]
    assert [each.reference for each in moves] == [1040 * CENT]


def test_a_trade_from_before_the_guard_does_not_enter_its_window_at_a_break():
    engine = started(RuleSettings().dump())
    trade(engine, "a", 10 * DOLLAR)
    engine.apply(NOW, [do.ListSymbol("WXYZ", 10 * DOLLAR, guard=True)])
    broken(engine, trade(engine, "b", 12 * DOLLAR).match)
    trade(engine, "c", 12 * DOLLAR)
    assert engine.state.books.by_symbol["WXYZ"].state is State.TRADING
