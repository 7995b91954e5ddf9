"""Pegs, stops, resting minimums, imbalance-only, self-match modes and the price limits on FIX."""

import json

import pytest

from openbell import Order
from openbell.domain.events import OrderAccepted, OrderReplaced, StartOfDay
from openbell.domain.terms import Peg, SelfTrade
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.protocols.fix.fix42 import FIX_42
from openbell.protocols.fix.tolerance import TOLERANT
from openbell.protocols.internal.columns import EVENTS
from tests.gateway.fix.harness import BUY, SELL, FixHarness, parsed, summarise
from tests.support.fix import cancel, order, replace, status

TODAY = "2026-12-01"
SHORT = 5
PRIMARY, MARKET, MIDPOINT = ({40: "P", 18: each} for each in "RPM")
STOP, STOP_LIMIT = {40: 3, 99: "10.20"}, {40: 4, 99: "10.20"}


def quoted(bid="10.00", ask="10.05", **config):
    fix = FixHarness(**config)
    quote(fix, bid, ask)
    return fix


def quote(fix, bid, ask):
    fix.operator.away_quote("WXYZ", "AWAY", bid=bid, ask=ask)
    return fix.read()


def print_at(fix, price):
    fix.operator.away_print("WXYZ", "AWAY", price=price, size=100)
    return fix.read()


def last(fix, kind):
    return [each for each in fix.events if isinstance(each, kind)][-1]


@pytest.mark.parametrize(
    ("cap", "more", "peg", "first", "moved"),
    [
        (None, PRIMARY, Peg.PRIMARY, "10.00 R -", "10.02"),
        (0, PRIMARY | {211: "-0.03"}, Peg.PRIMARY, "9.97 R -0.03", "9.99"),
        (None, MARKET | {211: "-.01"}, Peg.MARKET, "10.04 P -.01", "10.06"),
        (None, MIDPOINT | {211: 0}, Peg.MIDPOINT, "10.0250 M 0", "10.0450"),
        ("10.03", MIDPOINT | {18: "1 M 6"}, Peg.MIDPOINT, "10.0250 M -", "10.03"),
    ],
)
def test_a_peg_reports_where_it_stands_and_is_restated_as_it_moves(cap, more, peg, first, moved):
    fix = quoted()
    reports = fix.send(order("a", BUY, 100, cap, more=more))
    assert summarise(reports, 150, 40, 44, 18, 211) == [f"0 P {first}"]
    assert last(fix, OrderAccepted).terms.peg is peg
    assert summarise(quote(fix, "10.02", "10.07"), 150, 39, 378, 44) == [f"D 0 3 {moved}"]


def test_a_peg_needs_a_quote_and_ends_without_one():
    fix = FixHarness()
    [report] = fix.send(order("a", BUY, 100, None, more=PRIMARY))
    assert (report[150], report[103]) == ("8", "0") and report[58].startswith("no_quote: ")
    quote(fix, "10.00", "10.05")
    fix.send(order("b", BUY, 100, None, more=PRIMARY))
    assert summarise(quote(fix, None, "10.05"), 11, 150, 58) == ["b 4 no_quote"]


def test_a_replace_moves_a_pegs_cap_and_keeps_its_place_if_it_only_shrinks():
    fix = quoted()
    fix.send(order("a", BUY, 300, None, more=MIDPOINT))
    ref = last(fix, OrderAccepted).ref
    reports = fix.send(replace("b", "a", BUY, 200, None, more=MIDPOINT))
    assert last(fix, OrderReplaced).ref == ref
    reports += fix.send(
        replace("c", "b", BUY, 200, "10.01", more=MIDPOINT),
        replace("d", "c", BUY, 200, None, more=MIDPOINT),
        replace("e", "c", BUY, 200, "10.50", more=MIDPOINT),
    )
    assert summarise(reports, 11, 150, 44, 18) == [
        "b 5 10.0250 M",
        "c 5 10.01 M",
        "d - - -",
        "e 5 10.0250 M",
    ]
    assert "cannot take away a peg's cap" in reports[2][58]


