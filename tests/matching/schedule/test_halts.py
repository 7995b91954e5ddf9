from tests.support.one_symbol import OneSymbol, summarize


def test_in_a_halt_orders_stay_and_can_only_be_cancelled():
    wxyz = OneSymbol()
    wxyz.buy("stays", 100, "9.00")
    wxyz.buy("goes", 100, "9.00")
    assert wxyz.resume() + wxyz.halt() + wxyz.halt() == ["halted regulatory"]
    assert wxyz.sell("s", 100, "9.00") + wxyz.replace("stays", size=1) + wxyz.cancel("goes") == [
        "rejected s halted",
        "rejected stays halted",
        "cancelled goes 100 user",
    ]
    assert wxyz.wait(3600) + wxyz.resume() + wxyz.resume() == ["paused regulatory"]
    assert wxyz.sell("s", 100) + wxyz.wait(299) == []
    assert wxyz.wait(1) == ["trade stays/s 100@9.00 halt", "trading"]


def test_a_halt_abandons_a_pause_and_its_timers():
    wxyz = OneSymbol()
    wxyz.trade_at("10.00")
    wxyz.trade_at("8.00")
    wxyz.halt()
    assert summarize(wxyz.exchange.advance(30)) == []
    wxyz.resume()
    assert len(summarize(wxyz.exchange.advance(299))) == 59
    assert wxyz.wait(1) == ["trading"]


def test_an_ipo_starts_halted_and_opens_nearest_its_offering_price():
    wxyz = OneSymbol("17.00", listing={"halted": True})
    assert wxyz.buy("b", 100, "30.00") == ["rejected b halted"]
    wxyz.resume()
    wxyz.buy("b", 100, "30.00")
    wxyz.sell("s", 100, "15.00")
    assert wxyz.wait(300) == ["trade b/s 100@17.00 halt", "trading"]


def test_a_halted_symbol_has_neither_open_nor_close():
    wxyz = OneSymbol(clock={"start": "09:00"})
    for tif in ("open", "close"):
        wxyz.buy(f"b-{tif}", 100, tif=tif)
        wxyz.sell(f"s-{tif}", 100, tif=tif)
    wxyz.halt()
    assert summarize(wxyz.exchange.advance_to("16:00")) == [
        f"cancelled {id} 100 unfilled" for id in ("b-open", "s-open", "b-close", "s-close")
    ]


def test_a_reopening_that_falls_in_the_night_waits_for_the_morning():
    wxyz = OneSymbol(clock={"date": "2010-08-02", "start": "19:58"})
    wxyz.halt()
    wxyz.resume()
    wxyz.buy("b", 100, "10.00", tif="gtc")
    wxyz.sell("s", 100, "10.00", tif="gtc")
    wxyz.buy("market", 100, tif="gtc")
    assert wxyz.until("2010-08-03 06:59:59") == ["cancelled market 100 expired"]
    assert wxyz.wait(1) == ["trade b/s 100@10.00 halt", "trading"]


def test_an_unknown_symbol_is_refused_by_name():
    exchange = OneSymbol().exchange
    answers = (
        exchange.halt("NOPE") + exchange.resume("NOPE") + exchange.set_prior_close("NOPE", "1")
    )
    assert [(each.symbol, each.reason) for each in answers] == [("NOPE", "unknown_symbol")] * 3


def test_an_overnight_resumption_has_its_five_minutes_in_the_morning():
    wxyz = OneSymbol(clock={"start": "06:00"}, listing={"halted": True})
    wxyz.resume()
    assert wxyz.until("07:04:59") + wxyz.buy("b", 100, "10.00") + wxyz.sell("s", 100, "10.00") == []
    assert wxyz.wait(1) == ["trade b/s 100@10.00 halt", "trading"]
