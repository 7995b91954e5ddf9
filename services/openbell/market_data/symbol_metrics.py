"""Prices and volume for the busiest symbols. A series for every symbol would swamp Prometheus."""

import heapq
from collections.abc import Callable, Iterable
from operator import attrgetter

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from openbell.domain.prices import DOLLAR, NO_PRICE
from openbell.infra.observability.metrics import NAMESPACE
from openbell.market_data.core.public_book import PublicBook

BUSIEST = 20

_PRICES: list[tuple[str, str, Callable[[PublicBook], int]]] = [
    ("last_sale", "The last sale today, on any market.", attrgetter("last_sale")),
    ("prior_close", "The prior close.", attrgetter("prior_close")),
    ("bid", "Our best bid for a round lot.", attrgetter("quote.bid")),
    ("ask", "Our best offer of a round lot.", attrgetter("quote.ask")),
    ("band_reference", "The price bands' reference price.", lambda book: book.band_prices()[0]),
    ("lower_band", "The lower price band.", lambda book: book.band_prices()[1]),
    ("upper_band", "The upper price band.", lambda book: book.band_prices()[2]),
]


def busiest_symbols(books: Iterable[PublicBook]) -> Iterable[Metric]:
    """They are ranked by the day's volume, which reshuffles them less than a recent rate would."""
    busiest = heapq.nlargest(BUSIEST, books, key=lambda book: book.volume)
    shares = CounterMetricFamily(
        f"{NAMESPACE}_symbol_traded_shares_total", "Shares traded here today.", labels=["symbol"]
    )
    broken = CounterMetricFamily(
        f"{NAMESPACE}_symbol_broken_shares_total", "Of those, the broken ones.", labels=["symbol"]
    )
    for book in busiest:
        # Prometheus would take a counter that fell for one that had restarted, and show a burst.
        shares.add_metric([book.symbol], book.volume + book.broken_shares)
        broken.add_metric([book.symbol], book.broken_shares)
    yield shares
    yield broken
    for name, meaning, read in _PRICES:
        prices = GaugeMetricFamily(f"{NAMESPACE}_symbol_{name}_dollars", meaning, labels=["symbol"])
        for book in busiest:
            if (price := read(book)) != NO_PRICE:
                prices.add_metric([book.symbol], price / DOLLAR)
        yield prices