@pytest.mark.parametrize(
    ("first", "then", "why"),
    [
        (PRIMARY, MIDPOINT, "the kind of peg"),
        (PRIMARY, {40: "P"}, "needs just one of R, P and M"),
        (PRIMARY, {40: 2}, "cannot change OrdType (40)"),
        (PRIMARY, PRIMARY | {211: "0.01"}, "cannot change PegDifference (211)"),
        (PRIMARY | {211: "0.01"}, PRIMARY | {211: 0}, "cannot change PegDifference (211)"),
        ({}, {18: "M"}, "needs OrdType (40) P"),
        ({}, {99: "10.20"}, "needs OrdType (40) 3 or 4"),
        (STOP_LIMIT, {40: 2}, "cannot change OrdType (40)"),
        (STOP_LIMIT, {40: 4, 99: 0}, "needs a StopPx (99)"),
        (STOP_LIMIT, {40: 4, 99: "10.201"}, "off the tick"),
        (STOP_LIMIT | {59: 4}, STOP_LIMIT | {38: 400}, "fill-or-kill"),
        ({111: 0, 110: 200}, {110: 100}, "cannot change MinQty (110)"),
        ({2964: 1}, {2964: 2}, "cannot change SelfMatchPreventionInstruction (2964)"),
        ({9355: "C"}, {9140: "I"}, "cannot change DisplayInst (9140)"),
    ],
    ids=str,
)
def test_a_change_that_a_replace_cannot_make_is_named(first, then, why):
    accepted, rejected = quoted().send(
        order("a", BUY, 300, "9.90", more=first), replace("b", "a", BUY, 300, "9.90", more=then)
    )
    assert (accepted[150], rejected[35]) == ("0", "9")
    assert why in rejected[58]


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (PRIMARY | {211: "0.01"}, PRIMARY | {211: ".010"}),
        (PRIMARY | {211: "0.01"}, PRIMARY),
        (STOP_LIMIT, STOP_LIMIT | {99: "10.2"}),
        (STOP_LIMIT, {40: 4}),
        ({111: 0, 110: 300}, {110: 300}),
        ({2964: 1}, {2964: "W"}),
        ({9355: "C", 9140: "I"}, {9355: "C", 9140: "I"}),
    ],
    ids=str,
)
def test_a_replace_may_repeat_a_term_or_leave_it_out(first, then):
    fix = quoted()
    reports = fix.send(
        order("a", BUY, 300, "9.90", more=first), replace("b", "a", BUY, 200, "9.90", more=then)
    )
    assert summarise(reports, 150, 151) == ["0 300", "5 200"]
    assert last(fix, OrderReplaced).ref == last(fix, OrderAccepted).ref


def test_a_stop_is_moved_triggered_and_filled():
    fix = FixHarness()
    fix.operator.submit(Order("sell", 100, "WXYZ", "10.35"))
    reports = fix.send(
        order("a", BUY, 100, 0, more=STOP),
        replace("b", "a", BUY, 100, None, more=STOP | {99: "10.30"}),
    )
    assert print_at(fix, "10.29") == []
    reports += print_at(fix, "10.30")
    assert summarise(reports, 11, 150, 39, 40, 99, 44, 378, 31) == [
        "a 0 0 3 10.20 - - 0",
        "b 5 5 3 10.30 - - 0",
        "b D 5 3 10.30 - 4 0",
        "b 2 2 3 10.30 - - 10.35",
    ]
    assert reports[2][58] == "triggered: a print at $10.30 reached the stop price"
    assert len({each[17] for each in reports}) == 4 and len({each[37] for each in reports}) == 1


def test_a_triggered_stop_limit_can_be_replaced_but_its_stop_cannot_move():
    fix = FixHarness()
    fix.send(order("a", BUY, 100, "10.25", more=STOP_LIMIT))
    print_at(fix, "10.20")
    reports = fix.send(
        replace("b", "a", BUY, 100, "10.26", more=STOP_LIMIT),
        replace("c", "b", BUY, 100, "10.26", more=STOP_LIMIT | {99: "10.40"}),
        cancel("d", "b", BUY),
    )
    assert summarise(reports, 11, 150, 44, 99) == ["b 5 10.26 10.20", "c - - -", "d 4 10.26 10.20"]
    assert reports[1][58].startswith("bad_combination: ")


