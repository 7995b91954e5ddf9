from decimal import Decimal

import pytest

from openbell.domain.accounts import Limits
from openbell.domain.commands import NewOrder, PreTradeReject, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.protocols.internal.columns import COMMANDS
from openbell.risk.core.engine import RiskEngine
from openbell.risk.relay import Relay
from openbell.wire.v1.link_pb2 import Batch, LinkFrame
from tests.support.one_symbol import OneSymbol, summarize

LIMITS = {"ANON": {"max_order_size": "1,000", "max_order_value": "$5,000"}}


@pytest.mark.parametrize(
    ("size", "price", "reason"),
    [
        *((size, "10.00", "bad_size") for size in (0, -1, 1_000_000, 2**62, 2**70)),
        *((100, p, "bad_price") for p in ("1.155", "0.29015", "0", "-1", "200000", "abc", "")),
        *((100, Decimal(p), "bad_price") for p in ("NaN", "Infinity", "1e999999")),
    ],
)
def test_a_bad_order_is_rejected_and_the_next_one_works(size, price, reason):
    wxyz = OneSymbol()
    assert wxyz.buy("b", size, price) == [f"rejected b {reason}"]
    assert wxyz.buy("b", 100, "10.00") == []


@pytest.mark.parametrize("price", ["0.0001", "0.29", "0.2901", "1.15", "199999.99"])
def test_a_good_price_comes_back_unchanged(price):
    wxyz = OneSymbol()
    wxyz.buy("b", 999_999, price)
    assert wxyz.book() == ([f"b 999999@{price}"], [])


def test_a_refusal_names_the_limit_and_the_numbers():
    wxyz = OneSymbol(firms=LIMITS)
    assert wxyz.buy("big", 1001, "1.00") == ["rejected big risk"]
    assert wxyz.last[0].detail == "1,001 shares is over ANON's max_order_size of 1,000"
    assert wxyz.buy("dear", 500, "10.01") == ["rejected dear risk"]
    assert wxyz.last[0].detail == (
        "500 shares at $10.01 is $5,005.00, over ANON's max_order_value of $5,000.00"
    )
    assert wxyz.buy("at-both", 1000, "5.00") == []
    assert wxyz.buy("other-firm", 5000, "5.00", firm="BBBB") == []


def test_a_market_order_is_valued_at_the_reference_price():
    wxyz = OneSymbol(firms=LIMITS)
    assert wxyz.buy("m1", 500) == ["cancelled m1 500 unfilled"]
    wxyz.trade_at("10.01")
    assert wxyz.buy("m2", 500) == ["rejected m2 risk"]


def test_a_replace_cannot_get_round_a_limit():
    wxyz = OneSymbol(firms=LIMITS)
    wxyz.buy("b", 400, "10.00")
    assert wxyz.replace("b", size=501) == wxyz.replace("b", price="12.51") == ["rejected b risk"]
    assert wxyz.replace("b", price="5.00") == ["replaced b 400@5.00"]
    assert wxyz.replace("b", size=1000) == ["replaced b 1000@5.00"]


def order(price):
    return NewOrder("A", "AAAA", "b", "WXYZ", Side.BUY, 100, price, OrderTerms(Tif.DAY))


def test_nor_can_two_replaces_that_are_still_in_flight():
    commands = [order(100_000), Replace("A", "b", 200, 0), Replace("A", "b", 0, 200_000)]
    RiskEngine({"AAAA": Limits(order_value=3000 * 10_000)}).check(commands, 1)
    assert [type(command) for command in commands] == [NewOrder, Replace, PreTradeReject]


def frame(seq, *commands):
    batch = Batch(sender="gateway", incarnation=1, seq=seq, commands=COMMANDS.encode(commands))
    return LinkFrame(batch=batch).SerializeToString()


def relayed(relay, data):
    return relay.check(data)[1]


def test_the_relay_stamps_once_and_in_order():
    risk_engine, journaled = RiskEngine({}), SequenceTracker()
    risk_engine.references.latest = {"WXYZ": 123_400}
    relay = Relay([risk_engine], [journaled])
    assert relayed(relay, frame(2, order(100_000))) is None

    stamped = relayed(relay, frame(1, order(0)))
    batch = LinkFrame.FromString(stamped).batch
    [market] = COMMANDS.decode(batch.commands)
    assert (market.collar_amount, market.collar_bps, market.reference) == (2500, 500, 123_400)

    risk_engine.references.latest = {"WXYZ": 1}
    assert relayed(relay, frame(1, order(0))) == stamped
    assert relayed(relay, frame(2, order(100_000))) == frame(2, order(100_000))
    journaled.take(batch)
    relay.release(0, batch)
    assert relayed(relay, frame(1, order(0))) is None


def test_exposure_follows_fills_cancels_and_replaces():
    wxyz = OneSymbol(firms={"AAAA": {"max_exposure": 3000}})
    assert wxyz.buy("b1", 200, "10.00", firm="AAAA") == []
    assert wxyz.sell("s1", 100, "10.01", firm="AAAA") == ["rejected s1 risk"]
    assert wxyz.last[0].detail == (
        "$1,001.00 on top of $2,000.00 in open orders is over AAAA's max_exposure of $3,000.00"
    )
    wxyz.sell("other", 150, "10.00")
    assert wxyz.replace("b1", size=451) == ["rejected b1 risk"]
    assert wxyz.replace("b1", size=450) == ["replaced b1 300@10.00"]
    assert wxyz.buy("b2", 1, "0.01", firm="AAAA") == ["rejected b2 risk"]
    wxyz.cancel("b1")
    assert wxyz.buy("b1", 300, "10.00", firm="AAAA") == ["rejected b1 duplicate_id"]
    assert wxyz.buy("b3", 300, "10.00", firm="AAAA") == []


def test_exposure_counts_orders_that_matching_has_not_answered():
    risk_engine = RiskEngine({"AAAA": Limits(exposure=1500 * 10_000)})
    first, second, third = ([order(100_000)] for _ in range(3))
    second[0].id = third[0].id = "c"
    assert not risk_engine.check(first, 1)
    assert risk_engine.check(second, 2)
    risk_engine.exposure.release(1)  # With no acceptance: matching rejected it.
    assert not risk_engine.check(third, 3)


def test_the_price_band_binds_limit_orders_on_both_sides_of_the_reference():
    wxyz = OneSymbol(firms={"ANON": {"price_band_percent": 10}})
    assert wxyz.buy("a", 100, "9.00") + wxyz.sell("b", 100, "11.00") == []
    assert wxyz.buy("c", 100, "8.99") + wxyz.replace("b", price="11.01") == [
        "rejected c risk",
        "rejected b risk",
    ]
    assert wxyz.last[0].detail == (
        "$11.01 is further from the reference price, $10.00, than ANON's price_band_percent of 10%"
    )


def test_the_kill_switch_cancels_and_refuses_until_it_is_off():
    wxyz = OneSymbol()
    wxyz.buy("b1", 100, "9.00", firm="AAAA")
    wxyz.buy("other", 100, "9.00")
    wxyz.buy("b2", 100, "9.50", firm="AAAA")
    assert summarize(wxyz.exchange.kill_switch("AAAA")) == [
        "cancelled b1 100 kill_switch",
        "cancelled b2 100 kill_switch",
    ]
    assert wxyz.buy("b3", 100, "9.00", firm="AAAA") == ["rejected b3 risk"]
    wxyz.exchange.kill_switch("AAAA", on=False)
    assert wxyz.buy("b3", 100, "9.00", firm="AAAA") == []
