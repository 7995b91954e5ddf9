"""What each OUCH 5.0 option does, and the code that each fault gets."""

import re
import struct

import pytest
from librt.strings import BytesWriter

from openbell.domain.commands import Halt
from openbell.domain.events import OrderAdded
from openbell.protocols.ouch5 import messages
from openbell.protocols.ouch5.options import read_options
from tests.gateway.ouch5.harness import TEN, Ouch5Harness
from tests.support.ouch5 import MARKET, enter, modify, replace


@pytest.fixture
def port():
    return Ouch5Harness()


def test_pegs_and_their_offsets_follow_the_quote(port):
    assert port.send(enter(1, "B", 100, MARKET, price_type="M")) == ["J 1 01"]
    port.quote("10.00", "10.05")
    assert port.send(
        enter(2, "B", 100, MARKET, price_type="M"),
        enter(3, "B", 100, 0, price_type="R"),
        enter(4, "B", 100, 100_000, price_type="P", peg_offset=-600),
    ) == ["A 2 100 100250", "A 3 100 100000", "A 4 100 99900"]
    assert [each["display"] for each in port.last] == ["N", "Y", "N"]
    assert port.last[2]["peg_offset"] == -600
    assert port.quote("10.02", "10.07") == ["T 2 100450", "T 3 100200", "T 4 100000"]
    sell = enter(5, "S", 100, MARKET, tif="3", price_type="M")
    assert port.send(sell)[1:] == ["E 2 100 100450 k", "E 5 100 100450 m"]
    assert port.send(replace(3, 6, 100, 99_000)) == ["U 6 100 99000"]


def test_max_floor_hidden_and_attributed(port):
    port.send(enter(1, "B", 500, TEN, max_floor=100), enter(2, "B", 100, 99_000, display="A"))
    assert [each.firm for each in port.events if isinstance(each, OrderAdded)] == ["AAAA"]
    fills = port.send(enter(3, "S", 300, TEN, display="N"))
    assert [each for each in fills if each[:3] == "E 1"] == ["E 1 100 100000 A", "E 1 200 100000 J"]


def test_min_qty_post_only_and_expire_time(port):
    port.send(enter(1, "S", 100, TEN, tif="6", expire=30))
    assert port.send(enter(2, "B", 300, TEN, tif="3", min_qty=200))[1:] == ["C 2 300 I"]
    assert port.send(enter(3, "B", 100, TEN, post_only="P"))[1:] == ["C 3 100 G"]
    assert port.until("10:00:29") == []
    assert port.until("10:00:30") == ["C 1 100 T"]


def test_a_routed_order_fills_on_another_market_and_an_iso_trades_through_it(port):
    port.quote("9.90", "10.00")
    port.send(enter(1, "S", 100, 100_100))
    assert port.send(enter(2, "B", 100, 100_100, tif="3", iso="Y"))[1] == "E 2 100 100100 R"
    routed = port.send(enter(3, "B", 100, TEN, route="SCAN")) + port.until("10:00:01")
    assert routed == ["A 3 100 100000", "E 3 100 100000 R"]


@pytest.mark.parametrize("price", [MARKET, 2_000_000_000, 2**64 - 1])
def test_a_market_order_meets_an_imbalance_only_order_in_the_cross(port, price):
    orders = enter(1, "S", 100, price, cross="C"), enter(2, "B", 200, TEN, cross="C", handle="I")
    assert port.send(*orders) == [f"A 1 100 {MARKET}", "A 2 200 100000"]
    assert port.until("16:00") == ["E 2 100 100000 L", "E 1 100 100000 C", "C 2 100 I"]


@pytest.mark.parametrize(
    ("strategy", "answers", "reported"),
    [
        ("D", ["D 1 100 100000 Q A", "D 2 100 100000 Q R"], "D"),
        ("Y", ["D 1 100 100000 Q A", "C 2 100 Q"], "D"),
        ("O", ["D 1 300 100000 Q A"], "O"),
        ("W", ["D 2 100 100000 Q R"], "W"),
        ("N", ["E 1 100 100000 A", "E 2 100 100000 R"], None),
    ],
)
def test_self_match_strategies(port, strategy, answers, reported):
    port.send(enter(1, "B", 300, TEN))
    assert port.send(enter(2, "S", 100, TEN, aiq=strategy))[1:] == answers
    assert port.last[1].get("strategy") == reported


def test_options_that_ask_for_nothing_or_only_label_are_repeated(port):
    options = {"customer": "N", "discretion": 0, "route": "", "trade_now": "N", "handle": ""}
    options |= {"group": 7, "located": "Y", "aiq": "*", "price_type": "L", "expire": 0}
    assert port.send(enter(1, "T", 100, TEN, **options)) == ["A 1 100 100000"]
    assert options.items() <= port.last[0].items()


