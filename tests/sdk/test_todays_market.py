"""Today's order types and notices, as the Python API and each account see them."""

from decimal import Decimal

import pytest

import openbell
from openbell import Exchange, OpenbellError, Order
from openbell.domain import events
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Cross, ShortSale, Side
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.sdk.client.reports import to_events
from openbell.wire.v1.orders_pb2 import Report
from tests.support.raw import parse_reports


def only(kind, happened):
    return [each for each in happened if isinstance(each, kind)]


@pytest.fixture
def today():
    symbols = {
        "WXYZ": {"prior_close": "100.00", "tier": 1},
        "ABCD": "10.00",
        "FREE": {"prior_close": "10.00", "luld": False},
    }
    return Exchange(symbols, as_of="today")


def test_a_book_has_the_bands_of_its_tier(today):
    books = [today.book(symbol) for symbol in ("WXYZ", "ABCD", "FREE")]
    assert [(b.reference, b.lower, b.upper) for b in books] == [
        (100, 95, 105),
        (10, 9, 11),
        (None, None, None),
    ]


def test_a_limit_state_a_pause_and_a_reopening(today):
    _, repriced, limit = today.submit(Order("sell", 100, "WXYZ", "90.00"))
    assert (repriced.price, repriced.cause, limit.side) == (95, "band", "down")
    state, collar = today.advance(15)
    assert (state.reason, collar.lower, collar.extension) == ("luld", Decimal("90.25"), 0)
    assert today.book("WXYZ").upper is None
    [bands] = only(openbell.Bands, today.advance(300))
    assert (bands.reference, bands.upper) == (95, Decimal("99.75"))


def test_the_short_sale_test_is_reported_only_when_it_changes():
    exchange = Exchange({"WXYZ": "20"}, as_of="today", config={"clock": {"date": "2026-01-05"}})
    happened = exchange.away_print("WXYZ", "AWAY", "18.00")
    happened += exchange.advance_to("2026-01-06 10:00")
    assert exchange.book("WXYZ").short_sale_test
    happened += exchange.advance_to("2026-01-07 10:00")
    tests = only(openbell.ShortSaleTest, happened)
    assert [(each.time.day, each.active) for each in tests] == [(5, True), (6, False)]


def test_the_index_trips_a_breaker(today):
    [level] = today.set_index("4,650.01")
    assert (level.level, level.prior_close) == (Decimal("4650.01"), 5000)
    happened = today.set_index(4650)
    assert [(each.level, each.index) for each in only(openbell.Breaker, happened)] == [(1, 4650)]
    states = only(openbell.StateChange, happened)
    assert [(each.reason, each.level) for each in states] == [("market_wide", 1)] * 3


@pytest.mark.parametrize("level", [0, "-1", "high", "200000"])
def test_a_bad_index_level_is_rejected(today, level):
    [rejected] = today.set_index(level)
    assert "is not an index level" in rejected.detail


def test_a_peg_reports_where_it_stands_and_its_cap():
    exchange = Exchange({"WXYZ": "10.00"})
    exchange.away_quote("WXYZ", "AWAY", bid="10.00", ask="10.10")
    [new] = exchange.submit(Order("buy", 100, "WXYZ", "10.02", peg="primary", offset="-0.01"))
    assert (new.peg, *map(str, (new.price, new.offset, new.cap))) == (
        "primary",
        *("9.99", "-0.01", "10.02"),
    )
    [moved] = exchange.away_quote("WXYZ", "AWAY", bid="10.05", ask="10.10")
    assert (moved.price, moved.cause) == (Decimal("10.02"), "peg")


@pytest.mark.parametrize(("given", "mark"), [(True, "short"), ("exempt", "exempt"), (False, None)])
def test_every_report_of_an_order_has_its_mark(given, mark):
    exchange = Exchange({"WXYZ": "10.00"})
    exchange.away_quote("WXYZ", "AWAY", bid="9.95")
    stop = Order("sell", 300, "WXYZ", "9.95", id="s", stop="9.98", route="scan", short=given)
    happened = exchange.submit(stop) + exchange.replace("s", size=200)
    happened += exchange.away_print("WXYZ", "AWAY", "9.97")
    flash = Order("sell", 100, "WXYZ", "9.50", id="f", flash=True, short=given)
    happened += exchange.cancel("s") + exchange.away_quote("WXYZ", "AWAY", bid="9.90")
    happened += exchange.submit(flash)
    kinds = " ".join(type(each).__name__ for each in happened)
    assert kinds == "Accepted Replaced Triggered Routed Trade Cancelled Accepted Flashed"
    assert {each.short for each in happened} == {mark}


