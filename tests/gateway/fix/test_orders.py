"""FIX requests in, through risk and matching, and reports out that QuickFIX accepts."""

import pytest

from openbell import Order
from openbell.domain import terms
from openbell.domain.commands import Cancel, Replace
from openbell.domain.events import OrderAccepted, OrderCancelled, StartOfDay, Traded
from openbell.domain.orders import TERM_NAMES
from openbell.domain.terms import ShortSale, Tif
from openbell.domain.times import HOUR
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.protocols.internal.columns import EVENTS
from tests.gateway.fix.harness import BUY, SELL, FixHarness, summarise
from tests.support.fix import cancel, order, replace, status


def test_quantities_through_fills_a_replace_and_a_cancel():
    fix = FixHarness()
    fix.send(order("x", SELL, 100, "10.00"), order("y", SELL, 200, "10.01"), user="DEMO2")
    reports = fix.send(
        order("a", BUY, 500, "10.01", more={1: "desk 7"}),
        replace("b", "a", BUY, 700, "9.99"),
        status("a", BUY),
        cancel("c", "b", BUY),
        cancel("d", "c", BUY),
    )
    assert summarise(reports) == [
        "a 0 0 500 0 500 0",
        "a 1 1 500 100 400 10.00",
        "a 1 1 500 300 200 10.006667",
        "b 5 1 700 300 400 10.006667",
        "b 1 1 700 300 400 10.006667",
        "c 4 4 700 300 0 10.006667",
        "d - 4 - - - -",
    ]
    assert summarise(reports[2:], 35, 20, 41, 44, 32, 31, 1, 102) == [
        "8 0 - 10.01 200 10.01 desk 7 -",
        "8 0 a 9.99 0 0 desk 7 -",
        "8 3 a 9.99 0 0 desk 7 -",
        "8 0 b 9.99 0 0 desk 7 -",
        "9 - c - - - - 0",
    ]
    assert len({each[37] for each in reports}) == 1
    assert len({each[17] for each in reports[:6]}) == 6
    assert reports[0][60] == "20100802-14:00:00.000"
    assert summarise(fix.read("DEMO2")[-2:], 11, 39, 9882) == ["x 2 A", "y 2 A"]


