"""Security status, session status and the security list, checked by QuickFIX's dictionary."""

from itertools import islice, product
from string import ascii_uppercase

import pytest

from openbell import Order
from openbell.domain.events import Listed
from tests.gateway.fix.market_data.harness import FIX_42, FIX_44, VERSIONS, MarketDataHarness
from tests.support.fix_market_data import book_request

TODAY = {"as_of": "2024-08-01", "clock": {"start": "10:00", "date": "2024-08-01"}}


def told(messages, *tags):
    return [" ".join(each.get(tag, "-") for tag in tags) for each in messages if each[35] in "fh"]


def halt_and_reopen(exchange):
    exchange.operator.halt("WXYZ")
    exchange.operator.resume("WXYZ")
    exchange.operator.advance(900)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_subscriber_is_told_of_a_halt_its_quoting_period_and_the_reopening(version):
    exchange = MarketDataHarness(fix_status=False)
    client, tags = exchange.log_on(version), (324, 55, 325, 326, 327)
    assert told(client.send("e", {324: "s", 55: "WXYZ", 263: 1}), *tags) == ["s WXYZ N 17 -"]
    assert told(client.send("e", {324: "t", 55: "ABCD", 263: 0}), *tags) == ["t ABCD N 17 -"]
    assert told(client.send("e", {324: "u", 55: "NONE", 263: 1}), *tags) == ["u NONE N 20 -"]
    exchange.operator.halt("ABCD")
    halt_and_reopen(exchange)
    assert told(client.read(), *tags) == ["s WXYZ Y 2 P", "s WXYZ Y 2 P", "s WXYZ Y 3 -"]
    assert client.send("e", {324: "s", 55: "WXYZ", 263: 2}) == []
    halt_and_reopen(exchange)
    [reject] = client.send("e", {324: "s", 55: "WXYZ", 263: 2})
    assert (reject[35], reject[379], reject[380]) == ("j", "s", "1")
    [reject] = client.send("e", {324: "s", 55: "WXYZ", 263: 9})
    assert (reject[35], reject[371]) == ("3", "263")


@pytest.mark.parametrize(
    ("version", "setting", "is_told"),
    [(FIX_42, None, False), (FIX_42, True, True), (FIX_44, None, True), (FIX_44, False, False)],
)
def test_who_is_told_without_asking(version, setting, is_told):
    exchange = MarketDataHarness(accounts={"DEMO1": {"firm": "AAAA", "fix_status": setting}})
    client = exchange.log_on(version)
    halt_and_reopen(exchange)
    exchange.operator.advance_to("16:00:01")
    assert told(client.read(), 326, 340) == ["2 -", "2 -", "3 -", "- 5"] * is_told


def test_a_book_subscriber_hears_of_its_own_symbols_halts_even_one_under_way():
    exchange = MarketDataHarness(**TODAY)
    exchange.operator.halt("WXYZ")
    exchange.run()
    client = exchange.log_on(FIX_42)
    assert [each[35] for each in client.send(*book_request("m", "WXYZ"))] == ["f", "W"]
    exchange.operator.halt("ABCD")
    exchange.operator.resume("WXYZ")
    exchange.operator.advance(900)
    assert told(client.read(), 55, 326) == ["WXYZ 2", "WXYZ 3"]


def test_a_slow_reader_gets_the_latest_changes_in_order():
    exchange = MarketDataHarness()
    client = exchange.log_on()
    client.reading = False
    for _ in range(5):
        halt_and_reopen(exchange)
    exchange.run()
    client.reading = True
    assert "".join(told(client.read(), 326)) == "23223223"


def test_bands_the_short_sale_test_and_a_pause():
    exchange = MarketDataHarness(**TODAY)
    operator, client = exchange.operator, exchange.log_on()
    operator.submit(Order("buy", 100, "WXYZ", "100.00"))
    operator.submit(Order("sell", 100, "WXYZ", "100.00"))
    exchange.run()
    tags = (326, 327, 333, 332, 58)
    answer = client.send("e", {324: "s", 55: "WXYZ", 263: 1})
    assert told(answer, *tags) == ["17 - 90.00 110.00 trading"]
    operator.submit(Order("buy", 100, "WXYZ", "90.00"))
    operator.submit(Order("sell", 200, "WXYZ", "90.00"))
    operator.advance(16)
    assert told(client.read(), *tags) == [
        "17 - 90.00 110.00 trading short_sale_test",
        "2 I - - paused luld short_sale_test",
    ]


