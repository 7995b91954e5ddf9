"""OUCH bytes in, through risk and matching, and OUCH bytes out."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.domain.times import DAY, parse_time_of_day
from openbell.gateway.ouch.requests import read_requests
from openbell.gateway.throttle import Throttle
from openbell.protocols.soup import packets as soup
from openbell.sdk.client import requests
from openbell.tools.analysis.history.explain import explain
from tests.gateway.ouch.harness import ACCOUNT, TEN, OuchHarness
from tests.support.ouch import MARKET, cancel, enter, modify, packet, replace, split


def test_accepted_echoes_the_order_and_fills_in_the_firm():
    port = OuchHarness()
    port.send(
        enter("my token", "T", 300, TEN, tif=120_000, display="A", capacity="?", iso="Y")[:48]
    )
    assert port.last == [
        {
            "type": "A",
            "time": parse_time_of_day("10:00"),
            "token": "my token",
            "side": "T",
            "shares": 300,
            "stock": "WXYZ",
            "price": TEN,
            "tif": 99_999,
            "firm": "AAAA",
            "display": "A",
            "ref": 1,
            "capacity": "O",
            "iso": "Y",
            "min_qty": 0,
            "cross": "N",
            "state": "L",
            "weight": "",
        }
    ]


def test_fills_share_a_match_number_and_a_market_order_meets_its_collar():
    port = OuchHarness()
    port.send(enter("lit", "S", 100, TEN), enter("dark", "S", 100, TEN, display="N"))
    port.send(enter("far", "S", 100, 105_100))
    assert port.send(enter("b", "B", 300, MARKET, tif=0)) == [
        f"A b 300 {MARKET}",
        *["E b 100 100000 R", "E lit 100 100000 A", "E b 100 100000 R", "E dark 100 100000 J"],
        "C b 100 K",
    ]
    assert [each["match"] for each in port.last[1:5]] == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("order", "code"),
    [
        (enter("x", "Q", 100, TEN), "O"),
        (enter("x", "B", 0, TEN), "Z"),
        (enter("x", "B", 1_000_000, TEN), "Z"),
        (enter("x", "B", 100, 0), "X"),
        (enter("x", "B", 100, TEN + 1), "X"),
        (enter("x", "B", 100, MARKET - 47), "X"),
        (enter("x", "B", 100, TEN, "NOPE"), "S"),
        (enter("x", "B", 100, TEN, firm="BBBB"), "L"),
        (enter("x", "B", 100, TEN, iso="y"), "O"),
        (enter("x", "B", 100, TEN, min_qty=50), "N"),
        (enter("x", "B", 100, TEN, cross="O"), "R"),
        (enter("x", "B", 100, MARKET, cross="H"), "R"),
        (enter("x", "B", 100, TEN, cross="H"), "X"),
        (enter("x", "B", 600, TEN), "m"),
        (enter("x", "B", 500, 10 * TEN), "n"),
        *[(enter("x", "B", 100, TEN, display=each), "D") for each in "IWOTQmn "],
        *[(enter("x", "B", 100, TEN, cross=each), "R") for each in "SREA "],
    ],
)
def test_a_rejected_order_has_its_code_and_spends_its_token(order, code):
    port = OuchHarness(max_order_size=500, max_order_value=10_000)
    assert port.send(order, order, enter("x", "B", 100, TEN)) == [f"J x {code}"]


def test_any_request_can_be_sent_again_harmlessly():
    port = OuchHarness()
    story = [enter("a", "B", 500, TEN), replace("a", "b", 400, TEN), cancel("b", 100)]
    assert port.send(*story) == ["A a 500 100000", "U b 400 100000", "C b 300 U"]
    assert port.send(*story, enter("a", "B", 0, 0), cancel("nobody")) == []


def test_a_replace_counts_the_old_orders_fills_and_always_loses_its_priority():
    port = OuchHarness()
    port.send(enter("a", "B", 500, TEN, capacity="P"), enter("second", "B", 100, TEN))
    port.send(enter("s1", "S", 100, TEN))
    assert port.send(replace("a", "b", 500, TEN), replace("b", "c", 300, TEN, tif=99_999)) == [
        "U b 400 100000",
        "U c 200 100000",
    ]
    assert [port.last[1][name] for name in ("previous", "side", "capacity", "tif")] == [
        "b",
        "B",
        "P",
        99_999,
    ]
    assert port.send(enter("s2", "S", 100, TEN))[1] == "E second 100 100000 A"
    assert port.send(replace("c", "d", 100, TEN)) == ["C c 200 U"]
    assert explain(port.events, "a")[ACCOUNT][-1].text == "400 cancelled: b replaces it"


@pytest.mark.parametrize("terms", [{"price": TEN + 1}, {"display": "W"}, {"shares": 600}])
def test_a_bad_replacement_cancels_the_order_and_leaves_its_token_free(terms):
    port = OuchHarness(max_order_size=500)
    port.send(enter("a", "B", 100, TEN), enter("used", "B", 100, TEN))
    terms = {"shares": 100, "price": TEN} | terms
    assert port.send(replace("a", "used", **terms)) == []
    assert port.send(replace("a", "b", **terms), enter("b", "B", 1, TEN)) == [
        "C a 100 U",
        "A b 1 100000",
    ]


def test_a_replacement_adds_to_exposure_only_what_it_changes():
    port = OuchHarness(max_exposure=1500)
    assert port.send(enter("a", "B", 100, TEN)) + port.send(replace("a", "b", 150, TEN)) == [
        "A a 100 100000",
        "U b 150 100000",
    ]
    assert port.send(enter("c", "B", 1, TEN)) == ["J c O"]


def test_a_cancel_gives_the_shares_to_leave_open_and_keeps_its_priority():
    port = OuchHarness()
    port.send(enter("a", "S", 500, TEN), enter("second", "S", 100, TEN), enter("b", "B", 100, TEN))
    assert port.send(cancel("a", 400), cancel("a", 300)) == ["C a 100 U"]
    assert port.send(enter("c", "B", 300, TEN))[2] == "E a 300 100000 A"


def test_a_modify_changes_only_the_kind_of_sale_and_loses_its_priority_if_it_grows():
    port = OuchHarness()
    port.send(enter("a", "S", 500, TEN))
    assert port.send(modify("a", "B", 100), modify("a", "T", 0), modify("a", "T", 400)) == [
        "M a 400"
    ]
    assert port.last[0]["side"] == "T"
    assert port.send(modify("a", "E", 600)) == ["M a 600", "T a 100000"]


def test_a_cross_order_in_the_late_period():
    port = OuchHarness("15:00")
    port.send(enter("a", "B", 300, MARKET, cross="C"), enter("s", "S", 100, TEN))
    assert port.send(replace("a", "b", 200, MARKET)) == [f"U b 200 {MARKET}"]
    assert (port.last[0]["cross"], port.last[0]["tif"]) == ("C", 0)
    port.until("15:50")
    late = [replace("b", "c", 100, TEN), cancel("b"), cancel("b", 100)]
    assert port.send(*late, *late) == ["J c R", "P b", "I b"]
    assert port.until("16:00") == ["E b 100 100000 C", "E s 100 100000 C", "C b 100 C"]


def test_times_in_force_and_the_start_and_end_of_day():
    port = OuchHarness()
    assert (port.opening, port.chunks[0].session) == (["S S"], "20100802")
    for token, tif in [("minute", 60), ("market", 99_998), ("system", 99_999), ("long", 90_000)]:
        port.send(enter(token, "B", 100, TEN, tif=tif))
    assert port.until("10:00:59.999") == []
    assert port.until("10:01") == ["C minute 100 T"]
    assert port.until("20:00") == ["C market 100 E", "C system 100 T", "C long 100 T", "S E"]
    assert port.send(enter("night", "B", 100, TEN)) == ["J night C"]
    assert (port.until("07:00", days=1), port.chunks[0].session) == (["S S"], "20100803")
    assert port.send(enter("minute", "B", 1, TEN), enter("night", "B", 1, TEN)) == [
        "A minute 1 100000",
        "A night 1 100000",
    ]


@pytest.mark.parametrize(
    ("mode", "answers", "prevented"),
    [
        ("decrement", ["D old 100 100000 Q A", "D new 100 100000 Q R"], [100, 100]),
        ("cancel_oldest", ["D old 300 100000 Q A"], [100]),
    ],
)
def test_anti_internalization(mode, answers, prevented):
    port = OuchHarness(anti_internalization=mode)
    port.send(enter("old", "S", 300, TEN))
    assert port.send(enter("new", "B", 100, TEN))[1:] == answers
    assert [each["prevented"] for each in port.last[1:]] == prevented


def test_other_markets_halts_and_flashes():
    port = OuchHarness()
    port.operate(requests.away_quote("WXYZ", "AWAY", None, 0, "10.00", 100))
    assert port.send(enter("lock", "B", 100, TEN)) == ["A lock 100 100000", "T lock 99900"]
    assert port.send(enter("post", "S", 100, 99_900, display="P"))[1:] == ["C post 100 G"]
    assert port.send(enter("flash", "B", 100, TEN, display="F")) == ["A flash 100 100000"]
    assert port.until("10:00:01") == ["C flash 100 T"]
    port.operate(requests.halt("WXYZ"))
    assert port.send(enter("h", "B", 1, TEN), replace("lock", "r", 1, TEN)) == ["J h H", "J r H"]
    port.operate(requests.resume("WXYZ"))
    port.send(enter("ipo", "S", 100, MARKET, cross="H"))
    assert port.until("10:06") == ["E lock 100 99900 K", "E ipo 100 99900 K"]


@pytest.mark.parametrize(
    ("message", "error"),
    [
        (b"", "'' is not a type of OUCH 4.2 request"),
        (b"\n" * 19, r"'\n' is not a type of OUCH 4.2 request"),
        (cancel("a") + b"!", "an OUCH X message has 19 bytes, not 20"),
    ],
)
def test_what_is_not_ouch_is_named_and_what_came_before_it_stands(message, error):
    commands = []
    packets = b"".join(packet(b"U", each) for each in (cancel("a"), message, cancel("b")))
    assert read_requests(packets, ACCOUNT, "AAAA", commands) == error
    assert [command.id for command in commands] == ["a"]


PACKETS = st.builds(packet, st.sampled_from([b"U", b"R", b"\xff"]), st.binary(max_size=59))


@given(st.lists(PACKETS, max_size=6), st.lists(st.integers(0, 400)))
def test_packets_split_or_joined_anywhere_parse_the_same(sent, cuts):
    data = b"".join(sent)
    edges, packets, unread = [0, *sorted(cuts), 400], [], b""
    for start, end in pairwise(edges):
        unread += data[start:end]
        while run := soup.next_packets(unread, 0):
            parts = split(run)
            assert len(parts) == 1 or {each[2:3] for each in parts} == {b"U"}
            packets += parts
            unread = unread[len(run) :]
    assert (packets, unread) == (sent, b"")


def test_a_replace_over_the_rate_limit_can_be_sent_again():
    port, request = OuchHarness(), replace("old", "new", 200, TEN)

    def send_too_fast():
        commands = []
        read_requests(packet(b"U", request), ACCOUNT, "AAAA", commands)
        throttle = Throttle(1)
        throttle.admit(commands, DAY)
        port.transport.run(throttle.admit(commands, DAY))
        return port._answers()

    port.send(enter("old", "B", 100, TEN))
    assert send_too_fast() == send_too_fast() == ["J new O"]
    assert port.send(request) == ["U new 200 100000"]
    assert send_too_fast() == []


def test_the_short_sale_mark_stays_on_an_order_and_its_replacement():
    port = OuchHarness()
    port.send(enter("s", "T", 300, TEN), enter("b", "B", 100, TEN), replace("s", "r", 400, TEN))
    port.send(cancel("r", 200), modify("r", "E", 250), modify("r", "S", 250), cancel("r"))
    marked = [getattr(each, "terms", each) for each in port.events]
    marks = [each.short_sale.name for each in marked if hasattr(each, "short_sale")]
    assert marks == ["SHORT", "NONE", *["SHORT"] * 4, "EXEMPT", "NONE", "NONE"]
    assert explain(port.events, "s")[ACCOUNT][0].text.startswith("sell short 300 WXYZ at $10.00")
    steps = [step.text.partition(". ")[0] for step in explain(port.events, "r")[ACCOUNT]]
    assert steps[2:4] == [
        "replaced, now 150 open at $10.00, marked short exempt",
        "replaced, now 150 open at $10.00, marked long",
    ]


def test_explain_knows_that_an_order_which_grows_back_loses_its_priority():
    port = OuchHarness()
    port.send(enter("b", "B", 900, TEN), cancel("b", 1), modify("b", "B", 900))
    assert explain(port.events, "b")[ACCOUNT][-1].text.endswith("so it enters again")
