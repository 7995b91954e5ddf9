"""Midpoint pegs, imbalance-only, resting minimums, the price limits and broken trades on OUCH."""

import pytest

from openbell.domain.commands import AwayPrint, BreakTrade
from openbell.domain.terms import CancelReason
from openbell.protocols.ouch import codes
from openbell.sdk.client import requests
from openbell.tools.analysis.history.explain import explain
from tests.gateway.ouch.harness import ACCOUNT, TEN, OuchHarness
from tests.support.ouch import MARKET, enter, modify, replace

TODAY = "2026-12-01"


def quote(port, bid, ask, venue="AWAY"):
    sizes = [100 if each else 0 for each in (bid, ask)]
    return port.operate(requests.away_quote("WXYZ", venue, bid, sizes[0], ask, sizes[1]))


def test_a_midpoint_peg_follows_the_quote_up_to_its_price():
    port = OuchHarness()
    assert port.send(enter("early", "B", 100, MARKET, display="M")) == ["J early O"]
    quote(port, "10.00", "10.05")
    pegs = (
        enter("free", "B", 100, MARKET, display="M"),
        enter("cap", "B", 100, 100_300, display="M"),
    )
    assert port.send(*pegs) == ["A free 100 100250", "A cap 100 100250"]
    accepted = port.last
    assert quote(port, "10.02", "10.07") == ["T free 100450", "T cap 100300"]
    assert {each["display"] for each in accepted + port.last} == {"M"}
    assert port.last[0]["ref"] > accepted[1]["ref"]
    assert port.send(enter("s", "S", 100, MARKET, tif=0, display="M"))[1:] == [
        "E free 100 100450 k",
        "E s 100 100450 m",
    ]
    assert port.send(modify("cap", "B", 50)) == ["M cap 50"]
    assert quote(port, "10.08", None, "OTHER") == ["C cap 50 Z"]
    assert port.send(enter("crossed", "B", 100, MARKET, display="M")) == ["J crossed q"]


def test_a_replace_turns_an_order_into_a_peg_and_back():
    port = OuchHarness()
    quote(port, "10.00", "10.05")
    port.send(enter("a", "T", 100, 101_000))
    assert port.send(replace("a", "b", 100, TEN, display="M")) == ["U b 100 100250"]
    assert port.send(replace("b", "c", 100, 101_000)) == ["U c 100 101000"]
    assert quote(port, "10.02", "10.07") == []


def test_an_imbalance_only_order_is_replaced_and_fills_in_its_cross():
    port = OuchHarness()
    port.send(enter("s", "S", 100, MARKET, cross="C"))
    assert port.send(enter("a", "B", 200, TEN, display="I", cross="C")) == ["A a 200 100000"]
    assert port.send(replace("a", "b", 300, TEN, display="I")) == ["U b 300 100000"]
    assert (port.last[0]["display"], port.last[0]["cross"]) == ("I", "C")
    assert port.until("16:00") == ["E b 100 100000 L", "E s 100 100000 C", "C b 200 C"]


@pytest.mark.parametrize(("cross", "display"), [("N", "I"), ("C", "M")])
def test_a_replacement_whose_display_does_not_suit_the_order_cancels_it(cross, display):
    port = OuchHarness()
    quote(port, "10.00", "10.05")
    port.send(enter("a", "B", 100, TEN, cross=cross))
    assert port.send(replace("a", "b", 100, TEN, display=display)) == ["C a 100 U"]


def test_a_minimum_rests_on_a_hidden_order_and_its_replacement():
    port = OuchHarness()
    port.send(enter("a", "B", 500, TEN, display="N", min_qty=200))
    assert port.last[0]["min_qty"] == 200
    assert port.send(enter("small", "S", 100, TEN, tif=0))[1:] == ["C small 100 I"]
    port.send(replace("a", "b", 500, TEN, display="N", min_qty=300))
    assert port.send(enter("medium", "S", 200, TEN, tif=0))[1:] == ["C medium 200 I"]
    assert port.send(enter("large", "S", 300, TEN, tif=0))[1] == "E b 300 100000 J"


def test_cancel_newest_is_an_aiq_cancel_of_the_incoming_order():
    port = OuchHarness(anti_internalization="cancel_newest")
    port.send(enter("old", "S", 100, TEN))
    assert port.send(enter("new", "B", 300, TEN))[1:] == ["D new 300 100000 Q R"]
    assert port.last[1]["prevented"] == 100


def test_both_sides_hear_of_a_broken_trade_under_the_tokens_that_traded():
    port = OuchHarness()
    port.send(enter("a", "B", 300, TEN), enter("s", "S", 100, TEN), replace("a", "b", 300, TEN))
    [match] = {each["match"] for each in port.last if "match" in each}
    assert port.run(BreakTrade("ADMIN", match)) == ["B a E", "B s E"]
    assert [each["match"] for each in port.last] == [match, match]
    assert port.run(BreakTrade("ADMIN", match)) == []


def test_the_bands_and_limit_order_protection():
    port = OuchHarness(as_of=TODAY)
    port.send(enter("far", "S", 100, 110_100))
    assert port.send(enter("ioc", "B", 100, 115_000, tif=0))[1:] == ["C ioc 100 D"]
    assert port.send(enter("a", "B", 100, 115_000))[1:] == ["T a 110000"]
    assert port.send(enter("wild", "B", 100, 121_200)) == ["J wild X"]


def test_a_short_sale_follows_the_bid_down_and_an_exempt_one_is_not_tested():
    port = OuchHarness(as_of=TODAY)
    port.run(AwayPrint("ADMIN", "WXYZ", "AWAY", 90_000, 100))
    quote(port, "9.20", "9.50")
    assert port.send(enter("s", "T", 100, 91_000)) == ["A s 100 91000", "T s 92100"]
    assert quote(port, "9.15", "9.50") == ["T s 91600"]
    port.send(enter("b", "B", 100, 91_500))
    assert port.send(enter("ioc", "T", 100, 91_500, tif=0))[1:] == ["C ioc 100 D"]
    assert port.send(enter("e", "E", 100, 91_500, tif=0))[1] == "E b 100 91500 A"


@pytest.mark.parametrize(
    ("terms", "code", "why"),
    [
        ({"display": "O"}, "D", "retail"),
        ({"display": "W"}, "D", "midpoint peg post-only"),
        ({"cross": "E"}, "R", "M-ELO"),
        ({"cross": "A"}, "R", "Extended Trading Close"),
        ({"display": "I"}, "D", "imbalance_only needs"),
        ({"display": "M", "cross": "C"}, "D", "peg does not go with"),
    ],
    ids=str,
)
def test_explain_names_what_a_reject_code_cannot(terms, code, why):
    port = OuchHarness()
    assert port.send(enter("x", "B", 100, TEN, **terms)) == [f"J x {code}"]
    assert why in explain(port.events, "x")[ACCOUNT][0].text


def test_every_cancel_reason_has_a_code():
    with_other_messages = {CancelReason.SELF_TRADE, CancelReason.REPLACED}
    assert codes._CANCELS.keys() == set(CancelReason) - with_other_messages
