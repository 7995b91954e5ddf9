from datetime import date
from decimal import Decimal

import pytest

import openbell as ob
from openbell.domain.commands import (
    AwayPrint,
    AwayQuote,
    ListSymbol,
    NewOrder,
    SetCalendar,
    SetMark,
)
from openbell.domain.events import Marked
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import SCAN, CancelReason, Mark, Side, Tif
from openbell.domain.times import HOUR, midnight
from openbell.matching.engine import MatchingEngine
from tests.support.one_symbol import OneSymbol

FRIDAY = "2010-07-02"  # Monday 5 July was a holiday.


def wxyz_at(start, date=FRIDAY, calendar=None, **more):
    return OneSymbol(clock={"date": date, "start": start, "calendar": calendar}, **more)


def sessions(events):
    return [f"{e.time:%m-%d %H:%M} {e.session}" for e in events if isinstance(e, ob.SessionChange)]


@pytest.mark.parametrize(
    ("start", "taken"),
    [
        ("06:59:59.999", ""),
        ("07:00", "day extended gtc ioc open close"),
        ("07:30", "day extended gtc ioc open close nxt reg alx"),
        ("09:28", "day extended gtc ioc close nxt reg alx"),
        ("14:45:05", "day extended gtc ioc close alx"),
        ("15:50", "day extended gtc ioc alx"),
        ("16:00", "extended gtc ioc alx"),
        ("16:30:05", "extended gtc ioc"),
        ("20:00", ""),
    ],
)
def test_which_orders_are_taken_when(start, taken):
    wxyz = wxyz_at(start)
    tifs = ["day", "extended", "gtc", "ioc", "open", "close", "nxt", "reg", "alx"]
    answers = {tif: "".join(wxyz.buy(tif, 100, "9.00", tif=tif)) for tif in tifs}
    assert [tif for tif in tifs if "rejected" not in answers[tif]] == taken.split()


def test_each_time_in_force_ends_in_its_turn_and_a_gtc_keeps_its_place():
    wxyz = wxyz_at("15:00")
    for id in ("gtc", "extended", "day"):
        wxyz.buy(id, 100, "9.00", tif=id)
    assert wxyz.until("19:59:59") == ["cancelled day 100 expired"]
    assert wxyz.until("20:00") == ["cancelled extended 100 expired"]
    assert wxyz.replace("gtc", size=50) == ["rejected gtc closed"]
    assert wxyz.until("2010-07-03 10:00") == []
    assert wxyz.buy("day", 100, "9.00") + wxyz.buy("gtc", 1, "9.00") == [
        "rejected gtc duplicate_id"
    ]
    assert wxyz.sell("s", 100) == ["trade gtc/s 100@9.00"]


def test_the_default_clock_is_open_on_any_date_and_a_calendar_is_not():
    assert "07-03 09:30 regular" in sessions(wxyz_at("19:00").exchange.advance(86_400))
    assert sessions(wxyz_at("19:00", calendar=True).exchange.advance_to("2010-07-06 09:30")) == [
        "07-02 20:00 closed",
        "07-06 07:00 pre_market",
        "07-06 09:30 regular",
    ]
    assert wxyz_at("10:00", "2010-07-05", True).buy("b", 100, "9.00") == ["rejected b closed"]


def test_an_early_close_brings_the_afternoon_forward():
    wxyz = wxyz_at("12:49", "2010-11-26", calendar=True)
    wxyz.buy("b", 100, tif="close")
    wxyz.sell("s", 100, "10.00")
    wxyz.until("12:50")
    assert wxyz.cancel("b") + wxyz.buy("x", 100, tif="nxt") == [
        "rejected b too_late",
        "rejected x closed",
    ]
    assert wxyz.until("23:00") == ["trade b/s 100@10.00 close"]
    assert sessions(wxyz.last) == ["11-26 13:00 after_hours", "11-26 17:00 closed"]


@pytest.mark.parametrize(
    ("cross", "regular", "close"), [(True, True, "10.20"), (False, True, "10.10"), (0, 0, "10.00")]
)
def test_the_official_close_is_tomorrows_prior_close(cross, regular, close):
    wxyz = wxyz_at("09:00")
    wxyz.trade_at("9.50")
    wxyz.until("15:00")
    if regular:
        wxyz.exchange.away_print("WXYZ", "AWAY", "10.10")
    if cross:
        wxyz.buy("b", 100, "10.20", tif="close")
        wxyz.sell("s", 100, "10.20", tif="close")
    wxyz.until("17:00")
    wxyz.exchange.away_print("WXYZ", "AWAY", "12.00")
    wxyz.quote(ask="50.00")
    wxyz.until("2010-07-03 10:00")
    wxyz.buy("probe", 100)
    assert wxyz.last[0].collar == Decimal(close) * Decimal("1.05")


def test_the_open_stays_within_a_tenth_of_the_midpoint_beyond_our_quote():
    wxyz = wxyz_at("09:00")
    wxyz.buy("bid", 100, "9.98")
    wxyz.sell("ask", 100, "10.02")
    wxyz.sell("edge", 100, "11.02")
    wxyz.sell("beyond", 100, "11.03")
    wxyz.buy("moo", 300, tif="open")
    assert wxyz.until("09:30") == [
        "trade moo/ask 100@11.02 open",
        "trade moo/edge 100@11.02 open",
        "cancelled moo 100 unfilled",
    ]


