"""Two shards under today's rules, seen through Redis and both feeds, over a restart and a night."""

from contextlib import closing
from decimal import Decimal

import redis

from openbell import Client, Order
from openbell.domain.shards import place_of
from openbell.sdk.client.feed import FeedReader
from tests.support.itch import parse
from tests.support.running import Up, wait_for
from tests.system.market.test_volatility_guard import until
from tests.system.protocols.test_itch import messages_so_far

CHEAP, DEAR = "WXYZ", "MSFT"
CONFIG = {
    "as_of": "2026-12-01",
    "shards": 2,
    "clock": {"date": "2026-12-01", "start": "10:00", "speed": 0},
    "symbols": {CHEAP: {"prior_close": "100.00"}, DEAR: {"prior_close": "500.00", "tier": 1}},
}
TABLES = ["band_reference", "lower_band", "upper_band", "short_sale_test", "round_lot", "last_sale"]


def test_redis_and_the_feeds_follow_the_bands_a_break_and_a_breaker(tmp_path):
    assert place_of(CHEAP, 2) != place_of(DEAR, 2)
    with (
        Up(tmp_path, CONFIG) as up,
        Client(up.data, user="ADMIN") as operator,
        redis.Redis.from_url(up.endpoints["redis"], decode_responses=True) as store,
    ):

        def wait_until_stored(symbol, expected):
            def stored():
                values = [store.hget(f"openbell:v1:{table}", symbol) for table in TABLES]
                return " ".join(value or "-" for value in values)

            wait_for(lambda: stored() == expected, f"{symbol} to have {expected} in Redis")

        def itch(kinds):
            return [parse(each) for each in messages_so_far(up) if chr(each[0]) in kinds]

        def trade(price):
            operator.submit(Order("buy", 100, CHEAP, price))
            events = operator.submit(Order("sell", 100, CHEAP, price))
            return next(each.match for each in events if hasattr(each, "match"))

        wait_until_stored(DEAR, "500.00 475.00 525.00 - 40 -")
        trade("99.00")
        match = trade("90.00")
        wait_until_stored(CHEAP, "100.00 90.00 110.00 1 100 90.00")
        book = operator.book(CHEAP)
        assert (book.lower, book.upper, book.short_sale_test) == (Decimal(90), Decimal(110), True)
        assert up.metric("market-data", "symbol_upper_band_dollars", symbol=DEAR) == 525

        with closing(FeedReader(up.endpoints["feed"], [CHEAP], 30)) as feed:
            updates = feed.updates()
            until(updates, "snapshot_end")
            operator.break_trade(match)
            assert until(updates, "broken")[-1].broken.match == match
            wait_until_stored(CHEAP, "100.00 90.00 110.00 1 100 99.00")
            operator.set_index("4650")
            assert until(updates, "breaker")[-1].breaker.level == 1
            assert until(updates, "auction_collar")[-1].auction_collar.reference == "99.00"
        wait_until_stored(CHEAP, "- - - 1 100 99.00")
        wait_until_stored(DEAR, "- - - - 40 -")
        assert b"".join(each.message_type for each in itch("VWBJ")) == b"VBWJJ"

        operator.advance_to("10:16")
        wait_until_stored(CHEAP, "99.00 89.10 108.90 1 100 99.00")
        operator.advance_to("21:00")
        wait_until_stored(CHEAP, "- - - 1 100 99.00")
        operator.advance(8 * 3600)
        wait_until_stored(CHEAP, "- - - 1 100 -")
        actions = {each.decode().stock: each.reg_sho_action for each in itch("Y")}
        assert actions == {CHEAP: b"2", DEAR: b"0"}

        before = messages_so_far(up)
        store.hset("openbell:v1:round_lot", DEAR, "1")  # It stays until all is written again.
        up.kill("market-data")
        wait_until_stored(DEAR, "- - - - 40 -")
        wait_until_stored(CHEAP, "- - - 1 100 -")
        assert messages_so_far(up) == before