@pytest.mark.parametrize("has_checkpoint", [True, False])
def test_a_gtc_stop_fires_the_next_day_for_a_gateway_that_has_restarted(has_checkpoint):
    fix = FixHarness()
    fix.send(order("a", BUY, 100, None, more=STOP | {59: 1}))
    fix.send(replace("b", "a", BUY, 100, None, more=STOP | {99: "10.30"}))
    saved = json.dumps(fix.tracker.save())
    fix.operator.advance_to("2010-08-03 10:00")
    fix.operator.submit(Order("sell", 100, "WXYZ", "10.35"))
    reports = print_at(fix, "10.30")
    assert summarise(reports, 150, 40, 99) == ["D 3 10.30", "2 3 10.30"]

    start = last(fix, StartOfDay)
    tracker = FixOrderTracker(fix.config.logins().values(), (0, 0), fix.enqueue, lambda *_: None)
    tracker.load(json.loads(saved) if has_checkpoint else [])
    tracker.adopt(EVENTS.decode(start.restated))
    tracker.apply(fix.events[fix.events.index(start) + 1 :])
    tags = (17, 150, 40, 99, 151) + ((11, 37, 39) if has_checkpoint else ())
    assert summarise(fix.unread["DEMO1"], *tags) == summarise(reports, *tags)


def test_a_hidden_order_keeps_its_minimum_while_it_rests():
    fix = FixHarness()
    fix.send(order("a", BUY, 500, "10.00", more={9140: "N", 110: 200}))
    for size in (100, 200):
        fix.operator.submit(Order("sell", size, "WXYZ", "10.00", tif="ioc"))
    assert summarise(fix.read(), 150, 32, 110) == ["1 200 200"]


@pytest.mark.parametrize(
    ("code", "mode", "answers"),
    [
        *[(each, SelfTrade.CANCEL_NEWEST, ["new 4 0"]) for each in "1W"],
        *[(each, SelfTrade.CANCEL_OLDEST, ["old 4 0"]) for each in "2O"],
        *[(each, SelfTrade.DECREMENT, ["old D 200", "new 4 0"]) for each in "DY"],
    ],
)
def test_an_order_names_its_own_self_match_mode(code, mode, answers):
    fix = FixHarness(strict=True)
    fix.send(order("old", SELL, 300, "10.00"))
    reports = fix.send(order("new", BUY, 100, "10.00", more={2964: code}))
    assert last(fix, OrderAccepted).terms.self_match is mode
    assert summarise(reports[1:], 11, 150, 151) == answers


def test_midpoint_and_imbalance_only_fills_have_their_own_liquidity_flags():
    fix = quoted()
    fix.operator.submit(Order("sell", 100, "WXYZ", tif="close"))
    reports = fix.send(
        order("rests", BUY, 100, None, more=MIDPOINT),
        order("takes", SELL, 100, None, more=MIDPOINT),
        order("io", BUY, 100, "10.00", more={9355: "C", 9140: "I"}),
        user="DEMO2",
    )
    fix.operator.advance_to("16:00")
    fills = [each for each in reports + fix.read("DEMO2") if each[150] == "2"]
    assert summarise(fills, 11, 9882) == ["rests k", "takes m", "io L"]


def test_a_short_sale_is_held_above_the_bid_and_a_replace_names_its_own_limit():
    fix = quoted("9.00", "9.10", as_of=TODAY)
    print_at(fix, "9.00")
    fix.operator.submit(Order("buy", 100, "WXYZ", "9.00"))
    reports = fix.send(
        order("a", SHORT, 300, "8.95"),
        replace("b", "a", SHORT, 200, "8.95"),
        order("c", SHORT, 100, "9.00", more={59: 3}),
    )
    assert summarise(reports, 11, 150, 54, 44, 378, 58) == [
        "a 0 5 8.95 - -",
        "a D 5 9.01 3 -",
        "b 5 5 9.01 - -",
        "c 0 5 9.00 - -",
        "c 4 5 9.00 - short_sale",
    ]
    exempt = fix.send(replace("d", "b", 6, 100, "8.95"))
    assert summarise(exempt, 150, 54, 31) == ["5 6 0", "2 6 9.00"]


def test_the_bands_and_limit_order_protection():
    fix = FixHarness(as_of=TODAY)
    fix.operator.submit(Order("sell", 100, "WXYZ", "11.01"))
    reports = fix.send(
        order("ioc", BUY, 100, "11.50", more={59: 3}),
        order("a", BUY, 100, "11.50"),
        order("wild", BUY, 100, "12.12"),
        replace("b", "a", BUY, 100, "12.12"),
    )
    assert summarise(reports, 11, 150, 44, 378, 103, 102) == [
        "ioc 0 11.50 - - -",
        "ioc 4 11.50 - - -",
        "a 0 11.50 - - -",
        "a D 11.00 3 - -",
        "wild 8 12.12 - 3 -",
        "b - - - - 2",
    ]
    reasons = [each[58].partition(":")[0] for each in reports if 58 in each]
    assert reasons == ["band", "limit_protection", "limit_protection"]


