import psutil
import redis

from openbell import Client, Order
from tests.support.one_symbol import summarize
from tests.support.running import STILL_CLOCK, Up, openbell, wait_for

# However long market-data takes to come back.
LASTING_QUOTES = {"rules": {"routing": {"quote_lapse_seconds": 600}}}


def gather(client, events, count):
    while len(summarize(events)) < count:
        events += wait_for(lambda: client.poll(1), "more events")
    return summarize(events)


def test_with_market_data_stopped_the_shares_come_back_and_nothing_fills_twice(tmp_path):
    with (
        Up(tmp_path, LASTING_QUOTES) as up,
        Client(up.data) as trader,
        Client(up.data, user="ADMIN") as operator,
    ):
        market_data = psutil.Process(up.endpoints["pids"]["market-data"])
        operator.away_quote("WXYZ", "AWAY", ask="100.01")
        operator.submit(Order("sell", 100, "WXYZ", "100.02"))
        market_data.suspend()
        try:
            events = trader.submit(Order("buy", 300, "WXYZ", "100.02", id="b", route="scan"))
            assert gather(trader, events, 2) == [
                "routed b 300@100.01 to AWAY",
                "trade b/None 100@100.02",
            ]
            assert (events[2].time - events[1].time).total_seconds() == 1
        finally:
            market_data.resume()
        operator.advance(0)
        up.kill("market-data")
        operator.advance(0)
        assert summarize(trader.cancel("b")) == ["cancelled b 200 user"]
        assert "AWAY did not answer in time" in openbell("explain", "b", "--data", up.data).stdout


def test_a_route_that_is_out_when_market_data_dies_is_answered_once_by_the_next(tmp_path):
    with Up(tmp_path, STILL_CLOCK | LASTING_QUOTES) as up, Client(up.data, user="ADMIN") as client:
        client.away_quote("WXYZ", "AWAY", ask="100.01")
        psutil.Process(up.endpoints["pids"]["market-data"]).suspend()
        events = client.submit(Order("buy", 300, "WXYZ", "100.01", id="b", route="scan"))
        up.kill("market-data")
        assert summarize(events + client.advance(5) + client.cancel("b")) == [
            "routed b 300@100.01 to AWAY",
            "trade b/None 100@100.01 at AWAY",
            "cancelled b 200 user",
        ]


def test_away_quotes_lapse_when_their_feed_is_silent(tmp_path):
    config = {**STILL_CLOCK, "rules": {"routing": {"quote_lapse_seconds": 5}}}
    with Up(tmp_path, config) as up, Client(up.data, user="ADMIN") as client:
        market_data = psutil.Process(up.endpoints["pids"]["market-data"])
        client.away_quote("WXYZ", "AWAY", ask="100.01")
        client.submit(Order("sell", 100, "WXYZ", "100.02"))

        def outcome():
            return summarize(client.submit(Order("buy", 100, "WXYZ")))[0]

        assert outcome().endswith("trade_through")
        market_data.suspend()
        try:
            wait_for(lambda: outcome().endswith("100@100.02"), "the quote to lapse")
        finally:
            market_data.resume()


def test_the_operators_commands_and_cancel_on_disconnect(tmp_path):
    accounts = {"STAY": {"firm": "AAAA"}, "GO": {"firm": "BBBB", "cancel_on_disconnect": True}}
    with Up(tmp_path, {**STILL_CLOCK, "accounts": accounts}) as up:

        def run(command):
            done = openbell(*command.split(), "--data", up.data)
            return done.stdout + done.stderr

        run("admin quote wxyz away --bid $99.90 --ask 100.10 --ask-size 1,000")
        assert "bought 300 at $100.10 on AWAY" in run("order buy 300 WXYZ --route scan")
        run("admin print WXYZ AWAY 100.055")
        with redis.Redis.from_url(up.endpoints["redis"], decode_responses=True) as store:
            wait_for(lambda: store.hget("openbell:v1:last_sale", "WXYZ") == "100.0550", "the print")
            assert store.hget("openbell:v1:national_bid", "WXYZ") == "99.90"
        assert run("admin quote NOPE AWAY --bid 1") == "openbell: NOPE: the symbol is not listed\n"

        for id in ("one", "two"):
            run(f"order buy 100 WXYZ 99 --id {id}")
        assert "not_allowed" in run("order cancel one --owner STAY --user GO")
        run("order cancel one --owner STAY --user ADMIN")
        assert "cancelled by the operator ADMIN" in run("explain one --user stay")
        run("admin kill AAAA")
        assert "AAAA's kill switch was turned on" in run("explain two")
        assert "has no order 'three'" in run("explain three")

        with Client(up.data, user="GO") as first:
            with Client(up.data, user="GO") as second:
                second.submit(Order("buy", 100, "WXYZ", "98.00", id="a"))
            assert summarize(first.submit(Order("buy", 100, "WXYZ", "98.00", id="b"))) == []
            assert summarize(first.replace("a", size=50)) == ["replaced a 50@98.00"]
        wait_for(lambda: "cancel on disconnect" in run("explain b"), "the cancel")
        with Client(up.data, user="GO") as client:
            client.submit(Order("buy", 100, "WXYZ", "98.00", id="c"))
            up.kill("gateway")
        wait_for(lambda: "cancel on disconnect" in run("explain c"), "the cancel")
