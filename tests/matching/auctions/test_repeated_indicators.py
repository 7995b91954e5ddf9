"""An indicator that is repeated is the one that pricing the cross afresh would give."""

from openbell.domain.commands import AwayPrint, Cancel, ListSymbol, NewOrder
from openbell.domain.events import ImbalanceIndicator
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import HIDDEN, Side, Tif
from openbell.domain.times import HOUR, MINUTE, SECOND
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot

FIRST = 15 * HOUR + 50 * MINUTE


def order(id, side, price, **terms):
    return NewOrder("A", "AAAA", id, "WXYZ", side, 100, price, OrderTerms(**terms))


def test_any_change_shows_in_the_next_indicator():
    engine = MatchingEngine()
    on_close = order("c", Side.BUY, 0, tif=Tif.CLOSE)
    engine.apply(FIRST - MINUTE, [ListSymbol("WXYZ", 100_000, False), on_close])
    changes = [
        [],
        [order("h", Side.SELL, 101_000, tif=Tif.DAY, flags=HIDDEN)],
        [],
        [order("s", Side.SELL, 100_500, tif=Tif.DAY)],
        [AwayPrint("feed", "WXYZ", "ARCA", 99_000, 100)],
        [Cancel("A", "s")],
        [Cancel("A", "h")],
    ]
    prices = []
    for at, commands in enumerate(changes):
        due = FIRST + at * 5 * SECOND
        engine.apply(due - SECOND, commands)
        fresh, _ = snapshot.load(snapshot.save(engine, {}))
        [indicator] = engine.apply(due, [])
        assert isinstance(indicator, ImbalanceIndicator)
        assert [indicator] == fresh.apply(due, [])
        prices.append(indicator.price)
    assert prices == [0, 101_000, 101_000, 100_500, 100_500, 101_000, 0]