@pytest.mark.parametrize("version", VERSIONS)
def test_the_session_through_a_circuit_breaker_and_a_night(version):
    exchange = MarketDataHarness(fix_status=False, **TODAY)
    operator, client = exchange.operator, exchange.log_on(version)
    answer = client.send("g", {335: "g", 263: 1})
    assert told(answer, 335, 336, 325, 340, 345) == ["g REGULAR N 2 20240801-20:00:00.000"]
    operator.set_index(exchange.builder.books["WXYZ"].breaker_levels.level_1 // 10_000 - 1)
    assert told(client.read(), 336, 340) == ["REGULAR 1"]
    operator.advance(24 * 3600)
    assert told(client.read(), 336, 340) == [
        "REGULAR 2",
        "AFTER_HOURS 5",
        "CLOSED 3",
        "PRE_MARKET 4",
        "REGULAR 2",
    ]


@pytest.fixture(scope="module")
def large():
    """Its handler has heard of 8,000 symbols."""
    exchange = MarketDataHarness(**TODAY)
    names = ["".join(each) for each in islice(product(ascii_uppercase, repeat=3), 7998)]
    exchange.handler.on_events([Listed(0, name, 100_000, False) for name in names])
    return exchange, sorted([*names, "ABCD", "WXYZ"])


def test_the_security_list_is_paged(large):
    exchange, symbols = large
    pages = exchange.log_on().send("x", {320: "all", 559: 4})
    assert [symbol for each in pages for symbol in each.all(55)] == symbols
    assert [each[893] for each in pages] == ["N"] * 79 + ["Y"]
    assert {(each[320], each[393], each[560], each[561]) for each in pages} == {
        ("all", "8000", "0", "100")
    }
    assert len({each[322] for each in pages}) == 80


def test_fix_42_lists_securities_in_definitions(large):
    exchange, symbols = large
    pages = exchange.log_on(FIX_42).send("c", {320: "all", 321: 3})
    assert [symbol for each in pages for symbol in each.all(311)] == symbols
    assert {(each[35], each[323], each[393]) for each in pages} == {("d", "4", "8000")}


@pytest.mark.parametrize(
    ("fields", "result", "symbols"),
    [
        ({559: 0, 55: "WXYZ"}, "0", ["WXYZ"]),
        ({559: 0, 55: "NONE"}, "2", []),
        ({559: 0}, "1", []),
        ({559: 1, 167: "CS"}, "0", ["ABCD", "WXYZ"]),
        ({559: 1, 167: "FUT"}, "2", []),
        ({559: 2, 460: 5}, "0", ["ABCD", "WXYZ"]),
    ],
)
def test_a_list_can_be_narrowed(fields, result, symbols):
    [answer] = MarketDataHarness().log_on().send("x", {320: "x"} | fields)
    assert (answer[560], answer.all(55)) == (result, symbols)


def test_a_status_request_with_no_type_gets_one_answer():
    exchange = MarketDataHarness(fix_status=False)
    client = exchange.log_on()
    assert told(client.send("e", {324: "s", 55: "WXYZ"}), 35, 326) == ["f 17"]
    assert told(client.send("g", {335: "g"}), 35, 340) == ["h 2"]
    halt_and_reopen(exchange)
    assert client.read() == []


def test_a_list_subscriber_hears_of_a_new_listing():
    exchange = MarketDataHarness()
    client = exchange.log_on()
    client.send("x", {320: "x", 559: 4, 263: 1})
    exchange.handler.on_events([Listed(0, "NEW", 100_000, False)])
    assert [each.all(55) for each in client.read()] == [["NEW"]]
    assert client.send("x", {320: "x", 559: 4, 263: 2}) == []
    exchange.handler.on_events([Listed(0, "NEWER", 100_000, False)])
    assert client.read() == []


@pytest.mark.parametrize("version", VERSIONS)
def test_the_definition_of_one_security(version):
    client = MarketDataHarness().log_on(version)
    requests = [{321: 0, 55: "WXYZ"}, {321: 1, 55: "NONE"}, {321: 0}, {321: 2}]
    answers = [client.send("c", {320: "c"} | each)[0] for each in requests]
    assert [(each[323], each.get(55)) for each in answers] == [
        ("1", "WXYZ"),
        ("6", None),
        ("5", None),
        ("5", None),
    ]
