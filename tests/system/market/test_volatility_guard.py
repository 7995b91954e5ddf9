from contextlib import closing
from decimal import Decimal

import redis

from openbell import Client, Order
from openbell.domain.times import format_time_of_day
from openbell.sdk.client.feed import FeedReader
from tests.support.one_symbol import summarize
from tests.support.running import Up, wait_for


def until(updates, kind):
    taken = [next(updates)]
    while not taken[-1].HasField(kind):
        taken.append(next(updates))
    return taken


def test_a_collar_then_a_pause_then_the_halt_cross(tmp_path):
    with (
        Up(tmp_path) as up,
        Client(up.data, user="DEMO1") as maker,
        Client(up.data, user="DEMO2") as taker,
        Client(up.data, user="ADMIN") as operator,
        closing(FeedReader(up.endpoints["feed"], ["WXYZ"], 30)) as feed,
        redis.Redis.from_url(up.endpoints["redis"], decode_responses=True) as store,
    ):
        updates = feed.updates()
        until(updates, "snapshot_end")

        def stored(table):
            return store.hget(f"openbell:v1:{table}", "WXYZ")

        maker.submit(Order("buy", 100, "WXYZ", "100.00", id="b1"))
        maker.submit(Order("buy", 300, "WXYZ", "94.99", id="b2"))
        events = taker.submit(Order("sell", 300, "WXYZ", id="m1"))
        assert events[0].collar == Decimal("95.00")
        assert summarize(events) == ["trade None/m1 100@100.00", "cancelled m1 200 collar"]

        for id, price in [("b3", "98.00"), ("b4", "96.99"), ("b5", "96.99")]:
            maker.submit(Order("buy", 100, "WXYZ", price, id=id))
        assert summarize(taker.submit(Order("sell", 500, "WXYZ", id="m2"))) == [
            "trade None/m2 100@98.00",
            "trade None/m2 100@96.99",
            "cancelled m2 300 paused",
        ]
        assert sum(update.sale.size for update in until(updates, "state")) == 300
        wait_for(lambda: stored("status") == "paused", "the pause in Redis")
        assert stored("status_reason") == "volatility_guard"

        assert summarize(taker.submit(Order("sell", 200, "WXYZ", "94.00", id="s1"))) == []
        operator.advance("59.999")
        assert up.metric("matching", "traded_shares_total") == 300
        operator.advance("0.001")

        pause = until(updates, "state")
        indicators = [update for update in pause if update.HasField("imbalance")]
        assert [format_time_of_day(update.time_ns) for update in indicators] == [
            f"10:00:{second:02}" for second in range(5, 60, 5)
        ]
        assert {
            (u.imbalance.price, u.imbalance.paired, u.imbalance.imbalance) for u in indicators
        } == {("94.99", 200, 200)}
        assert [
            (format_time_of_day(u.time_ns), u.sale.size, u.sale.price)
            for u in pause
            if u.HasField("sale")
        ] == [("10:01:00", 100, "94.99")] * 2
        assert summarize(taker.poll(30)) == ["trade None/s1 100@94.99 halt"] * 2

        wait_for(lambda: stored("status") == "trading", "the reopening in Redis")
        wait_for(lambda: stored("last_sale") == "94.99", "the last sale in Redis")
        assert (stored("national_bid"), stored("prior_close")) == ("94.99", "100.00")
        assert stored("status_reason") is None
        assert up.metric("halt-monitor", "guard_disagreements_total") == 0


def test_on_a_running_clock_the_pause_ends_by_itself(tmp_path):
    config = {"rules": {"volatility_guard": {"pause_seconds": 1}}}
    with Up(tmp_path, config) as up, Client(up.data, user="ADMIN") as client:
        for id, price in [("b1", "100.00"), ("b2", "96.00"), ("b3", "95.00")]:
            client.submit(Order("buy", 100, "WXYZ", price, id=id))
        events = client.submit(Order("sell", 300, "WXYZ", "95.00", id="s"))
        while len(events) < 4:
            events += wait_for(lambda: client.poll(1), "the cross")
        assert summarize(events)[2:] == ["trade b3/s 100@95.00 halt"]
        assert (events[3].time - events[2].time).total_seconds() == 1
