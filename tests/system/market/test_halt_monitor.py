"""The halt-monitor on a running exchange with two shards, across its own restarts."""

from contextlib import closing

import psutil
import redis

from openbell import Client, Order
from openbell.domain.shards import place_of
from openbell.sdk.client.remote import watch
from tests.support.running import Up, wait_for

SYMBOLS = ["WXYZ", "MNOP", "ABCD", "PENY"]
CONFIG = {"as_of": "2026-01-05", "shards": 2, "clock": {"date": "2026-01-05", "speed": 0}}


def test_it_stops_every_shard_and_its_figures_survive_restarts_and_the_night(tmp_path):
    assert {place_of(symbol, 2) for symbol in SYMBOLS} == {0, 1}
    with (
        Up(tmp_path, CONFIG) as up,
        Client(up.data, user="ADMIN") as admin,
        redis.Redis.from_url(up.endpoints["redis"], decode_responses=True) as store,
    ):

        def expect(reason=None, limit_state=None, **gauges):
            def found():
                return (
                    store.hgetall("openbell:v1:status_reason"),
                    store.hget("openbell:v1:limit_state", "WXYZ"),
                    {name: up.metric("halt-monitor", name) for name in gauges},
                )

            wanted = (dict.fromkeys(SYMBOLS, reason) if reason else {}, limit_state, gauges)
            wait_for(lambda: found() == wanted, wanted)

        admin.away_print("MNOP", "ARCA", "36.00", 1)
        admin.submit(Order("sell", 100, "WXYZ", "90.00"))
        expect(limit_state="down", limit_state_symbols=1, short_sale_test_symbols=1)

        # The index falls while it is frozen, and it dies without having seen that.
        psutil.Process(up.endpoints["pids"]["halt-monitor"]).suspend()
        with closing(watch(up.endpoints)) as transport:
            transport.send([{"set_index": {"level": "4650"}}])
        assert admin.book("WXYZ").state == "trading"
        up.kill("halt-monitor")
        expect("market_wide", breaker_level=1, index_level=4650, paused_symbols=4)

        admin.advance(900)
        admin.set_index(4600)
        expect(breaker_level=1, index_level=4600, market_wide_halt_symbols=0, limit_state="down")

        admin.set_index(4000)
        expect("market_wide", breaker_level=3, halted_symbols=4)
        admin.advance_to("2026-01-06 08:00")
        overnight = {"breaker_level": 0, "index_prior_close": 4000, "short_sale_test_symbols": 1}
        expect("market_wide", market_wide_halt_symbols=4, **overnight)
        up.kill("halt-monitor")
        expect("market_wide", market_wide_halt_symbols=4, **overnight)

        admin.advance_to("09:31")
        expect(market_wide_halt_symbols=0)
        admin.set_index(3720)
        expect("market_wide", breaker_level=1, band_disagreements_total=0)
