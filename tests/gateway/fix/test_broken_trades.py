"""A broken trade is a trade cancel, which takes back the fill's ExecutionReport."""

from openbell import Order, Trade
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.orders import fills
from tests.gateway.fix.harness import BUY, SELL, FixHarness, summarise
from tests.support.fix import cancel, order, replace, status


def fill(fix, size, price, side="sell"):
    """Returns the match number."""
    events = fix.operator.submit(Order(side, size, "WXYZ", price))
    return next((each.match for each in events if isinstance(each, Trade)), None)


def broken(fix, match, user="DEMO1"):
    fix.read(user)
    fix.operator.break_trade(match)
    return fix.read(user)


def test_an_open_order_loses_the_shares_and_can_still_be_replaced_and_filled():
    fix = FixHarness()
    fix.send(order("a", BUY, 500, "10.00"))
    first = fill(fix, 100, "10.00")
    exec_id = fix.send(replace("b", "a", BUY, 500, "10.10"))[0][17]
    second = fill(fix, 200, "10.10")
    [report] = broken(fix, first)
    assert summarise([report]) == ["b 1 1 400 200 200 10.10"]
    assert summarise([report], 20, 19, 32, 31) == [f"1 {exec_id} 100 10.00"]
    assert report[58] == f"broken: an operator broke trade {first} (Rule 11890)"
    assert summarise(broken(fix, second)) == ["b 1 0 200 0 200 0"]
    assert broken(fix, second) == []
    assert summarise(fix.send(replace("c", "b", BUY, 300, "10.20"))) == ["c 5 5 300 0 300 0"]
    fill(fix, 400, "10.20")
    assert summarise(fix.read()) == ["c 2 2 300 300 0 10.20"]


def test_orders_that_have_ended_on_both_sides_of_one_trade():
    fix = FixHarness()
    fix.send(order("s", SELL, 100, "10.00"), order("t", SELL, 100, "10.01"))
    *_, s_fill, _, _ = reports = fix.send(order("b", BUY, 300, "10.01"))
    fix.send(cancel("c", "b", BUY))
    cancels = broken(fix, 1)
    assert summarise(cancels) == ["c 1 4 300 100 0 10.01", "s 2 4 100 0 0 0"]
    assert summarise(cancels, 19) == [reports[1][17], s_fill[17]]
    assert len({each[17] for each in reports + cancels}) == 7
    assert summarise(fix.send(status("s", SELL))) == ["s 4 4 100 0 0 0"]


def test_a_drop_copy_has_the_break_of_an_ouch_order_that_was_since_replaced():
    fix = FixHarness()
    fix.ouch_order("T1", 500)
    match = fill(fix, 100, "11.00", "buy")
    fix.ouch_order("T2", 400, replaces="T1")
    assert summarise(broken(fix, match, "COPY")) == ["T1 1 4 500 0 0 0"]
    fill(fix, 50, "11.00", "buy")
    assert summarise(fix.read("COPY")) == ["T2 1 1 300 50 250 11.00"]


def test_a_gtc_orders_break_comes_off_todays_figures():
    fix = FixHarness()
    fix.send(order("a", BUY, 500, "10.00", more={59: 1}))
    fill(fix, 100, "10.00")
    fix.operator.advance_to("2010-08-03 10:00")
    reports = broken(fix, fill(fix, 200, "10.00"))
    assert summarise(reports, 38, 14, 151, 424, 425, 426) == ["300 100 200 200 0 0"]


def test_a_gateway_that_restarts_between_the_fill_and_the_break_sends_only_the_break():
    fix = FixHarness()
    fix.send(order("a", BUY, 100, "10.00"))
    match = fill(fix, 100, "10.00")
    fix.read()
    stored, again = (fix.tracker.day, fix.tracker.index), []
    fix.queued.clear()
    broken(fix, match)
    accounts = fix.config.logins().values()
    restarted = FixOrderTracker(accounts, stored, lambda *each: again.append(each), lambda *_: None)
    restarted.apply(fix.events)
    assert again == fix.queued and len(again) == 2


def test_a_fill_that_is_no_longer_kept_is_taken_back_without_its_exec_id(monkeypatch):
    monkeypatch.setattr(fills, "MIN_KEPT_FILLS", 1)
    fix = FixHarness()
    fix.send(order("a", BUY, 300, "10.00"))
    oldest, kept, _ = (fill(fix, 100, "10.00") for _ in range(3))
    reports = broken(fix, oldest) + broken(fix, kept)
    assert summarise(reports, 20, 14) == ["1 200", "1 100"]
    assert [19 in each for each in reports] == [False, True]
