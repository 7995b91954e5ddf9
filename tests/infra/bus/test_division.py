"""Which gateways are sent an event, and what stands for it at the others."""

import pytest

from openbell.domain import events
from openbell.domain.accounts import Account
from openbell.domain.omitted import OmittedEvents, count_events
from openbell.domain.orders import OrderTerms
from openbell.domain.shards import place_of
from openbell.domain.terms import (
    Action,
    CancelReason,
    Cause,
    Cross,
    RejectReason,
    ShortSale,
    Side,
    Tif,
)
from openbell.gateway.native.drop_copy import OrderFirms
from openbell.gateway.registry import PORTS
from openbell.infra.bus.division import Division, EventDivider, with_omitted

FIRMS = {"A": "AAAA", "B": "CCCC", "C": "BBBB"}
TRADERS = {user: place_of(firm, 3) for user, firm in FIRMS.items()}
EVERYONE = [0, 1, 2]


def accepted(account, id="x", firm=None, tif=Tif.DAY, **terms):
    firm = firm or FIRMS[account[0]]
    terms = OrderTerms(tif, **terms)
    return events.OrderAccepted(0, "WXYZ", account, id, firm, 1, Side.SELL, 100, 1, terms)


def cancelled(account, id="x", open=0):
    return events.OrderCancelled(0, "WXYZ", account, id, 1, open, CancelReason.USER, 1, 0)


def traded(buyer, seller):
    buy, sell = (buyer, buyer and "x", 0, 0), (seller, seller and "x", 0, 0)
    return events.Traded(0, "WXYZ", 1, 1, 1, Side.BUY, Cross.NONE, *buy, *sell)


def rejected(action, reason):
    return events.RequestRejected(0, "", "A", "x", action, reason)


def readers(*record, open_orders=()):
    """For each event, the parts that have it."""
    divider = EventDivider(Division(TRADERS, 3), list(open_orders))
    parts = divider.divide([*record, cancelled("A", "last")])
    return [
        [at for at, part in enumerate(parts) if any(each is event for each in part.events)]
        for event in record
    ]


def test_a_trade_goes_to_the_gateway_of_each_side():
    trades = traded("A", "C/OUCH"), traded("B", "B/FIX"), traded("", "C"), traded("A", "ADMIN")
    assert readers(*trades) == [[0, 2], [1], [2], EVERYONE]


def test_a_detail_goes_with_its_cancel_and_every_gateway_can_count_decrements():
    plain, decrement = events.CancelDetail(Cause.MASS_CANCEL), events.CancelDetail(Cause.DECREMENT)
    record = plain, cancelled("B"), decrement, cancelled("C"), cancelled("C")
    assert readers(*record) == [[1], [1], EVERYONE, EVERYONE, [2]]


def test_a_rejection_that_shards_answer_together_goes_to_every_gateway():
    record = [
        rejected(Action.ORDER, RejectReason.DUPLICATE_ID),
        rejected(Action.CANCEL, RejectReason.DUPLICATE_ID),
        rejected(Action.ADMIN, RejectReason.UNAVAILABLE),
    ]
    assert readers(*record) == [[0], EVERYONE, EVERYONE]


@pytest.mark.parametrize(
    "order",
    [
        accepted("A", firm="BBBB"),
        accepted("A/FIX", tif=Tif.GTC),
        accepted("A", short_sale=ShortSale.SHORT, stop=1),
    ],
)
def test_a_shared_order_is_in_every_part_until_it_ends_even_if_matching_restarts(order):
    account = order.account
    life = cancelled(account, open=1), cancelled(account, "y"), traded("B", account)
    expected = [EVERYONE, [0], EVERYONE, [0]]
    assert readers(order, *life, cancelled(account)) == [EVERYONE, *expected]
    assert readers(*life, cancelled(account), open_orders=[order]) == expected


def test_a_risk_follows_the_orders_of_its_own_traders_and_for_its_own_firms():
    own = [accepted("C"), accepted("C", firm="AAAA"), accepted("ADMIN", firm="BBBB")]
    others = [accepted("A"), accepted("A/FIX", tif=Tif.GTC), accepted("ADMIN", firm="AAAA")]
    assert Division(TRADERS, 3).without_other_orders(others + own, 2) == own


def test_a_part_counts_the_native_reports_that_it_leaves_out():
    record = [accepted("A"), accepted("B/OUCH"), traded("A", "C"), traded("A", "A")]
    record += [traded("", "C"), traded("A", "ADMIN"), cancelled("A")]
    divider = EventDivider(Division(TRADERS, 3), [])
    for _ in range(2):
        parts = divider.divide(record)
        counts = [dict(zip(p.omitted_accounts, p.omitted_reports, strict=True)) for p in parts]
        assert counts == [{"C": 1}, {"A": 4, "C": 2}, {"A": 3}]
    assert divider.divide([*record, events.StartOfDay(0, b"")]) == []


def test_a_drop_copy_keeps_nothing_of_another_gateways_orders():
    firms = OrderFirms({"A": Account("A", "AAAA", False, drop_copy=True)})
    orders = [accepted("B"), accepted("A", firm="BBBB"), accepted("ADMIN", firm="AAAA")]
    firms.apply(orders)
    assert [firms.is_for("AAAA", each, each.account, "x") for each in orders] == [
        False,
        False,
        True,
    ]
    assert not firms.is_for("CCCC", orders[0], "B", "x")


def test_a_drop_copy_is_not_shown_a_rejection_for_a_later_order_in_the_same_batch():
    firms = OrderFirms({"A": Account("A", "AAAA", False, drop_copy=True)})
    why = Action.ORDER, RejectReason.RISK
    before, after = (events.RequestRejected(0, "", "ADMIN", "x", *why) for _ in range(2))
    firms.apply([before, accepted("ADMIN", firm="AAAA"), after])
    assert [firms.is_for("AAAA", each, "ADMIN", "x") for each in (before, after)] == [False, True]


def test_what_is_left_out_is_counted_where_it_stood():
    notice, own = events.KillSwitched(0, "", "AAAA", True), cancelled("B")
    public = events.OrderReduced(0, "WXYZ", 1, 1)
    record = [accepted("A"), public, traded("A", "C"), notice, own, events.CancelDetail()]
    part = EventDivider(Division(TRADERS, 3), []).divide([*record, cancelled("C")])[1]
    read = with_omitted(part.events, part.omitted)
    assert read == [OmittedEvents(2, 3), notice, own, OmittedEvents(2, 1)]
    assert count_events(read) == 6


def test_a_gateway_follows_the_kinds_that_are_counted_and_none_that_is_in_no_part():
    follows = {kind.__name__ for port in PORTS for kind in port.follows}
    counted = "Accepted Cancelled Flashed Replaced Repriced Routed"
    assert follows >= {f"Order{each}" for each in counted.split()}
    others = "CancelDetail NoteJournaled RequestRejected ReserveRefilled StopTriggered Traded"
    assert follows >= set(others.split())
    unsent = "AwayPrinted AwayQuoted FlashEnded OrderAdded OrderReduced RouteCompleted"
    assert follows.isdisjoint(unsent.split())
