"""A symbol or a price that a config takes is taken by every other way in."""

from decimal import Decimal
from types import SimpleNamespace

import pytest

import openbell as ob
from openbell.tools.console.actions import ActionRequest, act

PRICE = Decimal("1234.50")


@pytest.mark.parametrize("symbol", ["wxyz", " Wxyz "])
@pytest.mark.parametrize("price", ["$1,234.50", "1,234.5", " $ 1234.500 ", "+1234.50"])
def test_in_python(symbol, price):
    exchange = ob.Exchange({symbol: price})
    [accepted] = exchange.submit(ob.Order("buy", 100, symbol, price, id="b", firm="aaaa"))
    assert (type(accepted), accepted.symbol, accepted.price) == (ob.Accepted, "WXYZ", PRICE)
    events = [
        *exchange.replace("b", size=200, price=price),
        *exchange.away_quote(symbol, "away", bid=price),
        *exchange.away_print(symbol, "away", price),
        *exchange.set_prior_close(symbol, price),
        *exchange.halt(symbol),
        *exchange.resume(symbol),
    ]
    assert [each for each in events if isinstance(each, ob.Rejected)] == []
    book = exchange.book(symbol)
    assert (book.symbol, book.state, book.bids[0].size) == ("WXYZ", "paused", 200)
    assert [each.id for each in exchange.kill_switch("aaaa") if type(each) is ob.Cancelled] == ["b"]


def test_whole_dollars_and_a_comma_that_is_no_thousands_mark():
    exchange = ob.Exchange({"WXYZ": 10})
    assert exchange.submit(ob.Order("buy", 100, "WXYZ", 10))[0].price == 10
    assert exchange.submit(ob.Order("buy", 100, "WXYZ", "10,50"))[0].reason == "bad_price"


def test_in_the_console():
    sent = []
    session = SimpleNamespace(operator=True, send=sent.append)
    fields = {"side": "buy", "size": "1,000", "symbol": "wxyz", "price": "$1,234.50"}
    act("order", ActionRequest(fields, session, None, None))
    assert [sent[0]["order"][key] for key in ("size", "symbol", "price")] == [
        1000,
        "WXYZ",
        "1234.50",
    ]
    assert act("halt", ActionRequest(fields, session, None, None)) == {"said": "WXYZ is halted."}
    with pytest.raises(ob.OpenbellError, match="size: '1,5' is not a whole number"):
        act("order", ActionRequest(fields | {"size": "1,5"}, session, None, None))
