from tests.support.story import Pit, tell


def test_an_indicator_at_night_does_not_lean_on_the_last_days_execution():
    pit = Pit("10.00")
    pit.until("19:58:00")
    pit.sell("late-s", 100, "10.50", tif="extended")
    assert pit.buy("late-b", 100, "10.50", tif="extended") == ["trade late-b/late-s 100@10.50"]
    pit.halt()
    pit.resume()
    pit.buy("b", 100, "11.00", tif="gtc")
    pit.sell("s", 100, "9.00", tif="gtc")
    assert tell(pit.exchange.advance(5))[0].startswith("imbalance 100@10.50 ")
    pit.until("20:00:00")
    assert tell(pit.exchange.advance(5))[0].startswith("imbalance 100@10.00 ")
    assert pit.wait(11 * 3600) == ["trade b/s 100@10.00 halt", "trading"]
