from openbell.domain.commands import AwayQuote, Cancel, ListSymbol, MassCancel, NewOrder
from openbell.domain.events import OrderRepriced
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side
from openbell.domain.times import HOUR
from openbell.domain.wording.narrator import Narrator
from openbell.matching.engine import MatchingEngine

PRICE = 1_000_000


def order(id, side):
    return NewOrder("A", "AAAA", id, "WXYZ", side, 100, PRICE, OrderTerms())


def events_of(*commands):
    return MatchingEngine().apply(10 * HOUR, [ListSymbol("WXYZ", PRICE, True), *commands])


def last_sentence(events):
    return [*filter(None, map(Narrator().tell, events))][-1]


def test_a_late_cancel_is_told_how_the_order_ended():
    buy, cancel = order("b", Side.BUY), Cancel("A", "b")
    assert last_sentence(events_of(cancel)).endswith("no open order with this id")
    assert "was cancelled before" in last_sentence(events_of(buy, cancel, cancel))
    assert "was filled before" in last_sentence(events_of(buy, order("s", Side.SELL), cancel))


def test_a_mass_cancel_names_its_sender():
    buy, own = order("b", Side.BUY), MassCancel("A/FIX", "m", all_protocols=True)
    assert last_sentence(events_of(buy, own)) == "100 cancelled by a mass cancel from A/FIX"
    operators = MassCancel("ADMIN", "m", owner="A")
    assert last_sentence(events_of(buy, operators)) == "100 cancelled by the operator ADMIN"


def test_an_order_outlives_a_repricing_that_does_not_say_what_is_open():
    """As in a journal of revision 1."""
    away = AwayQuote("feed", "WXYZ", "ARCA", 0, 0, PRICE, 100)
    events = events_of(away, order("b", Side.BUY), Cancel("A", "b"))
    [repriced] = [event for event in events if isinstance(event, OrderRepriced)]
    repriced.open = 0
    assert last_sentence(events) == "100 cancelled at its owner's request"