def test_requests_that_do_not_wait_for_answers():
    reports = FixHarness().send(
        order("a", BUY, 100, "9.00"),
        replace("b", "a", BUY, 200, "9.00"),
        replace("c", "b", BUY, 300, "9.001"),
        replace("d", "b", BUY, 400, "9.00"),
        replace("e", "a", BUY, 500, "9.00"),
        order("d", BUY, 100, "9.00"),
        cancel("f", "c", BUY),
        order("g", BUY, 100, "9.00"),
        cancel("h", "g", BUY),
        order("i", BUY, 100, "9.001"),
        cancel("j", "i", BUY),
        status("nothing", BUY),
    )
    assert summarise(reports, 35, 11, 41, 39, 151, 103) == [
        "8 a - 0 100 -",
        "8 b a 5 200 -",
        "9 c b 5 - -",
        "8 d b 5 400 -",
        "9 e a 5 - -",
        "8 d - 5 400 6",
        "8 f d 4 0 -",
        "8 g - 0 100 -",
        "8 h g 4 0 -",
        "8 i - 8 0 0",
        "9 j i 8 - -",
        "8 nothing - 8 0 5",
    ]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, {"tif": Tif.DAY, "flags": 0, "price": 90_000}),
        ({54: 2}, {"side": terms.Side.SELL, "short_sale": ShortSale.NONE}),
        ({54: 5}, {"side": terms.Side.SELL, "short_sale": ShortSale.SHORT}),
        ({54: 6}, {"side": terms.Side.SELL, "short_sale": ShortSale.EXEMPT}),
        ({59: 1}, {"tif": Tif.GTC}),
        ({59: 2}, {"tif": Tif.OPEN}),
        ({9355: "O"}, {"tif": Tif.OPEN}),
        ({59: 3, 110: 200}, {"tif": Tif.IOC, "min_size": 200}),
        ({59: 4}, {"tif": Tif.IOC, "min_size": 300}),
        ({59: 5}, {"tif": Tif.EXTENDED}),
        ({59: 6, 126: "20100802-19:00:00.000000"}, {"tif": Tif.EXTENDED, "until": 15 * HOUR}),
        ({59: 7}, {"tif": Tif.CLOSE}),
        ({40: "B"}, {"tif": Tif.CLOSE, "price": 90_000}),
        ({40: 5, 44: None, 9355: "C"}, {"tif": Tif.CLOSE, "price": 0}),
        ({40: 1, 44: None}, {"tif": Tif.DAY, "price": 0}),
        ({111: 100}, {"show": 100}),
        ({111: 0}, {"flags": terms.HIDDEN}),
        ({9140: "N"}, {"flags": terms.HIDDEN}),
        ({9140: "A"}, {"flags": terms.ATTRIBUTED}),
        ({9140: "P"}, {"flags": terms.POST_ONLY}),
        ({9140: "F"}, {"flags": terms.FLASH}),
        ({18: "f 6"}, {"flags": terms.ISO | terms.POST_ONLY}),
        ({76: "SCAN"}, {"flags": terms.SCAN}),
        ({9355: "X", 9770: "NXT", 110: 200}, {"tif": Tif.NXT, "min_size": 200}),
        ({9355: "X", 9770: "REG"}, {"tif": Tif.REG}),
        ({9355: "X", 9770: "ALX"}, {"tif": Tif.ALX}),
    ],
    ids=str,
)
def test_every_order_type(more, expected):
    fix = FixHarness("09:00" if expected.get("tif") is Tif.OPEN else "10:00")
    assert fix.send(order("a", BUY, 300, "9.00", more=more))[0][150] == "0"
    [accepted] = [each for each in fix.events if isinstance(each, OrderAccepted)]
    fields = accepted.fields() | {name: getattr(accepted.terms, name) for name in TERM_NAMES}
    assert {name: fields[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("more", "why"),
    [
        ({40: 7}, "OrdType (40) 7 is not supported (limit or better)"),
        ({54: 8}, "Side (54) must be"),
        ({99: "9.50"}, "StopPx (99) needs OrdType (40) 3 or 4"),
        ({167: "OPT"}, "tag 167 can only be CS"),
        ({18: "6 z"}, "ExecInst (18) z is not"),
        ({76: "DOTA"}, "ExecBroker (76) must be"),
        ({9140: "Z"}, "DisplayInst (9140) must be"),
        ({9140: "A", 111: 0}, "does not go with"),
        ({9355: "Z"}, "CrossTradeFlag (9355) must be"),
        ({9355: "X"}, "(9770) must be"),
        ({9770: "NXT"}, "needs CrossTradeFlag"),
        ({9355: "O", 59: 1}, "disagree"),
        ({38: "100.5"}, "whole shares"),
        ({38: "9" * 20}, "whole shares"),
        ({38: None}, "OrderQty (38) must be"),
        ({44: None}, "needs a Price"),
        ({44: "0"}, "needs a Price"),
        ({44: "0.00001"}, "finer than"),
        ({44: "9.001"}, "off the tick"),
        ({40: 1}, "does not go with a market order"),
        ({59: 4, 110: 100}, "fill-or-kill"),
        ({59: 6}, "needs an ExpireTime"),
        ({59: 6, 126: "20100803-19:00:00"}, "trading day, 2010-08-02"),
        ({55: "NONE SUCH"}, "unknown_symbol"),
    ],
    ids=str,
)
def test_what_is_not_supported_is_rejected(more, why):
    [report] = FixHarness().send(order("a", BUY, 300, "9.00", more=more))
    assert (report[150], report[39], report[151]) == ("8", "8", "0")
    assert why in report[58]


@pytest.mark.parametrize("price", ["9.00", "9.001"], ids=["finished", "rejected"])
def test_a_late_cancel_gets_one_answer_whether_or_not_it_waited(price):
    requests = order("a", BUY, 100, price, more={59: 3}), cancel("late", "a", BUY)
    hasty, patient = FixHarness(), FixHarness()
    reports = hasty.send(*requests)
    assert reports == [report for request in requests for report in patient.send(request)]
    assert reports[-1][58] == "unknown_order: the account has no open order with this OrigClOrdID"


@pytest.mark.parametrize(
    ("late", "reason"),
    [
        (cancel("b", "a", BUY), "unknown_order"),
        (replace("b", "a", BUY, 200, "9.00"), "unknown_order"),
        (cancel("b", "a", SELL), "bad_field"),
        (replace("b", "a", BUY, 200, "9.001"), "bad_price"),
        (replace("b", "a", BUY, 0, "9.00"), "bad_size"),
    ],
)
def test_a_request_behind_a_fill_gets_one_answer_whether_or_not_the_gateway_knew(late, reason):
    def answer(knew):
        fix = FixHarness()
        fix.send(order("a", BUY, 100, "9.00"))
        fix.operator.submit(Order("sell", 100, "WXYZ", "9.00"))
        if knew:
            fix.journal()
        return fix.send(late)[-1]

    assert answer(True) == answer(False)
    assert answer(True)[58].startswith(reason)


def test_a_duplicate_gets_one_answer_whoever_finds_it():
    def answer(desk_knows):
        fix = FixHarness()
        fix.send(order("a", BUY, 100, "9.00"))
        if not desk_knows:
            fix.tracker.ids.orders["DEMO1/FIX"].clear()
        return fix.send(order("a", BUY, 100, "9.00"))

    assert answer(True) == answer(False)
    assert summarise(answer(True), 103) == ["6"]


def test_a_replace_changes_only_size_and_price():
    reports = FixHarness().send(
        order("a", BUY, 300, "9.00", more={59: 1, 111: 100}),
        replace("b", "a", BUY, 300, "9.01", more={59: 0}),
        replace("c", "a", BUY, 300, "9.01", more={9140: "N"}),
        replace("d", "a", SELL, 300, "9.01"),
        replace("e", "a", BUY, 300, "9.01", more={111: "100.0", 76: "INET"}),
    )
    assert summarise(reports, 35, 434, 59) == ["8 - 1", "9 2 -", "9 2 -", "9 2 -", "8 - 1"]


def test_a_decrement_restates_the_order():
    fix = FixHarness(anti_internalization="decrement")
    reports = fix.send(order("a", BUY, 500, "10.00"), order("b", SELL, 200, "10.00"))
    assert summarise(reports[2:]) == ["a D 0 300 0 300 0", "b 4 4 200 0 0 0"]
    assert summarise(fix.send(replace("c", "a", BUY, 400, "10.00"))) == ["c 5 5 400 0 400 0"]


def test_changes_that_no_request_asked_for_are_reported():
    fix = FixHarness()
    fix.operator.away_quote("WXYZ", "AWAY", ask="10.00")
    reports = fix.send(order("a", BUY, 100, "10.05"))
    fix.operator.replace("a", size=200, owner="DEMO1/FIX")
    reports += fix.send(order("b", BUY, 100, "10.00", more={76: "SCAN"}))
    fix.operator.advance_to("16:00")
    assert summarise(reports + fix.read(), 11, 150, 44, 151, 378, 30) == [
        "a 0 10.05 100 - -",
        "a D 9.99 100 3 -",
        "a D 9.99 200 4 -",
        "b 0 10.00 100 - -",
        "b 2 10.00 0 - AWAY",
        "a C 9.99 0 - -",
    ]


def test_a_drop_copy_has_all_of_its_firm_and_no_other():
    fix = FixHarness()
    own = fix.send(order("a", BUY, 100, "10.00"), cancel("b", "nothing", BUY))
    fix.send(order("x", SELL, 100, "11.00"), user="DEMO2")
    fix.operator.submit(Order("sell", 100, "WXYZ", "10.00", id="n", firm="AAAA"))
    copies = fix.read("COPY")
    assert summarise(copies, 109, 35, 11, 39) == [
        "DEMO1/FIX 8 a 0",
        "DEMO1/FIX 9 b 8",
        "ADMIN 8 n 0",
        "DEMO1/FIX 8 a 2",
        "ADMIN 8 n 2",
    ]
    assert copies[0][17] == own[0][17]


def test_a_drop_copy_shows_another_protocols_short_sale_mark():
    fix = FixHarness()
    fix.ouch_order("T", short_sale=ShortSale.SHORT)
    modify = Replace("DEMO1/OUCH", "T", 90, 0, side=terms.Side.SELL, short_sale=ShortSale.EXEMPT)
    fix.transport.run([modify])
    fix.operator.submit(Order("buy", 50, "WXYZ", "11.00"))
    assert summarise(fix.read("COPY"), 150, 54) == ["0 5", "5 6", "1 6"]


def test_a_replace_may_change_the_short_sale_mark():
    fix = FixHarness()
    reports = fix.send(
        order("a", 2, 300, "10.00"),
        replace("b", "a", 5, 300, "10.00"),
        order("x", BUY, 100, "10.00"),
    )
    assert summarise([each for each in reports if each[11] != "x"], 150, 54) == [
        "0 2",
        "5 5",
        "1 5",
    ]
    [trade] = [each for each in fix.events if isinstance(each, Traded)]
    assert trade.short_sale is ShortSale.SHORT


def test_a_drop_copy_shows_an_ouch_replacement_as_an_order_of_its_own():
    fix = FixHarness()
    fix.ouch_order("T1", 500)
    fix.operator.submit(Order("buy", 100, "WXYZ", "11.00"))
    fix.ouch_order("T2", 400, replaces="T1")
    fix.operator.submit(Order("buy", 50, "WXYZ", "11.00"))
    assert summarise(fix.read("COPY")[2:]) == [
        "T1 4 4 500 100 0 11.00",
        "T2 0 0 300 0 300 0",
        "T2 1 1 300 50 250 11.00",
    ]


def test_a_replace_after_an_operators_partial_cancel_gets_the_size_that_it_asks_for():
    fix = FixHarness()
    fix.send(order("a", BUY, 500, "10.00"))
    fix.transport.run([Cancel("ADMIN", "a", "DEMO1/FIX", keep=200)])
    fix.journal()
    assert summarise(fix.send(replace("b", "a", BUY, 300, "10.00"))) == [
        "a D 0 200 0 200 0",
        "b 5 5 300 0 300 0",
    ]


def test_shares_that_a_released_journal_counts_as_filled_stay_out_of_cum_qty():
    fix = FixHarness(anti_internalization="decrement")
    fix.send(order("a", BUY, 500, "10.00"), order("b", SELL, 200, "10.00"))
    fix.operator.submit(Order("sell", 100, "WXYZ", "10.00"))
    assert summarise(fix.read()) == ["a 1 1 300 100 200 10.00"]
    for event in fix.events:
        if isinstance(event, OrderCancelled) and event.id == "a":
            event.filled += 200
        elif isinstance(event, Traded):
            event.buy_filled += 200
    again, accounts = [], fix.config.logins().values()
    FixOrderTracker(accounts, (0, 0), lambda *report: again.append(report), lambda *_: None).apply(
        fix.events
    )
    assert again == fix.queued


def test_a_gtc_order_keeps_its_clordids_overnight_and_other_ids_are_freed():
    fix = FixHarness()
    fix.send(order("a", BUY, 300, "10.00", more={59: 1}), replace("b", "a", BUY, 400, "10.00"))
    fix.send(order("s", SELL, 100, "10.00"))
    fix.operator.advance_to("2010-08-03 10:00")
    assert fix.read() == []
    reports = fix.send(order("s", SELL, 100, "10.00"), order("b", BUY, 100, "9.00"))
    assert summarise(reports, 17, 11, 39, 14) == [
        "20100803-1 s 0 0",
        "20100803-2 b 1 200",
        "20100803-3 s 2 100",
        "20100803-4 b 1 200",
    ]
    assert summarise(fix.send(cancel("c", "b", BUY))) == ["c 4 4 400 200 0 10.00"]

    again = []
    accounts = fix.config.logins().values()
    FixOrderTracker(
        accounts, (20100803, 2), lambda *report: again.append(report), lambda *_: None
    ).apply(fix.events)
    assert again == fix.queued[-6:]


def overnight_gtc():
    """A harness, the index of the second day's first event, and what that day's start restates."""
    fix = FixHarness()
    fix.send(order("a", BUY, 300, "10.00", more={59: 1}), replace("b", "a", BUY, 400, "10.00"))
    fix.operator.submit(Order("sell", 100, "WXYZ"))
    fix.operator.advance_to("2010-08-03 10:00")
    fix.read()
    fix.queued.clear()
    fix.operator.submit(Order("sell", 100, "WXYZ"))
    fix.read()
    [at] = [at for at, each in enumerate(fix.events) if isinstance(each, StartOfDay)]
    return fix, at + 1, EVENTS.decode(fix.events[at].restated)


def test_a_gtc_order_is_reported_alike_after_its_firm_moves_to_another_gateway():
    (fix, second_day, restated), queued = overnight_gtc(), []
    accounts = fix.config.logins()
    before = FixOrderTracker([accounts["DEMO2"]], (0, 0), queued.append, queued.append)
    before.apply(fix.events[:second_day])
    after = FixOrderTracker(
        accounts.values(), (0, 0), lambda *report: queued.append(report), lambda *_: None
    )
    after.load(before.save())
    after.adopt(restated)
    after.apply(fix.events[second_day:])
    assert queued == fix.queued != []


def test_a_gtc_order_older_than_all_that_a_gateway_has_is_still_reported():
    fix, second_day, restated = overnight_gtc()
    tracker = FixOrderTracker(fix.config.logins().values(), (0, 0), fix.enqueue, lambda *_: None)
    tracker.adopt(restated)
    tracker.apply(fix.events[second_day:])
    assert summarise(fix.unread["DEMO1"]) == ["a 1 1 400 200 200 10.00"]
    assert set(tracker.ids.orders["DEMO1/FIX"]) == {"a"}


def test_an_adopted_order_keeps_its_mark_and_its_decremented_shares_are_no_fills():
    fix = FixHarness(anti_internalization="decrement")
    fix.send(order("a", 5, 500, "10.00", more={59: 1}), order("b", BUY, 200, "10.00"))
    fix.operator.advance_to("2010-08-03 10:00")
    [at] = [at for at, each in enumerate(fix.events) if isinstance(each, StartOfDay)]
    fix.operator.submit(Order("buy", 100, "WXYZ", "10.00"))
    tracker = FixOrderTracker(fix.config.logins().values(), (0, 0), fix.enqueue, lambda *_: None)
    tracker.adopt(EVENTS.decode(fix.events[at].restated))
    tracker.apply(fix.events[at + 1 :])
    assert summarise(fix.unread["DEMO1"], 54, 38, 14, 151) == ["5 300 100 200"]
