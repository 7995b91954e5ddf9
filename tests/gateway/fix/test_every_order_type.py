"""Whatever a Python `Order` can ask for, FIX asks for in both versions: the commands are equal."""

from dataclasses import fields

import pytest

from openbell import Order
from openbell.domain.commands import NewOrder
from openbell.domain.terms import Peg, SelfTrade, Tif
from openbell.gateway.native.requests import to_command
from openbell.protocols.fix.constants import FixVersion
from openbell.sdk.client.requests import new_order
from openbell.wire.v1.orders_pb2 import Request
from tests.gateway.fix.harness import BUY, FixHarness, summarise
from tests.support.fix import order


def executing(*names):
    return {453: [{448: name, 447: "D", 452: 1} for name in names]}


MARKET = {40: 1, 44: None}
# An Order's fields, its tags in FIX 4.2, and its tags in 4.4 if they differ.
CASES = [
    ({}, {}),
    ({"id": "other", "size": 300, "symbol": "ABCD"}, {11: "other", 38: 300, 55: "ABCD"}),
    ({"side": "sell"}, {54: 2}),
    ({"price": None}, MARKET),
    ({"tif": "day"}, {59: 0}),
    ({"tif": "gtc"}, {59: 1}),
    ({"tif": "open"}, {59: 2}),
    ({"tif": "ioc"}, {59: 3}),
    ({"tif": "ioc", "min_size": 200}, {59: 4}),
    ({"tif": "extended"}, {59: 5}),
    ({"tif": "extended", "until": "15:30:00"}, {59: 6, 126: "20100802-19:30:00"}),
    ({"until": "15:30:00"}, {126: "20100802-19:30:00"}),
    ({"tif": "close"}, {40: "B"}, {59: 7}),
    ({"tif": "close", "price": None}, MARKET | {40: 5}, MARKET | {59: 7}),
    ({"tif": "nxt"}, {9355: "X", 9770: "NXT"}),
    ({"tif": "reg"}, {9355: "X", 9770: "REG"}),
    ({"tif": "alx"}, {9355: "X", 9770: "ALX"}),
    ({"firm": "CCCC"}, {76: "CCCC"}, executing("CCCC")),
    ({"hidden": True}, {111: 0}),
    ({"show": 100}, {111: 100}),
    ({"post_only": True}, {18: 6}),
    ({"iso": True}, {18: "f"}),
    ({"hidden": True, "min_size": 100}, {9140: "N", 110: 100}),
    ({"flash": True}, {9140: "F"}),
    ({"route": "scan"}, {76: "SCAN"}, executing("SCAN")),
    ({"side": "sell", "short": True}, {54: 5}),
    ({"side": "sell", "short": "exempt"}, {54: 6}),
    ({"peg": "midpoint", "price": None}, {40: "P", 18: "M", 44: None}),
    ({"peg": "market"}, {40: "P", 18: "P"}),
    (
        {"peg": "primary", "offset": "-0.02"},
        {40: "P", 18: "R", 211: "-0.02"},
        {40: "P", 18: "R", 211: "-0.02", 835: 0, 836: 0, 837: 0, 840: 2},
    ),
    ({"stop": "10.50"}, {40: 4, 99: "10.50"}),
    ({"stop": "10.50", "price": None}, MARKET | {40: 3, 99: "10.50"}),
    ({"tif": "close", "imbalance_only": True}, {40: "B", 9140: "I"}, {59: 7, 9140: "I"}),
    ({"self_match": "cancel_newest"}, {2964: 1}),
    ({"self_match": "cancel_oldest"}, {2964: 2}),
    ({"self_match": "decrement"}, {2964: "D"}),
]


def test_the_cases_have_every_field_and_every_choice():
    assert {name for case in CASES for name in case[0]} == {each.name for each in fields(Order)}
    for name, choices in {"tif": Tif, "peg": Peg, "self_match": SelfTrade}.items():
        given = {case[0][name] for case in CASES if name in case[0]}
        assert given == {each.name.lower() for each in choices if each}


@pytest.mark.parametrize("version", FixVersion)
@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case[0]))
def test_fix_gives_the_command_that_python_does(case, version):
    fix = FixHarness(strict=True, version=version)
    plain = {"side": "buy", "size": 200, "symbol": "WXYZ", "price": "9.90", "id": "a"}
    request = Request(**new_order(Order(**plain | case[0])))
    expected = to_command(fix.config.logins()["ADMIN"], request)
    tags = case[1] if version == "FIX.4.2" else case[-1]
    assert fix.send(order("a", BUY, 200, "9.90", more=tags), user="ADMIN")
    [command] = fix.commands
    assert isinstance(command, NewOrder), command
    for name in ("firm", "id", "symbol", "side", "size", "price", "terms"):
        assert getattr(command, name) == getattr(expected, name)


@pytest.mark.parametrize("version", FixVersion)
def test_an_order_for_the_halt_cross_only(version):
    fix = FixHarness(version=version)
    reports = fix.send(order("early", BUY, 100, None, more={9355: "H"}))
    fix.operator.halt("WXYZ")
    fix.operator.resume("WXYZ")
    reports += fix.send(
        order("priced", BUY, 100, "10.00", more={9355: "H"}),
        order("a", BUY, 100, None, more={9355: "H"}),
    )
    assert summarise(reports, 11, 39) == ["early 8", "priced 8", "a 0"]


def test_only_an_operator_trades_for_another_firm():
    fix = FixHarness()
    assert summarise(fix.send(order("a", BUY, 100, "9.00", more={76: "CCCC"})), 39) == ["8"]
    fix.version = "FIX.4.4"
    for user, firm in {"DEMO1": "AAAA", "ADMIN": "CCCC"}.items():
        fix.send(order("b", BUY, 100, "9.00", more=executing("CCCC", "SCAN")), user=user)
        assert (fix.commands[-1].firm, fix.commands[-1].terms.flags) == (firm, 16)
