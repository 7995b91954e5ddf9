"""Which symbols are not trading, and why, up to a cap."""

import heapq
from collections.abc import Iterable

from prometheus_client.core import GaugeMetricFamily, Metric

from openbell.domain.terms import State
from openbell.domain.times import SECOND
from openbell.matching.core.market import Market
from openbell.runtime.metrics import NAMESPACE

MOST_SYMBOLS = 50


def stopped_symbols(markets: list[Market], time: int) -> Iterable[Metric]:
    """The pauses are those due soonest, so the cap never hides that one is overdue."""
    stopped = [market for market in markets if market.state is not State.TRADING]
    remaining = GaugeMetricFamily(
        f"{NAMESPACE}_symbol_pause_remaining_seconds",
        "Exchange time until a pause is due to end. Below 0 it is overdue.",
        labels=["symbol", "reason"],
    )
    paused = [market for market in stopped if market.state is State.PAUSED]
    for market in heapq.nsmallest(MOST_SYMBOLS, paused, key=lambda market: market.reopens_at):
        labels = [market.symbol, market.state_reason.name.lower()]
        remaining.add_metric(labels, (market.reopens_at - time) / SECOND)
    halts = GaugeMetricFamily(
        f"{NAMESPACE}_symbol_halted", "1 for a symbol in a regulatory halt.", labels=["symbol"]
    )
    for market in [market for market in stopped if market.state is State.HALTED][:MOST_SYMBOLS]:
        halts.add_metric([market.symbol], 1)
    return [remaining, halts]
