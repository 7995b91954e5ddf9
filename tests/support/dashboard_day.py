"""A trading day in which every panel of every dashboard has something to show."""

import math
import re
from contextlib import closing

from openbell import Client, Order
from openbell.domain.times import DAY, HOUR, MINUTE
from openbell.sdk.client import operator
from openbell.sdk.client.remote import watch
from openbell.tools.synthetic.profiles import PROFILES
from tests.support.monitoring import PANELS, ask
from tests.support.running import wait_for

_MARKET = PROFILES["all-rules"].settings(24)
# Only one symbol has price bands, since they would keep the load from tripping the older rules.
DAY_CONFIG = {
    **_MARKET,
    "symbols": {name: each | {"luld": False} for name, each in _MARKET["symbols"].items()}
    | {"SAAAY": {"prior_close": "50.00", "guard": False}},
    "rules": {"luld": {"enabled": True}, "short_sale_test": {"enabled": True}},
    "clock": {"date": "2010-08-02", "start": "09:00"},
}
RULES_FIRED = [
    *(f'cancels_total{{reason="{each}"}}' for each in ("collar", "self_trade", "flash_expired")),
    *(f'pauses_total{{reason="{each}"}}' for each in ("volatility_guard", "cross_market")),
    'cancels_total{reason="trade_through"}',
    'pauses_total{reason="regulatory"}',
    "routes_total",
]
ALL_SHARDS_SCRAPED = (
    'count(openbell_orders_total) >= max(openbell_expected_instances{for_service="matching"})'
)
# All is well if these are 0. Every other query must show something above it.
MAY_BE_ZERO = {
    *("Not ready", "Alerts", "Restarts", "Without Redis", "Resends", "Generator is the limit"),
    *("Queue to matching", "Queue from matching", "Waiting for an answer"),
    *("Connections", "Feed lag, ITCH", "Feed lag, protobuf"),
    *("Circuit breaker", "Band disagreements", "Cascade behind"),
}


def until_positive(prometheus, *series):
    for each in series:
        query = {"query": f"sum(openbell_{each}) > 0"}
        wait_for(lambda q=query: ask(prometheus, "query", **q)["result"], each, 40, 0.1)


def play_a_day(endpoints, prometheus):
    """Moves the clock along, while an `all-rules` load runs in the first 23 symbols."""
    with closing(watch(endpoints)) as transport:
        midnight = operator.settle(transport, []) // DAY * DAY
        until_positive(prometheus, "load_achieved_total", "trades_total")
        # What a shard counts before its first scrape never shows in a rate.
        wait_for(lambda: ask(prometheus, "query", query=ALL_SHARDS_SCRAPED)["result"], "each shard")
        operator.settle(transport, [], [{"halt": {"symbol": "SAAAF"}}], midnight + 10 * HOUR)
        # The load could trade with a flashed order, so these go to the symbol that it leaves out.
        with Client(endpoints, user="ADMIN") as admin:
            admin.away_quote("SAAAX", "AWAY", ask="66.00")
            admin.submit(Order("sell", 100, "SAAAX", "66.10"))
            admin.submit(Order("buy", 100, "SAAAX", "66.10", tif="ioc"))
            admin.submit(Order("buy", 100, "SAAAX", "66.00", tif="ioc", flash=True))
            admin.submit(Order("buy", 1, "SAAAX", "66.00", route="scan"))
        until_positive(prometheus, *RULES_FIRED, 'crosses_total{cross="open"}', "symbol_halted")
        with Client(endpoints, user="ADMIN") as admin:
            _reach_a_band(admin, prometheus)
        operator.settle(transport, [], until=midnight + 15 * HOUR + 55 * MINUTE)
        operator.settle(transport, [], until=midnight + 16 * HOUR + MINUTE)
    until_positive(
        prometheus, *(f'crosses_total{{cross="{c}"}}' for c in ("halt", "reference", "close"))
    )


def _reach_a_band(admin, prometheus):
    """A fall to the lower band triggers a stop. A market order then puts off the reopening."""
    admin.set_index(4900)
    admin.submit(Order("sell", 1000, "SAAAY", stop="45.00"))
    admin.submit(Order("buy", 100, "SAAAY", "45.00"))
    trade = admin.submit(Order("sell", 200, "SAAAY", "44.00"))[1]
    admin.break_trade(trade.match)
    until_positive(prometheus, "limit_state_symbols", "short_sale_test_symbols")
    admin.advance(15)
    admin.submit(Order("sell", 100, "SAAAY"))
    admin.advance(300)
    until_positive(prometheus, "pause_extensions_total")


def empty_queries(prometheus, began, ended, scrape_seconds):
    step = scrape_seconds / 2
    # One more step, or the last point could come before the last scrape.
    empty, span = [], {"start": began, "end": ended + step, "step": step}
    for name, panel in PANELS:
        for target in panel["targets"]:
            query = target["expr"].replace("$__rate_interval", f"{4 * scrape_seconds}s")
            query = query.replace("$__range", "15m")
            found = ask(prometheus, "query_range", query=query, **span)["result"]
            values = [float(value) for series in found for _, value in series["values"]]
            values = list(filter(math.isfinite, values))
            if not (values if panel["title"] in MAY_BE_ZERO else any(values)):
                empty.append((name, panel["title"], query))
            named = set(re.findall(r"{{(\w+)}}", target["legendFormat"]))
            assert all(named <= set(series["metric"]) for series in found), panel["title"]
    return empty
