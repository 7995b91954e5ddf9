"""FIX 4.2's order state change matrices, by their numbers in Appendix D.

A row is ClOrdID, OrigClOrdID, ExecType, OrdStatus, OrderQty, CumQty, LeavesQty and LastShares.
"""

import json

import pytest

from openbell import Order
from openbell.domain.events import StartOfDay
from openbell.gateway.fix.order_tracker import FixOrderTracker
from tests.gateway.fix.harness import BUY, FixHarness, summarise
from tests.support.fix import cancel, order, replace, status

GTC = {59: 1}


def rows(reports):
    return summarise(reports, 11, 41, 150, 39, 38, 14, 151, 32)


def buy(id, size=10_000, more=None):
    return order(id, BUY, size, "10.00", more=more)


def amend(id, original, size, price="10.00", more=None):
    return replace(id, original, BUY, size, price, more=more)


def fill(fix, *sizes):
    """Fills that the gateway has yet to hear of when it takes the next request."""
    for size in sizes:
        fix.operator.submit(Order("sell", size, "WXYZ", "10.00", tif="ioc"))


def working(*fills, more=None, **options):
    """A harness with an order X for 10,000 shares, whose reports so far have been read."""
    fix = FixHarness(**options)
    fix.send(buy("X", more=more))
    fill(fix, *fills)
    fix.read()
    return fix


def test_d1_a_filled_order():
    fix = FixHarness()
    reports = fix.send(buy("X"))
    fill(fix, 2000, 1000, 7000)
    assert rows(reports + fix.read()) == [
        "X - 0 0 10000 0 10000 0",
        "X - 1 1 10000 2000 8000 2000",
        "X - 1 1 10000 3000 7000 1000",
        "X - 2 2 10000 10000 0 7000",
    ]


def test_d1_a_rejected_order_and_its_status():
    reports = FixHarness().send(buy("X", more={44: "10.001"}), status("X", BUY))
    assert rows(reports) == ["X - 8 8 10000 0 0 0"] * 2


def test_d2_a_part_filled_day_order_expires():
    fix = working(2000, 1000)
    fix.operator.advance_to("16:00")
    assert rows(fix.read()) == ["X - C C 10000 3000 0 0"]


def test_d3_a_cancel_with_nothing_filled():
    assert rows(working().send(cancel("Y", "X", BUY))) == ["Y X 4 4 10000 0 0 0"]


def test_d3_a_cancel_that_is_rejected_leaves_the_order_new():
    fix = working(more={59: 7})
    fix.operator.advance_to("15:55")
    assert summarise(fix.send(cancel("Y", "X", BUY)), 35, 11, 41, 39, 434, 102) == ["9 Y X 0 1 0"]


def test_d4_fills_pass_a_cancel():
    fix = working(2000)
    fill(fix, 3000, 1000)
    assert rows(fix.send(cancel("Y", "X", BUY))) == [
        "X - 1 1 10000 5000 5000 3000",
        "X - 1 1 10000 6000 4000 1000",
        "Y X 4 4 10000 6000 0 0",
    ]


@pytest.mark.parametrize(
    ("late", "response_to"),
    [(cancel("Y", "X", BUY), 1), (amend("Y", "X", 12_000), 2), (amend("Y", "X", 10_000, "9"), 2)],
    ids=["d5", "d8", "d9"],
)
def test_d5_d8_d9_a_request_is_too_late_for_a_filled_order(late, response_to):
    fix = working(2000)
    fill(fix, 8000)
    filled, rejected = fix.send(late)
    assert rows([filled]) == ["X - 2 2 10000 10000 0 8000"]
    assert summarise([rejected], 35, 11, 41, 39, 102, 434, 37) == [
        f"9 Y X 2 0 {response_to} {filled[37]}"
    ]


def test_a_cancel_of_an_unknown_order_does_not_spend_the_id_that_it_names():
    reports = FixHarness().send(cancel("Y", "X", BUY), buy("X"))
    assert summarise(reports, 35, 39, 102) == ["9 8 1", "8 0 -"]
    assert reports[0][37] == "NONE"


def test_d6_more_shares_with_nothing_filled():
    fix = working()
    reports = fix.send(amend("Y", "X", 11_000))
    fill(fix, 1000)
    assert rows(reports + fix.read()) == [
        "Y X 5 5 11000 0 11000 0",
        "Y - 1 1 11000 1000 10000 1000",
    ]