def test_a_drop_copy_shows_another_protocols_pegs_and_stops():
    fix = quoted()
    for terms in (
        {"peg": "market", "offset": "-0.02"},
        {"stop": "10.20"},
        {"stop": "10.20", "price": "10.25"},
    ):
        fix.operator.submit(Order("buy", 100, "WXYZ", firm="AAAA", **terms))
    assert summarise(fix.read("COPY"), 40, 18, 211, 99, 44) == [
        "P P -0.02 - 10.03",
        "3 - - 10.20 -",
        "4 - - 10.20 10.25",
    ]


def test_an_operator_moves_a_stop():
    fix = FixHarness()
    fix.send(order("a", BUY, 100, None, more=STOP))
    fix.operator.replace("a", stop="10.40", owner="DEMO1/FIX")
    reports = fix.read() + fix.send(status("a", BUY))
    assert summarise(reports, 150, 378, 99) == ["D 4 10.40", "0 - 10.40"]


@pytest.mark.parametrize(
    ("more", "why"),
    [
        ({388: 1, 389: "0.05"}, "tag 388 is not supported (discretion)"),
        ({9355: "E"}, "M-ELO"),
        ({9140: "B"}, "M-ELO"),
        ({9355: "R"}, "retail"),
        ({9140: "T"}, "retail"),
        ({9355: "A"}, "Extended Trading Close"),
        ({336: "NIGHT"}, "night session"),
        ({386: 1, 336: "NIGHT"}, "night session"),
        ({40: "P", 18: "Q"}, "market-maker peg"),
        ({40: "P", 18: "L"}, "last-sale peg"),
        ({18: "G"}, "all or none"),
        ({40: "I"}, "funari"),
        ({2964: 3}, "cancel both"),
        ({2964: 1, 2362: "desk"}, "self-match group"),
        ({2964: "z"}, "SelfMatchPreventionInstruction (2964) must be one of"),
        ({40: "P"}, "needs just one of R, P and M"),
        ({40: "P", 18: "R M"}, "needs just one of R, P and M"),
        ({18: "M"}, "ExecInst (18) M needs OrdType (40) P"),
        (PRIMARY | {44: "-1"}, "a peg with a cap needs a Price (44)"),
        (PRIMARY | {211: "0.00001"}, "PegDifference (211): 0.00001 is finer"),
        (PRIMARY | {211: "9" * 14}, "an offset is at most"),
        (PRIMARY | {99: "10.20"}, "StopPx (99) needs OrdType"),
        (MIDPOINT | {211: "0.01"}, "offset needs a primary or market peg"),
        (STOP, "Price (44) does not go with"),
        ({40: 4}, "needs a StopPx (99)"),
        (STOP_LIMIT | {44: None}, "needs a Price (44)"),
        (STOP_LIMIT | {59: 7}, "stop does not go with a cross-only order"),
        ({110: 100}, "min_size needs a hidden order"),
        ({9140: "I"}, "imbalance_only needs"),
    ],
    ids=str,
)
def test_what_is_left_out_or_makes_no_sense_is_rejected_by_name(more, why):
    [report] = quoted().send(order("a", BUY, 300, "9.00", more=more))
    assert report[150] == "8" and why in report[58]


@pytest.mark.parametrize("dictionary", [FIX_42, TOLERANT["FIX.4.2"]], ids=["strict", "tolerant"])
def test_an_id_holds_no_control_character_and_a_price_is_a_number(dictionary):
    def fault(request):
        return dictionary.check(dictionary.tidy(parsed(request))).tag

    # The delimiter, 1, ends the field, and so cannot be inside it.
    for code in [0, *range(2, 32), *range(127, 256)]:
        id = f"a{chr(code)}"
        assert fault(order(id, BUY, 100, "9.00")) == fault(replace(id, "a", BUY, 1, "9")) == 11
        assert fault(cancel("b", id, BUY)) == fault(replace("b", id, BUY, 1, "9")) == 41
    for tag in (99, 211):
        assert fault(order("a", BUY, 100, "9.00", more={tag: "1e2"})) == tag
