"""Each OUCH 5.0 request, and the rules for UserRefNums."""

import pytest

from openbell.domain.commands import BreakTrade, KillSwitch
from openbell.domain.events import NoteJournaled, OrderAdded
from openbell.tools.analysis.history.explain import explain
from tests.gateway.ouch5.harness import ACCOUNT, TEN, Ouch5Harness
from tests.support.ouch5 import (
    cancel,
    disable,
    enable,
    enter,
    mass_cancel,
    modify,
    query,
    replace,
)


@pytest.fixture
def port():
    return Ouch5Harness()


def test_an_order_is_accepted_traded_replaced_modified_and_cancelled(port):
    port.send(enter(1, "T", 300, TEN, clordid="my,order\xe9", capacity="P", tif="5", firm="AAAA"))
    assert port.last == [
        {
            "type": "A", "time": 36_000 * 10**9, "ref": 1, "side": "T", "shares": 300,
            "stock": "WXYZ", "price": TEN, "tif": "5", "display": "Y", "order": 1, "capacity": "P",
            "iso": "N", "cross": "N", "state": "L", "clordid": "my,order\xe9", "firm": "AAAA",
        }
    ]  # fmt: skip
    assert port.send(enter(2, "B", 100, TEN))[1:] == ["E 2 100 100000 R", "E 1 100 100000 A"]
    assert port.send(replace(1, 3, 500, 100_100, clordid="again")) == ["U 3 400 100100"]
    wanted = {"previous": 1, "side": "T", "capacity": "P", "tif": "0", "clordid": "again"}
    assert wanted.items() <= port.last[0].items()
    assert port.send(modify(3, "E", 400)) == ["M 3 300"]
    assert port.last[0]["side"] == "E"
    assert port.send(modify(3, "E", 600)) == ["M 3 500", "T 3 100100"]
    assert port.send(cancel(3, 200), cancel(3), cancel(3)) == ["C 3 300 U", "C 3 200 U"]


def test_a_number_that_does_not_rise_is_a_resend(port):
    first = enter(5, "B", 100, TEN)
    assert port.send(first, first, enter(4, "B", 100, TEN), query()) == ["A 5 100 100000", "Q 6"]
    assert port.send(first, mass_cancel(5), disable(2), replace(5, 5, 200, TEN)) == []
    port.restart()
    assert port.send(first, enter(4, "B", 100, TEN), query()) == ["Q 6"]


@pytest.mark.parametrize(
    "bad", [enter(7, "B", 100, TEN, "NONE"), enter(7, "?", 100, TEN), mass_cancel(7, "NONE")]
)
def test_a_rejected_request_spends_its_number(port, bad):
    assert [each[:3] for each in port.send(bad, bad)] == ["J 7"]
    port.restart()
    assert port.send(enter(7, "B", 100, TEN), query()) == ["Q 8"]


def test_a_replace_that_gets_no_answer_of_its_own_leaves_its_number_free(port):
    assert port.send(replace(9, 1, 100, TEN), enter(1, "B", 100, TEN)) == ["A 1 100 100000"]
    assert port.send(replace(1, 2, 100, TEN, display="?"), query()) == ["C 1 100 U", "Q 2"]
    assert port.send(enter(2, "B", 100, TEN, tif="3"), replace(2, 3, 100, TEN))[2:] == []
    assert port.send(enter(3, "B", 100, TEN)) == ["A 3 100 100000"]
    # But not once a higher one has been used.
    port.send(replace(3, 4, 0, TEN), enter(5, "B", 100, TEN))
    assert port.send(enter(4, "B", 100, TEN)) == []


def test_an_order_for_a_cross_is_frozen_after_the_cut_off(port):
    port.send(enter(1, "B", 200, TEN, cross="C"))
    port.until("15:55")
    assert port.send(replace(1, 2, 100, TEN), query()) == ["J 2 14", "Q 3"]
    assert port.send(cancel(1), cancel(1), cancel(1, 100)) == ["P 1", "I 1"]
    assert port.until("16:00") == ["C 1 200 I"]


def test_each_channel_has_its_own_numbers(port):
    orders = enter(9, "B", 100, TEN), enter(1, "B", 300, TEN, idx=3), enter(1, "S", 200, TEN, idx=4)
    assert port.send(*orders)[1:5] == [
        "A 1/3 300 100000",
        "A 1/4 200 100000",
        "E 9 100 100000 A",
        "E 1/4 100 100000 R",
    ]
    assert port.send(cancel(1), replace(1, 2, 400, TEN, idx=3)) == ["U 2/3 300 100000"]
    assert port.send(cancel(2, idx=3), cancel(2, idx=3)) == ["C 2/3 300 U"]
    assert port.send(query(), query(idx=0), query(idx=3), query(idx=5)) == [
        "Q 10",
        "Q 10",
        "Q 3/3",
        "Q 1/5",
    ]


def test_a_new_day_starts_the_numbers_again_and_enables_entry(port):
    port.send(enter(50, "B", 100, TEN), disable(51))
    assert port.until("10:00", days=1) == ["C 50 100 E", "S E", "S S"]
    assert port.send(query(), enter(1, "B", 100, TEN)) == ["Q 1", "A 1 100 100000"]