@pytest.mark.parametrize("size", [12_000, 8000], ids=["d7", "d10"])
def test_d7_d10_a_fill_passes_a_replace(size):
    fix = working(1000)
    fill(fix, 100)
    reports = fix.send(amend("Y", "X", size))
    fill(fix, size - 1100)
    assert rows(reports + fix.read()) == [
        "X - 1 1 10000 1100 8900 100",
        f"Y X 5 1 {size} 1100 {size - 1100} 0",
        f"Y - 2 2 {size} {size} 0 {size - 1100}",
    ]


@pytest.mark.parametrize("heard", [True, False])
@pytest.mark.parametrize("filled", [7000, 8000], ids=["d11", "d12"])
def test_d11_d12_a_replace_to_what_is_filled_or_less_fills_the_order(filled, heard):
    fix = working()
    fill(fix, filled)
    if heard:
        fix.journal()
    reports = fix.send(amend("Y", "X", 7000, "9.99"), status("Y", BUY), cancel("Z", "Y", BUY))
    assert rows(reports[1:]) == [
        f"Y X 5 2 {filled} {filled} 0 0",
        f"Y - 2 2 {filled} {filled} 0 0",
        "Z Y - 2 - - - -",
    ]
    assert summarise(reports[1:2], 44, 6, 58) == ["9.99 10.00 -"]
    assert rows(fix.read("COPY"))[2] == f"Y X 5 2 {filled} {filled} 0 0"


def test_d11_after_shares_were_lost_to_anti_internalization():
    fix = working(4000, anti_internalization="decrement")
    fix.send(order("S", 2, 1000, "10.00"))
    assert rows(fix.send(amend("Y", "X", 4001), amend("Z", "Y", 4000))) == [
        "Y X 5 1 4001 4000 1 0",
        "Z Y 5 2 4000 4000 0 0",
    ]


@pytest.mark.parametrize("wait", [True, False], ids=["d13", "d16"])
def test_d13_d16_one_replace_after_another(wait):
    fix, requests = working(1000), [amend("Y", "X", 8000), amend("Z", "Y", 6000)]
    reports = fix.send(requests[0]) + fix.send(requests[1]) if wait else fix.send(*requests)
    fill(fix, 5000)
    assert rows(reports + fix.read()) == [
        "Y X 5 1 8000 1000 7000 0",
        "Z Y 5 1 6000 1000 5000 0",
        "Z - 2 2 6000 6000 0 5000",
    ]


@pytest.mark.parametrize("bad", [{40: 3}, {44: "10.001"}], ids=["d14", "d15"])
@pytest.mark.parametrize("named", ["X", "Y"], ids=["waited", "did not wait"])
def test_d14_d15_a_replace_after_a_rejected_one(bad, named):
    reports = working(1000).send(amend("Y", "X", 8000, more=bad), amend("Z", named, 6000))
    assert rows(reports) == ["Y X - 1 - - - -", "Z X 5 1 6000 1000 5000 0"]


def test_a_replace_follows_any_number_of_rejected_ones_but_none_that_was_overtaken():
    reports = working().send(
        amend("A", "X", 100, "10.001"),
        amend("B", "A", 200, "10.001"),
        amend("C", "B", 300),
        amend("D", "B", 400),
        amend("E", "D", 500),
    )
    assert summarise(reports, 35, 11, 41) == ["9 A X", "9 B A", "8 C X", "9 D B", "9 E D"]
    assert reports[-1][58] == "bad_field: OrigClOrdID (41) must be the order's latest, C"


def test_d19_an_unsolicited_cancel():
    fix = working(1000)
    fix.operator.cancel("X", owner="DEMO1/FIX")
    [report] = fix.read()
    assert (rows([report]), report[378]) == (["X - 4 4 10000 1000 0 0"], "4")


def test_d20_an_unsolicited_replace():
    fix = working()
    fix.operator.replace("X", size=11_000, owner="DEMO1/FIX")
    fill(fix, 1000)
    fix.operator.replace("X", size=12_000, owner="DEMO1/FIX")
    assert summarise(fix.read(), 11, 150, 39, 38, 14, 151, 378) == [
        "X D 0 11000 0 11000 4",
        "X 1 1 11000 1000 10000 -",
        "X D 1 12000 1000 11000 4",
    ]


