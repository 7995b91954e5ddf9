"""Positions, balances, open orders and `cancel_all`, as the Python API gives them."""

import inspect
from decimal import Decimal, localcontext

import pytest

import openbell
from openbell import (
    AsyncClient,
    AsyncStream,
    Client,
    Exchange,
    InputError,
    OpenbellError,
    Order,
    Stream,
)
from tests.support.one_symbol import summarize


@pytest.fixture
def exchange():
    config = {"fees": {"maker": "-0.002", "taker": "0.003"}}
    return Exchange({"WXYZ": "10.00", "ABCD": "20.00"}, config=config)


def trade(exchange, size, price, buyer="AAAA", seller="BBBB", symbol="WXYZ"):
    exchange.submit(Order("sell", size, symbol, price, firm=seller))
    return exchange.submit(Order("buy", size, symbol, price, firm=buyer))[-1]


def test_a_position_has_its_average_cost_and_its_profit(exchange):
    trade(exchange, 100, "10.00")
    trade(exchange, 300, "10.04")
    trade(exchange, 100, "10.10", buyer="BBBB", seller="AAAA")
    with localcontext(prec=2):
        long, short = (exchange.position("wxyz", firm=firm) for firm in ("aaaa", "BBBB"))
    assert (long.size, short.size) == (300, -300)
    assert long.cost == short.cost == Decimal("10.03")
    assert (long.realized, long.unrealized, long.fees, long.profit) == (7, 21, 1, 27)
    assert (short.realized, short.unrealized, short.basis) == (-7, -21, -3009)
    assert (long.mark, long.firm, long.account) == (Decimal("10.10"), "AAAA", None)
    balance = exchange.balance(firm="AAAA")
    assert (balance.starting_cash, balance.cash, balance.profit) == (None, -3003, 27)
    assert [each.profit for each in exchange.balances() if each.profit] == [27, Decimal("-27.5")]


def test_a_symbol_never_traded_is_flat_and_an_unlisted_one_is_an_error(exchange):
    flat = exchange.position("ABCD")
    assert (flat.symbol, flat.size, flat.cost, flat.realized, flat.unrealized) == (
        "ABCD",
        0,
        0,
        0,
        0,
    )
    assert exchange.positions() == []
    for symbol in ("NOPE", "", None, 5):
        with pytest.raises(InputError):
            exchange.position(symbol)
    with pytest.raises(InputError, match="name no account"):
        exchange.positions(firm="AAAA", everyone=True)


def test_positions_are_a_list_that_is_also_looked_up_by_symbol(exchange):
    trade(exchange, 100, "10.00")
    trade(exchange, 200, "20.00", symbol="ABCD")
    held = exchange.positions(firm="AAAA")
    assert [(each.symbol, each.size) for each in held] == [("ABCD", 200), ("WXYZ", 100)]
    assert held["wxyz"] is held[1] and "ABCD" in held and held[0] in held
    assert "MNOP" not in held and held.get("MNOP") is None
    with pytest.raises(KeyError):
        held["MNOP"]
    with pytest.raises(InputError, match="2 of these positions"):
        exchange.positions(everyone=True)["WXYZ"]


def test_open_orders_can_be_cancelled_by_id_by_symbol_and_by_side(exchange):
    for id, side, symbol, price in [
        ("a", "buy", "WXYZ", "9.00"),
        ("b", "sell", "WXYZ", "10.00"),
        ("c", "buy", "ABCD", "19.00"),
        ("d", "sell", "ABCD", "21.00"),
    ]:
        exchange.submit(Order(side, 100, symbol, price, id=id, tif="gtc"))
    exchange.submit(Order("buy", 30, "WXYZ", firm="AAAA"))
    _, b = exchange.open_orders("WXYZ")
    assert (b.id, b.side, b.size, b.filled, b.open, b.price) == ("b", "sell", 100, 30, 70, 10)
    assert (b.tif, b.protocol, b.stop, b.show, b.short) == ("gtc", "native", None, None, None)
    with pytest.raises(InputError, match="the symbol is empty"):
        exchange.cancel_all("")
    assert summarize(exchange.cancel_all("wxyz", "sell")) == ["cancelled b 70 user"]
    assert summarize(exchange.cancel_all(side="sell")) == ["cancelled d 100 user"]
    assert summarize(exchange.cancel(exchange.open_orders()[0].id)) == ["cancelled a 100 user"]
    assert summarize(exchange.cancel_all()) == ["cancelled c 100 user"]
    assert exchange.cancel_all() == exchange.open_orders() == []


def test_a_call_that_does_not_wait_leaves_its_events_for_the_next(exchange):
    assert exchange.submit(Order("buy", 100, "WXYZ", "9.00", id="a"), wait=False) == []
    assert exchange.cancel("a", wait=False) == []
    assert summarize(exchange.flush(), accepted=True) == ["accepted a", "cancelled a 100 user"]
    assert exchange.flush() == []


def test_each_error_is_an_openbell_error():
    for name in ("ConnectionLost", "LoginRefused", "InputError"):
        assert issubclass(getattr(openbell, name), OpenbellError)


@pytest.mark.parametrize(("blocking", "twin"), [(Client, AsyncClient), (Stream, AsyncStream)])
def test_the_twins_have_the_same_methods_and_arguments(blocking, twin):
    def members(kind):
        return {
            name: list(inspect.signature(getattr(value, "fget", value)).parameters.values())
            for name, value in inspect.getmembers(kind)
            if not name.startswith("_") or (name == "__init__" and "Client" in kind.__name__)
        }

    assert members(blocking) == members(twin)
    assert len(members(twin)) > 1