def test_the_indicator_runs_every_five_seconds_from_the_cutoff_with_three_prices():
    wxyz = wxyz_at("15:49:59")
    wxyz.buy("bid", 100, "9.98")
    wxyz.sell("ask", 100, "10.02")
    wxyz.sell("deep", 300, "10.10")
    wxyz.buy("moc", 300, tif="close")
    wxyz.sell("loc", 300, "10.50", tif="close")
    wxyz.until("16:00")
    display_size = [event for event in wxyz.last if isinstance(event, ob.Imbalance)]
    assert (len(display_size), f"{display_size[0].time:%T}", f"{display_size[-1].time:%T}") == (
        120,
        "15:50:00",
        "15:59:55",
    )
    last = display_size[-1]
    assert (last.cross, last.paired, last.imbalance, last.side) == ("close", 100, 200, "buy")
    assert [str(last.price), str(last.far_price), str(last.reference_price)] == [
        "10.10",
        "10.50",
        "10.02",
    ]


def test_the_opening_print_is_in_the_guards_window_and_the_book_is_repriced_after_it():
    wxyz = wxyz_at("09:00")
    wxyz.quote(ask="9.50")
    wxyz.buy("through", 200, "10.00")
    wxyz.sell("moo", 100, tif="open")
    assert wxyz.until("09:30") == ["trade through/moo 100@10.00 open", "repriced through 9.49"]
    wxyz.cancel("through")
    assert wxyz.trade_at("8.99") == ["paused volatility_guard"]


def test_a_pause_that_would_end_at_the_close_ends_in_the_closing_cross():
    wxyz = wxyz_at("15:49")
    wxyz.sell("loc", 100, "9.00", tif="close")
    wxyz.until("15:59")
    wxyz.trade_at("10.00")
    assert wxyz.trade_at("8.00") == ["paused volatility_guard"]
    wxyz.buy("waiting", 300)
    assert wxyz.until("16:05") == [
        "trade waiting/loc 100@9.00 close",
        "cancelled waiting 200 unfilled",
        "trading",
    ]


def test_a_move_of_the_clock_backwards_changes_nothing():
    wxyz = wxyz_at("10:00")
    [report] = wxyz.exchange._transport.send([{"move_clock": {"time_ns": 1}}])
    assert report.rejected.detail == "the clock never goes back, and it is 2010-07-02 10:00:00"
    assert f"{wxyz.exchange.now:%F %T}" == "2010-07-02 10:00:00"


def test_a_prior_close_set_after_the_close_outlasts_the_roll():
    wxyz = wxyz_at("15:00")
    wxyz.until("17:00")
    wxyz.exchange.set_prior_close("WXYZ", "5.00")
    wxyz.until("2010-07-03 10:00")
    wxyz.buy("probe", 100)
    assert wxyz.last[0].collar == Decimal("5.25")


def test_a_symbol_listed_elsewhere_has_neither_our_guard_nor_our_close():
    wxyz = wxyz_at("15:00", listing={"listed_elsewhere": True})
    assert wxyz.trade_at("12.00") + wxyz.trade_at("10.00") == []
    wxyz.buy("b", 1, "15.00", tif="close")
    wxyz.sell("s", 1, "15.00", tif="close")
    wxyz.until("2010-07-03 10:00")
    wxyz.buy("probe", 100)
    assert wxyz.last[0].collar == Decimal("10.50")


def test_a_market_order_that_comes_back_after_the_close_does_not_trade():
    engine = MatchingEngine()
    entered = [
        ListSymbol("WXYZ", 100_000, guard=True),
        AwayQuote("A", "WXYZ", "AWAY", 0, 0, 100_000, 100),
        NewOrder("A", "AAAA", "s", "WXYZ", Side.SELL, 100, 101_000, OrderTerms(Tif.GTC)),
        NewOrder(
            "A", "AAAA", "b", "WXYZ", Side.BUY, 100, 0, OrderTerms(Tif.IOC, SCAN), collar_bps=500
        ),
    ]
    engine.apply(16 * HOUR - 1, entered)
    last = engine.apply(17 * HOUR, [])[-1]
    assert (last.id, last.size, last.reason) == ("b", 100, CancelReason.UNFILLED)


def test_a_restart_that_opens_a_closed_day_forgets_the_last():
    engine, friday = MatchingEngine(), midnight(date.fromisoformat(FRIDAY))
    setup = [SetCalendar(1, weekends_off=True), ListSymbol("WXYZ", 100_000, guard=True)]
    engine.apply(friday + 10 * HOUR, [*setup, SetMark("A", "WXYZ", Mark.OFFICIAL_CLOSE, 110_000)])
    engine.apply(friday + 34 * HOUR, [SetCalendar(1), AwayPrint("A", "WXYZ", "AWAY", 115_000, 1)])
    marks = [e for e in engine.apply(friday + 44 * HOUR, []) if isinstance(e, Marked)]
    assert [each.price for each in marks] == [115_000, 115_000]