def test_each_fault_has_its_code(port):
    port.quote("9.90", "10.10")
    faults = [
        ("03", {"display": "P"}),
        ("03", {"price": MARKET, "display": "N"}),
        ("04", {"max_floor": 50}),
        ("04", {"max_floor": 100, "display": "N"}),
        ("04", {"random_reserves": 100}),
        ("05", {"price_type": "Q"}),
        ("05", {"peg_offset": 100}),
        ("08", {"iso": "y"}),
        ("09", {"side": " "}),
        ("0C", {"firm": "BBBB"}),
        ("0D", {"min_qty": 100}),
        ("0D", {"min_qty": 2**32 - 1, "tif": "3"}),
        ("0F", {"tif": "E"}),
        ("0F", {"tif": "6"}),
        ("0F", {"tif": "6", "expire": 86_400}),
        ("0F", {"expire": 60}),
        ("0F", {"discretion": TEN}),
        ("0F", {"trade_now": "Y"}),
        ("0F", {"aiq": "d"}),
        ("0F", {"aiq_group": "AB"}),
        ("0F", {"weight": "0"}),
        ("13", {"shares": 0}),
        ("13", {"shares": 1_000_000}),
        ("14", {"cross": "E"}),
        ("14", {"cross": "O"}),
        ("14", {"handle": "I"}),
        ("14", {"cross": "H", "price": MARKET}),
        ("16", {"route": "SCAN", "post_only": "P"}),
        ("17", {"stock": "NONE"}),
        ("1A", {"customer": "R"}),
        ("1A", {"handle": "O"}),
        ("1C", {"route": "DOTA"}),
        ("1D", {"price": 0}),
        ("1D", {"price": 100_001}),
        ("1D", {"price": 2**63}),
    ]
    for ref, (code, fault) in enumerate(faults, 1):
        order = enter(ref, **{"side": "B", "shares": 100, "price": TEN, "clordid": "x"} | fault)
        assert port.send(order) == [f"J {ref} {code}"], fault
        assert port.last[0]["clordid"] == "x"


@pytest.mark.parametrize(
    ("limit", "code"),
    [
        ({"max_order_size": 100}, "31"),
        ({"max_order_value": 1500}, "30"),
        ({"max_exposure": 1500}, "20"),
        ({"cash": 1500}, "20"),
        ({"max_position": 100}, "1E"),
    ],
)
def test_a_firms_limits(limit, code):
    port = Ouch5Harness(**limit)
    assert port.send(enter(1, "B", 200, TEN)) == [f"J 1 {code}"]
    assert port.send(enter(2, "B", 100, TEN), modify(2, "B", 200))[1:] == [f"J 0 {code}"]


def test_the_markets_and_the_firms_own_refusals():
    assert Ouch5Harness(price_band_percent=1).send(enter(1, "B", 100, 90_000)) == ["J 1 26"]
    assert Ouch5Harness("21:00").send(enter(1, "B", 100, TEN)) == ["J 1 02"]
    port = Ouch5Harness(anti_internalization="decrement")
    assert port.send(enter(1, "B", 100, TEN, aiq="N")) == ["J 1 0F"]
    port.run(Halt("ADMIN", "WXYZ"))
    assert port.send(enter(2, "B", 100, TEN)) == ["J 2 07"]


def test_bytes_captured_at_nasdaq_are_read_and_written(outside_data, port):
    notes = outside_data.parent / "wire-formats-today.md"
    if not notes.is_file():
        pytest.skip(f"needs {notes.name}, beside the outside data")
    packets = [bytes.fromhex(each) for each in re.findall(r"`([0-9a-f]{24,})`", notes.read_text())]
    layouts = messages.ENTER_ORDER, messages.ACCEPTED, messages.CANCEL_ORDER, messages.CANCELLED
    found = []
    formats = ">IcI8sQccccc14s", ">QIcI8sQccQcccc14s", ">II", ">QIIc"
    for layout, format, packet in zip(layouts, formats, packets, strict=True):
        fields, options = struct.unpack_from(format, packet, 4), {}
        data = layout.options_of(packet, 3, len(packet))
        assert read_options(data, options) == ""
        out = BytesWriter()
        layout.begin(out, data)
        out.write(struct.pack(format, *fields))
        layout.end(out, data)
        assert out.getvalue() == packet
        found.append((fields, options))
    order, accepted, cancel, cancelled = found
    assert (order[0][1:5], order[1]) == ((b"T", 225, b"CVLT    ", 630_200), {2: b"LIME"})
    assert (accepted[0][2:6], [*accepted[1]]) == ((b"B", 40, b"ADBE    ", 4_777_800), [2, 18])
    assert (cancel[0][1], cancelled[0][1:]) == (0, (accepted[0][1], 40, b"U"))
    ours = packets[0][3:].replace(b"CVLT", b"WXYZ").replace(b"LIME", b"AAAA")
    assert port.send(ours, packets[2][3:]) == [f"A {order[0][0]} 225 630200"]
