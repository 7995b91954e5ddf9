"""A cascade of stops or pegs is bounded work for one record, and goes on whole in later ones."""

import pytest

from openbell.domain import commands as do
from openbell.domain import events
from openbell.domain.follower import BARRIER_SERVICES
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import SCAN, CancelReason, Peg, Side, Tif
from openbell.domain.times import DAY, HOUR
from openbell.matching.book.peg_index import PegMarket
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot
from openbell.matching.sequencer import Sequencer

NOW, MID, LIMIT = 10 * HOUR, 100 * DOLLAR, 10


def order(id, side, price=0, symbol="WXYZ", **terms):
    return do.NewOrder("A", "AAAA", str(id), symbol, side, 100, price, OrderTerms(**terms))


def quote(bid, ask=MID + DOLLAR):
    return do.AwayQuote("", "WXYZ", "AWAY", bid, 100, ask, 100)


def ids(said, kind):
    return [event.id for event in said if isinstance(event, kind)]


def started(engine=None, limit=LIMIT):
    engine = engine or MatchingEngine()
    listings = [do.ListSymbol(symbol, MID, guard=False) for symbol in ("WXYZ", "ABCD")]
    engine.apply(NOW, [do.SetRules(RuleSettings(cascade_limit=limit).dump()), *listings])
    return engine


def with_chain_of_stops(engine, length=35):
    """Each stop trades at the price that triggers the next. Returns the order that starts them."""
    for n in range(length + 1):
        engine.apply(NOW, [order(f"b{n}", Side.BUY, MID - n * CENT)])
    for n in range(length):
        engine.apply(NOW, [order(n, Side.SELL, MID // 2, stop=MID - n * CENT)])
    return order("first", Side.SELL, MID)


def with_pegs(engine, count=35):
    engine.apply(NOW, [quote(MID), *(order(n, Side.BUY, peg=Peg.PRIMARY) for n in range(count))])
    return quote(MID + CENT)


CASCADES = pytest.mark.parametrize(
    ("set_up", "kind"),
    [(with_chain_of_stops, events.StopTriggered), (with_pegs, events.OrderRepriced)],
)


@CASCADES
def test_another_symbol_trades_before_it_has_finished(set_up, kind):
    engine = started()
    other = [order("x", Side.BUY, MID, "ABCD"), order("y", Side.SELL, MID, "ABCD")]
    said = engine.apply(NOW, [set_up(engine), *other])
    assert ids(said, kind) == [str(n) for n in range(LIMIT)]
    assert (type(said[-1]), said[-1].symbol) == (events.Traded, "ABCD")
    later = []
    while engine.has_backlog():
        later.append(ids(engine.apply(NOW, []), kind))
    assert later == [[str(n) for n in range(at, min(at + LIMIT, 35))] for at in (10, 20, 30)]


@CASCADES
def test_in_pieces_and_across_restarts_it_gives_the_same_events_as_whole(set_up, kind):
    whole, engine = started(limit=1000), started()
    expected = whole.apply(NOW, [set_up(whole)])
    said = engine.apply(NOW, [set_up(engine)])
    for _ in range(3):
        engine, _ = snapshot.load(snapshot.save(engine, {}))
        assert engine.has_backlog()
        said += engine.apply(NOW, [])
    assert said == expected and not engine.has_backlog()


@CASCADES
def test_matching_makes_records_for_it_with_no_command_or_timer(set_up, kind):
    sequencer = Sequencer()
    engine = started(sequencer.engine)
    engine.apply(NOW, [set_up(engine)])
    while sequencer.has_work(NOW):
        sequencer.seal(NOW)
    assert sequencer.head == 3


@CASCADES
def test_a_barrier_waits_for_its_end(set_up, kind):
    engine = started(limit=2)
    said = engine.apply(NOW, [set_up(engine), do.Barrier("A", "done", 0)])
    while not ids(said, events.Settled):
        round = [event.round for event in said if isinstance(event, events.BarrierRound)][-1]
        said += engine.apply(NOW, [do.BarrierAck(name, round) for name in BARRIER_SERVICES])
    assert len(ids(said, kind)) == 35


@CASCADES
def test_a_queued_order_can_be_cancelled(set_up, kind):
    engine = started()
    said = engine.apply(NOW, [set_up(engine), do.Cancel("A", "34")])
    assert (said[-1].id, said[-1].reason) == ("34", CancelReason.USER)
    while engine.has_backlog():
        said += engine.apply(NOW, [])
    assert ids(said, kind) == [str(n) for n in range(34)]


def test_stops_that_are_still_queued_at_night_enter_in_the_morning():
    engine = started()
    stops = [order(n, Side.BUY, DOLLAR, stop=MID, tif=Tif.GTC) for n in range(15)]
    sale = do.AwayPrint("", "WXYZ", "AWAY", MID, 100)
    said = engine.apply(NOW, [*stops, sale, do.MoveClock("A", 21 * HOUR)])
    assert len(ids(said, events.StopTriggered)) == LIMIT and not engine.has_backlog()
    assert ids(engine.apply(22 * HOUR, []), events.StopTriggered) == []
    assert len(ids(engine.apply(DAY + 8 * HOUR, []), events.StopTriggered)) == 5


@pytest.mark.parametrize(
    "idle",
    [
        {"side": Side.SELL, "peg": Peg.PRIMARY},
        {"side": Side.BUY, "peg": Peg.PRIMARY, "price": MID - DOLLAR},
        {"side": Side.BUY, "peg": Peg.MIDPOINT, "price": MID},
        {"side": Side.BUY, "peg": Peg.PRIMARY, "offset": 5 * DOLLAR},  # Held at the away offer.
    ],
)
def test_a_quote_change_does_not_look_at_the_pegs_that_stay(idle):
    engine = started(limit=1000)
    engine.apply(NOW, [quote(MID), *(order(n, **idle) for n in range(20))])
    engine.apply(NOW, [order("moves", Side.BUY, peg=Peg.PRIMARY)])
    book = engine.state.books.by_symbol["WXYZ"]
    [pegs] = engine.state.rules.by_key["pegs"]._pegs.values()
    was, now = PegMarket(book), PegMarket(book)
    now.bid += CENT
    found = pegs.bids.affected(was, now) + pegs.asks.affected(was, now)
    assert [each.id for each in found] == ["moves"]


def test_a_stop_that_is_moved_still_routes_when_it_arrives():
    engine = started()
    stop = order("s", Side.SELL, MID, stop=MID - DOLLAR, flags=SCAN)
    moved, sale = do.Replace("A", "s", 0, 0, stop=MID), do.AwayPrint("", "WXYZ", "AWAY", MID, 100)
    assert ids(engine.apply(NOW, [quote(MID), stop, moved, sale]), events.OrderRouted) == ["s"]


@pytest.mark.parametrize(("change", "fires"), [({}, True), ({"stop": MID + CENT}, False)])
def test_a_queued_stop_waits_again_only_if_its_stop_price_is_moved(change, fires):
    engine = started(limit=1)
    stops = [order(id, Side.BUY, DOLLAR, stop=MID) for id in "ab"]
    sale = do.AwayPrint("", "WXYZ", "AWAY", MID, 100)
    engine.apply(NOW, [*stops, sale, do.Replace("A", "b", 200, 0, **change)])
    assert ids(engine.apply(NOW, []), events.StopTriggered) == ["b"] * fires
