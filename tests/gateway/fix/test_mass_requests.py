"""OrderMassCancelRequest and OrderMassStatusRequest."""

import pytest

from openbell import Order
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.orders import mass_status as paging
from tests.gateway.fix.harness import BUY, SELL, FixHarness, parsed, summarise
from tests.support.fix import cancel, mass_cancel, mass_status, order, replace


@pytest.fixture
def fix():
    fix = FixHarness(version="FIX.4.4")
    fix.send(order("theirs", BUY, 100, "9.00"), user="DEMO2")
    fix.ouch_order("token")
    fix.send(
        order("bid", BUY, 100, "9.00", more={1: "desk"}),
        order("old", 5, 100, "11.00"),
        replace("ask", "old", 5, 200, "11.00"),
        order("other", BUY, 100, "9.00", "ABCD"),
        order("gone", BUY, 100, "9.00", more={59: 3}),
    )
    fix.read("COPY")
    return fix


SCOPES = [
    (None, {}, ["bid", "ask", "other"]),
    ("WXYZ", {}, ["bid", "ask"]),
    (None, {54: BUY}, ["bid", "other"]),
    ("WXYZ", {54: SELL}, ["ask"]),
    (None, {55: "[N/A]"}, ["bid", "ask", "other"]),
    ("ABCD", {54: SELL}, []),
]


@pytest.mark.parametrize(("symbol", "more", "ids"), SCOPES)
def test_a_mass_cancel_reports_each_order_and_then_the_count(fix, symbol, more, ids):
    *cancels, answer = fix.send(mass_cancel("all", symbol, more | {50: "ann"}))
    assert summarise(cancels, 11, 150, 151, 378) == [f"{id} 4 0 -" for id in ids]
    kind = 1 if symbol else 7
    assert summarise([answer], 35, 11, 530, 531, 533, 57) == [f"r all {kind} {kind} {len(ids)} ann"]
    assert answer.get(55) == symbol
    assert [each[11] for each in fix.read("COPY")] == ids
    assert len(fix.tracker.open_orders()) == 5 - len(ids)


def test_an_operators_cancel_after_a_mass_cancel_is_still_marked(fix):
    fix.send(mass_cancel("all", "ABCD"))
    fix.operator.cancel("bid", owner="DEMO1/FIX")
    assert summarise(fix.read(), 11, 378) == ["bid 8"]


@pytest.mark.parametrize(
    ("request_", "reason", "text"),
    [
        (mass_cancel("m", "NOPE"), 1, "unknown_symbol"),
        (mass_cancel("m", None, {530: 1}), 1, "needs a Symbol (55)"),
        (mass_cancel("m", None, {530: 3}), 0, "must be 1, for one symbol, or 7"),
        (mass_cancel("m", None, {54: 5}), 0, "Side (54)"),
        (mass_cancel("m", None, {54: "B"}), 0, "Side (54)"),
        (mass_cancel("m", None, {336: "NIGHT"}), 0, "TradingSessionID"),
        (mass_cancel("bid"), 0, "duplicate_id"),
        (mass_cancel("ask", None, {97: "Y"}), 0, "duplicate_id"),
    ],
)
def test_a_rejected_mass_cancel_cancels_nothing(fix, request_, reason, text):
    [answer] = fix.send(request_)
    assert summarise([answer], 35, 531, 532) == [f"r 0 {reason}"]
    assert text in answer[58]
    assert len(fix.tracker.open_orders()) == 5


def test_a_second_copy_leaves_later_orders_alone(fix):
    reports = fix.send(
        mass_cancel("all"),
        order("later", BUY, 100, "9.00"),
        mass_cancel("all", None, {97: "Y"}),
        mass_cancel("all"),
        order("all", BUY, 100, "9.00"),
        cancel("off", "later", BUY),
    )
    assert summarise(reports[3:], 35, 11, 531, 150) == [
        "r all 7 -",
        "8 later - 0",
        "r all 0 -",
        "8 all - 8",
        "8 off - 4",
    ]


def test_a_restarted_gateway_writes_only_the_reports_that_it_lacks(fix):
    fix.send(mass_cancel("all"), mass_cancel("bad", "NOPE"))
    accounts, day, index = fix.config.logins().values(), fix.tracker.day, fix.tracker.index
    for lacking in range(3):
        again = []
        stored = (day, index - lacking)
        tracker = FixOrderTracker(accounts, stored, lambda *x, to=again: to.append(x), lambda *_: 0)
        tracker.apply(fix.events)
        assert again == fix.queued[len(fix.queued) - lacking :]
        assert "all" in tracker.ids.orders["DEMO1/FIX"]


@pytest.mark.parametrize(("symbol", "more", "ids"), [*SCOPES[:-1], (None, {1: "desk"}, ["bid"])])
def test_a_mass_status_reports_each_open_order(fix, symbol, more, ids):
    assert summarise(fix.send(mass_status("s", symbol, more)), 11, 150, 39, 584, 911, 912) == [
        f"{id} I 0 s {len(ids)} {'Y' if id == ids[-1] else 'N'}" for id in ids
    ]


def test_the_answer_to_a_resent_mass_status_says_that_it_may_be_a_repeat(fix):
    assert summarise(fix.send(mass_status("s", "WXYZ")), 97) == ["-", "-"]
    resent = mass_status("s", "WXYZ", {43: "Y", 122: "20100802-14:00:00", 50: "ann"})
    assert summarise(fix.send(resent), 11, 97, 57) == ["bid Y ann", "ask Y ann"]


def test_a_mass_status_waits_for_earlier_requests_and_says_when_there_is_nothing(fix):
    *_, report = fix.send(mass_cancel("all"), mass_status("s"))
    assert summarise([report], 150, 37, 584, 911, 912, 11) == ["I NONE s 0 Y -"]


def test_a_drop_copy_account_gets_the_status_of_its_firms_orders(fix):
    reports = fix.send(mass_status("s", "WXYZ"), user="COPY")
    assert summarise(reports, 11, 448) == ["token DEMO1/OUCH", "bid DEMO1/FIX", "ask DEMO1/FIX"]


def test_a_mass_status_that_we_cannot_answer(fix):
    reports = fix.send(mass_status("a", "NOPE"), mass_status("b", None, {585: 3}))
    assert summarise(reports, 35, 45, 372, 379, 380) == ["j 2 AF a 2", "j 2 AF b 0"]


def test_a_long_answer_goes_at_the_clients_pace_and_counts_only_when_it_is_whole(fix, monkeypatch):
    monkeypatch.setattr(paging, "PAGE_REPORTS", 2)
    monkeypatch.setattr(paging, "PAGE_SEARCHED", 2)
    handler, store, unread = fix.handlers["DEMO1"], fix.stores["DEMO1"], fix.unread["DEMO1"]
    handler.on_request(9, parsed(mass_status("s")))
    sizes = []
    for _ in range(3):
        handler.poll()
        store.has_waiting = bool(unread)
        sizes.append(len(unread))
    assert (sizes, store.first_unjournaled) == ([0, 2, 2], 9)
    assert not handler.is_ready_for(parsed(mass_status("next")))
    fix.operator.submit(Order("sell", 100, "ABCD", "9.00"))
    assert summarise(fix.read()[2:], 11, 150, 39) == ["other F 2"]
    store.has_waiting = False
    assert summarise(fix.read(), 11, 150, 39, 911, 912) == ["other I 2 3 Y"]
    assert (handler.is_behind(), store.first_unjournaled) == (False, 0)
