from tests.support.one_symbol import OneSymbol, summarize


def test_an_indicator_at_night_does_not_lean_on_the_last_days_execution():
    wxyz = OneSymbol("10.00")
    wxyz.until("19:58:00")
    wxyz.sell("late-s", 100, "10.50", tif="extended")
    assert wxyz.buy("late-b", 100, "10.50", tif="extended") == ["trade late-b/late-s 100@10.50"]
    wxyz.halt()
    wxyz.resume()
    wxyz.buy("b", 100, "11.00", tif="gtc")
    wxyz.sell("s", 100, "9.00", tif="gtc")
    assert summarize(wxyz.exchange.advance(5))[0].startswith("imbalance 100@10.50 ")
    wxyz.until("20:00:00")
    assert summarize(wxyz.exchange.advance(5))[0].startswith("imbalance 100@10.00 ")
    assert wxyz.wait(11 * 3600) == ["trade b/s 100@10.00 halt", "trading"]
