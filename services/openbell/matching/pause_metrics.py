"""Metrics of the symbols that are not trading, for at most MOST_SYMBOLS of each kind."""

import heapq
from collections.abc import Iterable

from prometheus_client.core import GaugeMetricFamily, Metric

from openbell.domain.terms import State
from openbell.domain.times import SECOND
from openbell.infra.observability.metrics import NAMESPACE
from openbell.matching.book.order_book import OrderBook

MOST_SYMBOLS = 50


def stopped_symbols(books: list[OrderBook], time: int) -> Iterable[Metric]:
    """The pauses are those due soonest, so the cap never hides that one is overdue."""
    stopped = [book for book in books if book.state is not State.TRADING]
    remaining = GaugeMetricFamily(
        f"{NAMESPACE}_symbol_pause_remaining_seconds",
        "Exchange time until a pause is due to end. Below 0 it is overdue.",
        labels=["symbol", "reason"],
    )
    paused = [book for book in stopped if book.state is State.PAUSED]
    for book in heapq.nsmallest(MOST_SYMBOLS, paused, key=lambda book: book.reopens_at):
        labels = [book.symbol, book.state_reason.name.lower()]
        remaining.add_metric(labels, (book.reopens_at - time) / SECOND)
    halts = GaugeMetricFamily(
        f"{NAMESPACE}_symbol_halted", "1 for a symbol that is halted.", labels=["symbol"]
    )
    for book in [book for book in stopped if book.state is State.HALTED][:MOST_SYMBOLS]:
        halts.add_metric([book.symbol], 1)
    return [remaining, halts]
