"""What the filings say that the public feed and each party may see."""

import pytest

from openbell.domain.events import Traded
from openbell.domain.terms import Cross
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.infra.config.load import to_config
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.sdk.client.base_client import BaseClient
from openbell.sdk.client.types import Order
from openbell.sdk.embedded.wiring import EmbeddedTransport
from tests.support import feed
from tests.support.raw import parse_reports


class Watched(BaseClient):
    def __init__(self):
        self.events, self._feed_builder, self._seen = [], FeedBuilder(), 0
        config = to_config({"symbols": {"WXYZ": {"prior_close": "10.00"}}})
        super().__init__(EmbeddedTransport(config, self.events))
        self.away_quote("WXYZ", "AWAY", bid="10.00", ask="10.02")
        self.feed()

    def feed(self):
        """The updates since the last call, each as its kind and its body."""
        self._feed_builder.apply(self.events[self._seen :])
        self._seen = len(self.events)
        updates = feed.last_batch(self._feed_builder)
        return [(kind := each.WhichOneof("kind"), getattr(each, kind)) for each in updates]


@pytest.fixture(params=[("10:44", "10:46", "10.01"), ("16:29", "16:31", "10.00")])
def crossed(request):
    """The exchange just after a Reference Price Cross of two orders, and its price."""
    before, after, price = request.param
    exchange = Watched()
    exchange.advance_to(before)
    exchange.feed()
    exchange.submit(Order("buy", 100, "WXYZ", price, id="b", tif="alx", firm="AAAA"))
    exchange.submit(Order("sell", 100, "WXYZ", price, id="s", tif="alx", firm="BBBB"))
    exchange.advance_to(after)
    return exchange, price


def test_the_feed_shows_nothing_of_a_reference_price_cross_but_a_print_that_names_no_order(crossed):
    exchange, price = crossed
    [(kind, sale)] = exchange.feed()
    assert (kind, sale.size, sale.price, sale.cross) == ("sale", 100, price, Cross.REFERENCE)
    assert (sale.buy_ref, sale.sell_ref) == (0, 0)


def test_a_party_to_a_reference_price_cross_is_told_nothing_of_the_other(crossed):
    [trade] = [each for each in crossed[0].events if isinstance(each, Traded)]
    trade.sell_account = "OTHER"  # In one process there is only the operator's account.
    sequencer = ReportSequencer()
    sequencer.apply([trade])
    [report] = parse_reports(sequencer.number_reports()[trade.buy_account])
    told = {field.name for field, _ in report.trade.ListFields()}
    assert told == {"match", "size", "price", "cross", "venue", "buy", "buy_open"}


def test_a_flash_is_flagged_and_reaches_our_quote_only_if_it_stays():
    exchange = Watched()
    exchange.submit(Order("buy", 300, "WXYZ", "10.02", flash=True))
    [(kind, added)] = exchange.feed()
    assert (kind, added.size, added.price, added.flash) == ("added", 300, "10.02", True)
    exchange.away_quote("WXYZ", "AWAY", bid="10.00", ask="10.05")
    exchange.advance("0.5")
    updates = dict(exchange.feed())
    assert (updates["flash_ended"].ref, updates["quote"].bid) == (added.ref, "10.02")
