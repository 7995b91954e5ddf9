from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

import openbell as ob


def test_prices_come_out_as_decimals_and_times_as_eastern():
    exchange = ob.Exchange({"WXYZ": Decimal(100)}, config={"clock": {"date": "2010-08-02"}})
    exchange.submit(ob.Order("sell", 100, "WXYZ", Decimal("100.10"), id="s"))
    exchange.advance_to("14:00:30.5")
    _, trade = exchange.submit(ob.Order("buy", 40, "WXYZ", id="b"))
    assert trade == ob.Trade(
        time=datetime(2010, 8, 2, 14, 0, 30, 500_000, ZoneInfo("America/New_York")),
        symbol="WXYZ",
        match=1,
        size=40,
        price=Decimal("100.10"),
        buy="b",
        sell="s",
        buy_open=0,
        sell_open=60,
        taker="buy",
        cross=None,
        venue="HOME",
    )
    assert exchange.now == trade.time
    assert exchange.book("WXYZ").asks == (ob.Resting(id="s", ref=1, price=trade.price, size=60),)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda e: e.submit(ob.Order("buy", 100, "WXYZ", 10.05)), "must be a str or a Decimal"),
        (lambda e: e.submit(ob.Order("buy", float("nan"), "WXYZ")), "a size must be an int"),
        (lambda e: e.submit(ob.Order("hold", 100, "WXYZ")), "one of buy, sell, not 'hold'"),
        (lambda e: e.submit(ob.Order("buy", 100, "WXYZ", id=7)), "the id must be a str"),
        (lambda e: e.advance(-1), "never goes back"),
        (lambda e: e.advance("soon"), "not a number of seconds"),
        (lambda e: e.advance(1e30), "at most 366 days at a time"),
        (lambda e: e.advance_to("09:59:59"), "never goes back, and it is 20..-..-.. 10:00:00"),
        (lambda e: e.book("NOPE"), "'NOPE' is not listed"),
        (lambda e: ob.Exchange(["WXYZ"]), "symbols must map each to its prior close"),
        (lambda e: e.submit(("buy", 100, "WXYZ")), "submit takes an Order"),
        (lambda e: ob.Client({"accounts": ["A"]}), "accounts must be a list such as"),
        (lambda e: ob.Client({"orders": "127.0..1:1"}, password=""), "is not a host name"),
        (lambda e: ob.Exchange({"WXYZ": 10.05}), "symbols.WXYZ.prior_close: 10.05 is a float"),
    ],
)
def test_a_mistake_in_the_calling_code_is_named(mistake, message):
    with pytest.raises(ob.OpenbellError, match=message):
        mistake(ob.Exchange())


def test_a_config_file_may_name_symbols_that_are_given_beside_it(tmp_path):
    (tmp_path / "c.yaml").write_text("rules: {volatility_guard: {symbols: [MINE]}}")
    assert ob.Exchange({"MINE": "5.00"}, config=tmp_path / "c.yaml").book("MINE").bids == ()


def test_an_unknown_symbol_is_rejected():
    [rejected] = ob.Exchange().submit(ob.Order("buy", 100, "NOPE", "1.00"))
    assert (rejected.reason, rejected.symbol, rejected.action) == (
        "unknown_symbol",
        "NOPE",
        "order",
    )


def test_every_export_can_be_had():
    assert [getattr(ob, name).__name__ for name in ob.__all__] == ob.__all__


def test_a_mistake_in_the_symbols_is_not_blamed_on_the_config_file(tmp_path):
    (tmp_path / "mine.yaml").write_text("journal_days: 3\n")
    with pytest.raises(ob.OpenbellError, match=r"^symbols\.WXYZ\.prior_close"):
        ob.Exchange({"WXYZ": "dear"}, config=tmp_path / "mine.yaml")
