"""A mass cancel's edges. tests/oracle checks which orders it takes, on random flow."""

from openbell.domain.commands import AwayQuote, MassCancel, RouteAnswer
from openbell.domain.events import MassCancelled, OrderCancelled, OrderRouted
from openbell.domain.terms import SCAN, Action, RejectReason, Tif
from tests.matching.orders.test_daily_ids import NOW, engine_with, order


def cancelled(said):
    return [each.id for each in said if isinstance(each, OrderCancelled)]


def test_a_second_copy_leaves_later_orders_alone():
    engine, request = engine_with(100), MassCancel("A", "m", gateway_context="x")
    said = engine.apply(NOW, [order("A", 1, tif=Tif.DAY), request, order("A", 2, tif=Tif.DAY)])
    assert MassCancelled(NOW, "", "A", "m", 1, gateway_context="x") in said
    [answer] = engine.apply(NOW, [request])
    assert (answer.action, answer.reason) == (Action.CANCEL, RejectReason.DUPLICATE_ID)


def test_an_order_at_another_market_is_cancelled_when_it_is_back():
    engine, away = engine_with(100), AwayQuote("feed", "WXYZ", "ARCA", 0, 0, 90_000, 100)
    said = engine.apply(NOW, [away, order("A", 1, tif=Tif.DAY, flags=SCAN), MassCancel("A", "m")])
    [routed] = [each for each in said if isinstance(each, OrderRouted)]
    assert (cancelled(said), said[-1].count) == ([], 0)
    assert cancelled(engine.apply(NOW, [RouteAnswer(routed.route, 40, 0)])) == ["1"]


def test_a_user_with_no_ids_left_can_still_cancel():
    engine = engine_with(4)
    said = engine.apply(NOW, [order("A", id, tif=Tif.DAY) for id in range(3)])
    assert said[-1].reason is RejectReason.RISK
    assert cancelled(engine.apply(NOW, [MassCancel("A", "m")])) == ["0", "1"]
    assert engine.state.members.ids_spent == 2


def test_with_no_id_it_can_be_sent_again_and_has_no_answer():
    engine = engine_with(100)
    for id in "ab":
        said = engine.apply(NOW, [order("A", id, tif=Tif.DAY), MassCancel("A", "")])
        assert cancelled(said[-1:]) == [id]