def test_d21_an_unsolicited_reduction():
    fix = working(anti_internalization="decrement")
    declined = fix.send(order("S", 2, 1000, "10.00"))[1]
    fill(fix, 9000)
    assert rows([declined, *fix.read()]) == ["X - D 0 9000 0 9000 0", "X - 2 2 9000 9000 0 9000"]
    assert declined[378] == "5"


@pytest.mark.parametrize(
    ("filled", "then", "id", "expected"),
    [
        ([], [], "X", "0 10000 0 10000"),
        ([1000], [], "X", "1 10000 1000 9000"),
        ([10_000], [], "X", "2 10000 10000 0"),
        ([1000], [cancel("Y", "X", BUY)], "X", "4 10000 1000 0"),
        ([1000], [amend("Y", "X", 8000)], "X", "1 8000 1000 7000"),
        ([1000], [amend("Y", "X", 8000)], "Y", "1 8000 1000 7000"),
    ],
)
def test_d22_a_duplicate_is_rejected_with_the_state_of_the_first(filled, then, id, expected):
    fix = working(*filled)
    *_, before, duplicate, after = fix.send(
        *then, status(id, BUY), order(id, 2, 500, "11.00"), status(id, BUY)
    )
    assert rows([duplicate]) == [f"{id} - 8 {expected} 0"]
    assert summarise([duplicate], 20, 103, 37, 54, 44, 6) == [
        f"0 6 {before[37]} 1 10.00 {before[6]}"
    ]
    assert after == before


def test_d22_a_duplicate_of_a_rejected_request_is_not_told_that_it_is_working():
    fix = working(1000)
    fix.send(amend("Y", "X", 8000, "10.001"), buy("R", more={44: "10.001"}))
    assert rows(fix.send(buy("Y", 500), buy("R", 500))) == [
        "Y - 8 8 500 0 0 0",
        "R - 8 8 500 0 0 0",
    ]


def test_d22_a_cancel_or_replace_with_a_used_id_leaves_the_order_alone():
    reports = working(1000).send(
        cancel("X", "X", BUY), amend("X", "X", 8000), amend("Y", "X", 7000)
    )
    assert rows(reports) == ["X X - 1 - - - -"] * 2 + ["Y X 5 1 7000 1000 6000 0"]


def test_d22_on_the_drop_copy_of_another_protocol():
    fix = FixHarness()
    for _ in range(2):
        fix.ouch_order("T1")
    assert summarise(fix.read("COPY"), 11, 150, 39, 151, 103) == ["T1 0 0 100 -", "T1 8 0 100 6"]


def test_d24_the_status_of_an_unknown_order():
    [report] = working(1000).send(status("Y", BUY))
    assert rows([report]) == ["Y - 8 8 0 0 0 0"]
    assert summarise([report], 20, 103, 37, 17) == ["3 5 NONE 0"]


def test_d25_d26_status_through_an_orders_life():
    fix = FixHarness()
    reports = fix.send(buy("X"), status("X", BUY))
    fill(fix, 2000)
    reports += fix.read()
    reports += fix.send(status("X", BUY), amend("Y", "X", 12_000))
    reports += fix.send(status("X", BUY), status("Y", BUY))
    fill(fix, 10_000)
    reports += fix.read() + fix.send(status("Y", BUY))
    assert rows([each for each in reports if each[20] == "3"]) == [
        "X - 0 0 10000 0 10000 0",
        "X - 1 1 10000 2000 8000 0",
        "Y X 1 1 12000 2000 10000 0",
        "Y - 1 1 12000 2000 10000 0",
        "Y - 2 2 12000 12000 0 0",
    ]


def next_day():
    fix = working(2000, more=GTC)
    fix.operator.advance_to("2010-08-03 10:00")
    assert fix.read() == []
    return fix


def day_rows(reports):
    return summarise(reports, 11, 41, 150, 39, 38, 14, 151, 424, 425, 426)


def test_d27_a_gtc_order_is_filled_on_later_days():
    fix = next_day()
    fill(fix, 1000)
    fix.operator.advance_to("2010-08-04 10:00")
    fill(fix, 500)
    assert day_rows(fix.read()) == [
        "X - 1 1 10000 3000 7000 8000 1000 10.00",
        "X - 1 1 10000 3500 6500 7000 500 10.00",
    ]


def test_d29_a_gtc_order_is_cancelled_the_next_day():
    assert day_rows(next_day().send(buy("X"), cancel("Y", "X", BUY))) == [
        "X - 8 1 10000 2000 8000 8000 0 0",
        "Y X 4 4 10000 2000 0 8000 0 0",
    ]


