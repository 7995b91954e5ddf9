from tests.support.story import Pit, tell


def test_in_a_halt_orders_stay_and_can_only_be_cancelled():
    pit = Pit()
    pit.buy("stays", 100, "9.00")
    pit.buy("goes", 100, "9.00")
    assert pit.resume() + pit.halt() + pit.halt() == ["halted regulatory"]
    assert pit.sell("s", 100, "9.00") + pit.replace("stays", size=1) + pit.cancel("goes") == [
        "rejected s halted",
        "rejected stays halted",
        "cancelled goes 100 user",
    ]
    assert pit.wait(3600) + pit.resume() + pit.resume() == ["paused regulatory"]
    assert pit.sell("s", 100) + pit.wait(299) == []
    assert pit.wait(1) == ["trade stays/s 100@9.00 halt", "trading"]


def test_a_halt_abandons_a_pause_and_its_timers():
    pit = Pit()
    pit.trade_at("10.00")
    pit.trade_at("8.00")
    pit.halt()
    assert tell(pit.exchange.advance(30)) == []
    pit.resume()
    assert len(tell(pit.exchange.advance(299))) == 59
    assert pit.wait(1) == ["trading"]


def test_an_ipo_starts_halted_and_opens_nearest_its_offering_price():
    pit = Pit("17.00", listing={"halted": True})
    assert pit.buy("b", 100, "30.00") == ["rejected b halted"]
    pit.resume()
    pit.buy("b", 100, "30.00")
    pit.sell("s", 100, "15.00")
    assert pit.wait(300) == ["trade b/s 100@17.00 halt", "trading"]


def test_a_halted_symbol_has_neither_open_nor_close():
    pit = Pit(clock={"start": "09:00"})
    for tif in ("open", "close"):
        pit.buy(f"b-{tif}", 100, tif=tif)
        pit.sell(f"s-{tif}", 100, tif=tif)
    pit.halt()
    assert tell(pit.exchange.advance_to("16:00")) == [
        f"cancelled {id} 100 unfilled" for id in ("b-open", "s-open", "b-close", "s-close")
    ]


def test_a_reopening_that_falls_in_the_night_waits_for_the_morning():
    pit = Pit(clock={"date": "2010-08-02", "start": "19:58"})
    pit.halt()
    pit.resume()
    pit.buy("b", 100, "10.00", tif="gtc")
    pit.sell("s", 100, "10.00", tif="gtc")
    pit.buy("market", 100, tif="gtc")
    assert pit.until("2010-08-03 06:59:59") == ["cancelled market 100 expired"]
    assert pit.wait(1) == ["trade b/s 100@10.00 halt", "trading"]


def test_an_unknown_symbol_is_refused_by_name():
    exchange = Pit().exchange
    answers = (
        exchange.halt("NOPE") + exchange.resume("NOPE") + exchange.set_prior_close("NOPE", "1")
    )
    assert [(each.symbol, each.reason) for each in answers] == [("NOPE", "unknown_symbol")] * 3


def test_an_overnight_resumption_has_its_five_minutes_in_the_morning():
    pit = Pit(clock={"start": "06:00"}, listing={"halted": True})
    pit.resume()
    assert pit.until("07:04:59") + pit.buy("b", 100, "10.00") + pit.sell("s", 100, "10.00") == []
    assert pit.wait(1) == ["trade b/s 100@10.00 halt", "trading"]