def test_a_mass_cancel_picks_by_symbol_and_side(port):
    port.send(enter(1, "B", 100, TEN), enter(2, "T", 100, 101_000), enter(1, "B", 50, TEN, idx=1))
    assert port.send(mass_cancel(3, "WXYZ", "AAAA", only_side="S")) == ["C 2 100 U", "X 3"]
    assert {"stock": "WXYZ", "firm": "AAAA", "only_side": "S"}.items() <= port.last[1].items()
    refused = mass_cancel(4, mpid="BBBB"), mass_cancel(5, group=1), mass_cancel(6, only_side="T")
    assert port.send(*refused, mass_cancel(7, "NONE")) == ["J 4 0C", "J 5 0F", "J 6 09", "J 7 17"]
    assert port.send(mass_cancel(8)) == ["C 1 100 U", "C 1/1 50 U", "X 8"]


def test_disabled_entry_lasts_over_a_restart_and_leaves_orders_open(port):
    sent = port.opening + port.send(enter(1, "B", 300, TEN), disable(2), enter(3, "B", 100, TEN))
    sent += port.send(query())
    assert sent[2:] == ["G 2", "J 3 0C", "Q 4"]
    assert port.restart() == sent
    changes = enter(4, "B", 100, TEN), replace(1, 5, 400, TEN), modify(1, "B", 400), cancel(1, 200)
    assert port.send(*changes) == ["J 4 0C", "J 5 0C", "J 0 0C", "C 1 100 U"]
    assert port.send(enable(6, "BBBB"), enable(7), replace(1, 8, 400, TEN)) == [
        "J 6 0C",
        "K 7",
        "U 8 400 100000",
    ]


def test_a_broken_trade_has_the_clordid_of_an_order_that_has_ended(port):
    port.send(enter(1, "B", 100, TEN, clordid="buy"), enter(1, "S", 100, TEN, clordid="s", idx=2))
    assert port.run(BreakTrade("ADMIN", port.last[-1]["match"])) == ["B 1 E", "B 1/2 E"]
    assert [each["clordid"] for each in port.last] == ["buy", "s"]


def test_what_the_gateway_answers_itself_is_journaled_as_no_rejection(port):
    before = len(port.events)
    assert port.send(query(), disable(1), enable(2)) == ["Q 1", "G 1", "K 2"]
    assert [type(each) for each in port.events[before:]] == [NoteJournaled] * 3


def test_a_refill_is_restated_with_the_number_that_the_feed_shows(port):
    sent = port.opening + port.send(enter(1, "B", 900, TEN, max_floor=200, idx=2))
    sent += port.send(enter(1, "S", 150, TEN))
    assert sent[-3:] == ["E 1/2 150 100000 A", "E 1 150 100000 R", "R 1/2 R"]
    shown = [each for each in port.events if isinstance(each, OrderAdded)][-1]
    assert (port.last[-1]["shown_order"], port.last[-1]["shown"]) == (shown.ref, 200)
    assert port.restart() == sent
    # It keeps its place, so there is no Priority Update.
    assert port.send(modify(1, "B", 800, idx=2)) == ["M 1/2 650"]


def test_the_kill_switch(port):
    port.send(enter(1, "B", 100, TEN))
    assert port.run(KillSwitch("ADMIN", "AAAA", True)) == ["C 1 100 S"]
    assert port.send(enter(2, "B", 100, TEN)) == ["J 2 0C"]


def test_the_length_of_the_options_may_be_there_or_not(port):
    messages = enter(1, "B", 300, TEN)[:-2], modify(1, "B", 200) + b"\0\0", cancel(1) + b"\0\0"
    assert port.send(*messages, b"Q\0\0") == ["A 1 300 100000", "M 1 200", "C 1 200 U", "Q 2"]


@pytest.mark.parametrize(
    ("message", "answer"),
    [
        (b"", "J 0 0F"),
        (b"N" * 15, "J 0 0F"),
        (b"O\0\0", "J 0 0F"),
        (enter(0, "B", 100, TEN), "J 0 0F"),
        (enter(2, "B", 100, TEN)[:30], "J 2 0F"),
        (enter(2, "B", 100, TEN, idx=1) + b"!", "J 2/1 0F"),
        (enter(2, "B", 100, TEN, raw=b"\2\x63!", idx=1), "J 2/1 0F"),  # No such option.
        (enter(2, "B", 100, TEN, raw=b"\2\3!"), "J 2 0F"),  # Too short for a MinQty.
        (enter(2, "B", 100, TEN, raw=b"\0"), "J 2 0F"),
        (enter(2, "B", 100, TEN, raw=b"\x09\2A"), "J 2 0F"),
        (enter(2, "B", 100, TEN, raw=b"\2\x0cN", post_only="P"), "J 2 0F"),
        (replace(1, 2, 100, TEN)[:20], "J 2 0F"),
        (cancel(1) + b"!", "I 1"),
        (cancel(1, min_qty=100), "I 1"),
        (modify(1, "B", 100)[:-1], "J 0 0F"),
        (modify(1, "?", 100), "J 0 09"),
        (modify(1, "S", 100), "J 0 09"),
        (modify(1, "B", 0), "J 0 13"),
        (query() + b"!", "J 0 0F"),
        (query(firm="AAAA"), "J 0 0F"),
        (mass_cancel(0), "J 0 0F"),
        (mass_cancel(2)[:10], "J 2 0F"),
        (disable(2, min_qty=1), "J 2 0F"),
    ],
)
def test_a_bad_message_is_rejected_and_changes_no_order(port, message, answer):
    port.send(enter(1, "B", 100, TEN))
    assert port.send(message, cancel(1)) == [answer, "C 1 100 U"]


def test_explain_finds_an_order_by_its_number_and_names_the_option(port):
    port.send(enter(7, "B", 100, TEN, price_type="Q", idx=2))
    story = str(explain(port.events, "7:2")[ACCOUNT])
    assert "PriceType (option 6) 'Q' is not supported" in story