def test_d30_a_gtc_order_is_replaced_the_next_day():
    fix = next_day()
    fill(fix, 1000)
    reports = fix.send(amend("Y", "X", 15_000, more=GTC))
    assert day_rows(reports[1:]) == ["Y X 5 1 15000 3000 12000 13000 1000 10.00"]


def test_d31_poss_resend():
    again = {97: "Y"}
    reports = working().send(
        buy("X", more=again),
        buy("Y", 15_000, more=again),
        amend("Z", "Y", 100, more=again),
        amend("Z", "Y", 100, more=again),
    )
    assert summarise(reports, 11, 20, 150, 39, 38, 151) == [
        "X 3 0 0 10000 10000",
        "Y 0 0 0 15000 15000",
        "Z 0 5 5 100 100",
        "Z 3 5 5 100 100",
    ]


@pytest.mark.parametrize(
    ("tif", "expected"),
    [
        (4, ["X - 4 4 10000 0 0 0"]),
        (3, ["X - 1 1 10000 1000 9000 1000", "X - 4 4 10000 1000 0 0"]),
    ],
    ids=["d32", "d33"],
)
def test_d32_d33_an_order_that_cannot_be_filled_at_once(tif, expected):
    fix = FixHarness()
    fix.operator.submit(Order("sell", 1000, "WXYZ", "10.00"))
    assert rows(fix.send(buy("X", more={59: tif}))) == ["X - 0 0 10000 0 10000 0", *expected]


POST_ONLY = {18: "6"}


@pytest.mark.parametrize(
    ("first", "then", "trades"),
    [
        (POST_ONLY, [{}], True),
        (POST_ONLY, [POST_ONLY], False),
        ({}, [POST_ONLY], False),
        ({18: "6 f"}, [{18: "f"}], True),
        ({18: "6 f"}, [{18: "f 6"}], False),
        (POST_ONLY, [{}, POST_ONLY], False),
        ({}, [POST_ONLY, {}], True),
        ({9140: "P"}, [{}], False),
        ({9140: "P", 18: "6"}, [{}], False),
    ],
    ids=str,
)
def test_exec_inst_is_not_carried_over_to_a_replacement(first, then, trades):
    fix = working(more=first)
    fix.operator.submit(Order("sell", 10_000, "WXYZ", "10.01"))
    for earlier in then[:-1]:
        fix.send(amend("Y", "X", 9000, more=earlier))
    reports = fix.send(amend("Z", "Y" if then[1:] else "X", 100, "10.01", more=then[-1]))
    assert summarise(reports, 150, 58) == ["5 -", "2 -" if trades else "4 post_only"]


@pytest.mark.parametrize(
    ("first", "instruction", "why"),
    [
        ({}, "f", "a replace cannot make an order an intermarket sweep"),
        ({}, "G", "ExecInst (18) G is not supported"),
        ({76: "SCAN"}, "6", "does not go with"),
        ({59: 7}, "6", "does not go with"),
    ],
)
def test_an_instruction_that_a_replace_cannot_add(first, instruction, why):
    [report] = working(more=first).send(amend("Y", "X", 100, more={18: instruction}))
    assert report[35] == "9" and why in report[58]


def test_a_gateway_that_starts_from_a_checkpoint_gives_the_same_answers():
    fix = working(2000, more=GTC | {50: "ann"} | POST_ONLY)
    fix.send(amend("Y", "X", 9000))
    fix.operator.advance_to("23:00")
    fix.read()
    saved = json.dumps(fix.tracker.save())
    fix.queued.clear()
    fix.operator.advance_to("2010-08-03 10:00")
    fill(fix, 1000)
    fix.send(buy("X"), amend("A", "Y", 1, "10.001"), amend("B", "A", 3000), buy("B"))
    assert summarise(fix.read("COPY")[-2:], 150, 39, 424) == ["5 2 1000", "8 2 1000"]

    again = []
    accounts = fix.config.logins().values()
    restarted = FixOrderTracker(
        accounts, (0, 0), lambda *report: again.append(report), lambda *_: None
    )
    restarted.load(json.loads(saved))
    [start_of_day] = [at for at, each in enumerate(fix.events) if isinstance(each, StartOfDay)]
    restarted.apply(fix.events[start_of_day + 1 :])
    assert again == fix.queued
