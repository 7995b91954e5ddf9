"""The console's view of a symbol, from updates of the feed."""

from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross, Session, State, StateReason
from openbell.domain.times import HOUR, MILLISECOND, MINUTE
from openbell.tools.console.symbol_view import SymbolView
from openbell.wire.v1.feed_pb2 import Update

TEN = 10 * HOUR


def watched(guarded):
    """A function that applies an update and returns the view."""
    view = SymbolView("WXYZ", RuleSettings(luld_on=not guarded), 1_000_000, guarded)

    def after(time=TEN, **update):
        view.apply(Update(time_ns=time, **update))
        return view.view(time, 0)

    after(session={"session": Session.REGULAR})
    return after


def test_the_bands_hold_until_a_pause_which_an_extension_lengthens():
    after = watched(guarded=False)
    assert after(bands={"lower": "95.00", "upper": "105.00"})["band"] == (950_000, 1_050_000)
    paused = after(state={"state": State.PAUSED, "reason": StateReason.LULD})
    assert (paused["band"], paused["pauses"][0]["due"] * MILLISECOND) == (None, TEN + 5 * MINUTE)
    collar = {"lower": "85.50", "upper": "105.00", "extension": 1}
    extended = after(TEN + 5 * MINUTE, auction_collar=collar)
    assert extended["pauses"][0]["due"] * MILLISECOND == TEN + 10 * MINUTE
    assert extended["collars"] == {"lower": 855_000, "upper": 1_050_000, "any_second": False}


def test_a_breaker_pauses_for_its_own_time_and_a_late_pause_lasts_until_the_close():
    after = watched(guarded=False)
    after(state={"state": State.PAUSED, "reason": StateReason.MARKET_WIDE})
    after(TEN + 15 * MINUTE, state={"state": State.TRADING})
    view = after(15 * HOUR + 46 * MINUTE, state={"state": State.PAUSED, "reason": StateReason.LULD})
    assert [each["due"] * MILLISECOND for each in view["pauses"]] == [TEN + 15 * MINUTE, 16 * HOUR]


def test_a_broken_trade_leaves_the_tape_the_last_sale_and_the_guards_band():
    after = watched(guarded=True)
    for match in (1, 2):
        before = after(sale={"match": match, "size": 100, "price": "100", "cross": Cross.OPEN})
    assert after(sale={"match": 3, "size": 100, "price": "102"})["band"] != before["band"]
    after(broken={"match": 3, "size": 100, "last_sale": "100"})
    view = after(broken={"match": 2, "size": 100, "last_sale": "100"})
    assert (view["last"], view["band"]) == (1_000_000, before["band"])
    assert [(row["price"], row["size"]) for row in view["tape"]] == [(1_000_000, 100)]
