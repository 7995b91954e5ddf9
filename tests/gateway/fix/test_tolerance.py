"""What real clients send beyond FIX 4.2: accepted if harmless, and rejected by name if not."""

import pytest

from openbell.domain.events import OrderAccepted
from openbell.protocols.fix.fix42 import FIX_42
from openbell.protocols.fix.tolerance import TOLERANT
from tests.gateway.fix.harness import BUY, SELL, FixHarness, parsed, summarise
from tests.support.fix import cancel, framed, order, replace, status

MARKET = {40: 1, 44: None}


def outcome(more):
    fix = FixHarness()
    reports = fix.send(order("a", BUY, 300, "9.00", more=more))
    return reports, [each.terms.flags for each in fix.events if isinstance(each, OrderAccepted)]


def is_rejected_when_strict(request):
    return FIX_42.check(parsed(request)) or FixHarness(strict=True).send(request)[0][150] == "8"


@pytest.mark.parametrize(
    ("habit", "meaning"),
    [
        ({100: "XNAS"}, {}),
        ({100: "Nasdaq"}, {}),
        ({40: 1, 44: 0}, MARKET),
        ({40: 5, 44: "0.0000"}, {40: 5, 44: None}),
        ({99: 0}, {}),
        ({99: "0.00", 152: 0, 211: 0, 389: 0, 78: 0, 386: 0}, {}),
        ({5000: "x", 9999: "", 20001: "y"}, {}),
        ({553: "DEMO1", 554: "secret"}, {}),
        ({453: 1, 448: "ann", 447: "D", 452: 11, 528: "A", 526: "b", 461: "ESVUFR"}, {}),
        ({12: "0.01", 13: 1, 120: "USD", 121: "N", 204: 0, 439: "0005"}, {}),
        ({21: None, 60: None}, {}),
        ({1: "", 58: "", 99: ""}, {}),
        ({18: "1"}, {}),
        ({18: "5 6"}, {18: "6"}),
        ({55: "wxyz"}, {}),
        ({9355: "N"}, {}),
        ({60: "20100802-14:00:00.1"}, {}),
        ({60: "20100802-14:00:00.1234567"}, {}),
        ({59: 6, 126: "20100802-19:00:00.5"}, {59: 6, 126: "20100802-19:00:00.500"}),
    ],
    ids=str,
)
def test_a_habit_changes_nothing_and_a_strict_session_rejects_it(habit, meaning):
    reports, flags = outcome(habit)
    assert (reports, flags) == outcome(meaning)
    assert reports[0][150] == "0"
    assert is_rejected_when_strict(order("a", BUY, 300, "9.00", more=habit))


@pytest.mark.parametrize(
    ("more", "why"),
    [
        ({100: "XNYS"}, "tag 100 can only be OPENBELL"),
        ({40: 1, 44: "0.01"}, "does not go with a market order"),
        ({44: 0}, "needs a Price"),
        ({40: 4, 99: 0}, "needs a StopPx (99)"),
        ({99: "0.01"}, "StopPx (99)"),
        ({211: "0.01"}, "PegDifference (211)"),
        ({389: "0.01"}, "tag 389"),
        ({152: 5000}, "tag 152"),
        ({210: 100}, "tag 210"),
        ({168: "20100802-19:00:00"}, "tag 168"),
        ({59: 6, 432: "20100803"}, "tag 432"),
        ({65: "WI"}, "tag 65"),
        ({120: "EUR"}, "tag 120"),
        ({18: "1 G"}, "ExecInst (18) G"),
        ({9140: "Q", 5000: "x"}, "DisplayInst (9140)"),
    ],
    ids=str,
)
def test_a_term_that_would_change_the_order_is_still_rejected(more, why):
    [report], accepted = outcome(more)
    assert (report[150], accepted) == ("8", [])
    assert why in report[58]


@pytest.mark.parametrize(
    "more", [{847: 1}, {1138: 100}, {461: "OCASPS"}, {59: ""}, {60: "20100802-14:00:00."}], ids=str
)
def test_a_field_with_no_plain_meaning_gets_a_reject(more):
    fault = TOLERANT["FIX.4.2"].check(
        TOLERANT["FIX.4.2"].tidy(parsed(order("a", BUY, 300, "9.00", more=more)))
    )
    assert [fault.tag] == list(more)


def test_a_cancel_may_repeat_the_orders_terms_or_leave_out_its_side():
    fix, (_, terms) = FixHarness(), order("a", BUY, 100, "9.00", more={59: 0, 100: "XNAS"})
    reports = fix.send(
        ("D", terms),
        ("H", {11: "a"}),
        ("H", {11: "none"}),
        ("F", {11: "b", 41: "a", 54: SELL}),
        ("F", terms | {11: "c", 41: "a"}),
        order("d", BUY, 100, "9.00"),
        ("F", {11: "e", 41: "d"}),
    )
    assert summarise(reports, 11, 150) == ["a 0", "a 0", "none 8", "b -", "c 4", "d 0", "e 4"]


def test_a_strict_session_takes_no_replace_that_names_a_rejected_one():
    reports = FixHarness(strict=True).send(
        order("a", BUY, 100, "9.00"),
        replace("b", "a", BUY, 100, "9.001"),
        replace("c", "b", BUY, 200, "9.00"),
    )
    assert reports[-1][58] == "bad_field: OrigClOrdID (41) must be the order's latest, a"


def test_answers_go_back_by_their_requests_routing_fields_and_fills_by_their_orders():
    fix = FixHarness()
    reports = fix.send(
        order("a", BUY, 300, "9.00", more={50: "ann", 115: "FUND", 116: "desk", 57: "INET"}),
        ("H", status("a", BUY)[1] | {50: "bob"}),
        ("F", cancel("b", "none", BUY)[1] | {50: "cat"}),
        order("a", BUY, 300, "9.00", more={50: "dan"}),
        order("s", SELL, 100, "9.00", more={50: "tab\there"}),
        replace("c", "a", BUY, 400, "9.00", more={50: "eve"}),
        order("t", SELL, 100, "9.00"),
        ("F", cancel("d", "c", BUY)[1] | {115: "RISK"}),
    )
    assert summarise([each for each in reports if each[11] != "t"], 11, 57, 128, 129, 50) == [
        "a ann FUND desk INET",
        "a bob - - -",
        "b cat - - -",
        "a dan - - -",
        "s - - - -",
        "a ann FUND desk INET",
        "s - - - -",
        "c eve - - -",
        "c eve - - -",
        "d - RISK - -",
    ]
    assert set(summarise(fix.read("COPY"), 57, 128, 50)) == {"- - -"}


def test_a_repeated_tag_is_rejected_rather_than_one_value_chosen():
    twice = framed("35=D|34=2|49=A|52=20100802-14:00:00|56=B|11=a|55=A|54=1|40=2|44=1|44=2|")
    assert TOLERANT["FIX.4.2"].check(TOLERANT["FIX.4.2"].tidy(parsed(twice))).tag == 44