def test_a_replace_moves_a_stop():
    exchange = Exchange({"WXYZ": "10.00"})
    exchange.submit(Order("buy", 100, "WXYZ", "10.60", id="b", stop="10.50"))
    [replaced] = exchange.replace("b", stop="10.20")
    [triggered] = exchange.away_print("WXYZ", "AWAY", "10.25")
    assert (replaced.stop, triggered.stop) == (Decimal("10.20"),) * 2
    assert triggered.price == Decimal("10.25")
    assert exchange.replace("b", stop="10.30")[0].reason == "bad_combination"


def test_a_trade_is_broken_once():
    exchange = Exchange({"WXYZ": "10.00"})
    exchange.submit(Order("sell", 100, "WXYZ", "10.00", id="s"))
    _, trade = exchange.submit(Order("buy", 100, "WXYZ", "10.00", id="b"))
    [broken] = exchange.break_trade(trade.match)
    assert (broken.match, broken.buy, broken.sell, broken.size) == (trade.match, "b", "s", 100)
    assert exchange.break_trade(trade.match)[0].reason == "too_late"
    with pytest.raises(OpenbellError, match="not a match number"):
        exchange.break_trade(trade)


def test_each_side_of_a_broken_trade_sees_only_its_own_order():
    sides = ("BUYER", "b", "SELLER", "s", ShortSale.SHORT, "ADMIN")
    sequencer = ReportSequencer()
    sequencer.apply([events.TradeBroken(1, "WXYZ", 7, 100, 10_000, Cross.NONE, 0, *sides)])
    told = {
        account: [report.broken.buy, report.broken.sell, report.broken.short]
        for account, batch in sequencer.number_reports().items()
        for [report] in [parse_reports(batch)]
    }
    assert told == {
        "BUYER": ["b", "", ShortSale.NONE],
        "SELLER": ["", "s", ShortSale.SHORT],
        "ADMIN": ["b", "s", ShortSale.SHORT],
    }


def test_an_id_that_is_used_again_does_not_keep_its_mark():
    sequencer = ReportSequencer()
    for mark in (ShortSale.SHORT, ShortSale.NONE):
        terms = OrderTerms(stop=10_000, short_sale=mark)
        sequencer.apply(
            [
                events.OrderAccepted(1, "WXYZ", "A", "s", "AAAA", 1, Side.SELL, 100, 0, terms),
                events.StopTriggered(1, "WXYZ", "A", "s", 2, 10_000, 10_000),
                events.Traded(
                    1, "WXYZ", 1, 100, 1, Side.SELL, Cross.NONE, *("", "", 0, 0), *("A", "s", 0, 0)
                ),
            ]
        )
        assert parse_reports(sequencer.number_reports()["A"])[1].triggered.short == mark


@pytest.mark.parametrize(
    ("terms", "problem"),
    [
        ({"short": "maybe"}, "short must be True, False or 'exempt'"),
        ({"peg": "last"}, "primary, market, midpoint"),
        ({"peg": "M-ELO"}, "does not offer M-ELO"),
        ({"stop": 9.5}, "a price must be a str or a Decimal"),
    ],
)
def test_a_term_that_cannot_be_sent_raises(today, terms, problem):
    with pytest.raises(OpenbellError, match=problem):
        today.submit(Order("sell", 100, "WXYZ", **terms))


def test_a_reason_from_a_later_release_is_unknown():
    [event] = to_events([Report(cancelled={"id": "a", "reason": 999})])
    assert event.reason == "unknown"


def test_a_symbol_that_is_resumed_overnight_stays_in_a_level_3_halt_until_the_open(today):
    today.halt("WXYZ")
    today.set_index(3000)
    today.advance_to("21:00")
    today.resume("WXYZ")
    changes = [e for e in only(openbell.StateChange, today.advance(86_400)) if e.symbol == "WXYZ"]
    assert [(each.state, f"{each.time:%H:%M}") for each in changes] == [("trading", "09:30")]
