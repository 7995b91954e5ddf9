"""The market data handler between a real engine and stock QuickFIX's checks, in one process."""

import sys
from decimal import Decimal
from functools import cache
from types import SimpleNamespace

import quickfix

from openbell.domain.terms import Side
from openbell.domain.times import MILLISECOND
from openbell.gateway.fix.market_data.handler import MarketDataHandler
from openbell.infra.config.load import to_config
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.protocols.fix.codec import FixFramer
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.tolerance import TOLERANT
from openbell.protocols.fix.writing import encode
from openbell.sdk.client.base_client import BaseClient
from openbell.sdk.embedded.wiring import EmbeddedTransport
from tests.gateway.fix.market_data.fake_link import FakeLink
from tests.support.feed import displayed_orders
from tests.support.fix import decode, framed, message
from tests.support.fix_market_data import expected_side

FIX_42, FIX_44 = VERSIONS = ["FIX.4.2", "FIX.4.4"]


@cache
def stock_dictionary(version):
    return quickfix.DataDictionary(f"{sys.prefix}/share/quickfix/{version.replace('.', '')}.xml")


class FakeSession:
    """Set `reading` to False for a client that takes nothing."""

    def __init__(self, harness, user, version):
        self.user, self.version, self.reading = user, FixVersion(version), True
        self._harness, self._unread = harness, []

    def has_room(self):
        return self.reading

    def send_encoded(self, body):
        kind, _, rest = body.decode("latin-1").partition("\x01")
        header = f"{kind}|34=1|49=OPENBELL|52=20100802-14:00:00|56={self.user}|"
        data, dictionary = framed(header + rest, self.version), stock_dictionary(self.version.value)
        dictionary.validate(quickfix.Message(data.decode("latin-1"), dictionary, True))
        self._unread.append(decode(data))

    def reject(self, request, reject):
        self.send_encoded(encode([(35, 3), (45, 2), (371, reject.tag)]))

    def business_reject(self, request, reason, why, id=""):
        self.send_encoded(encode([(35, "j"), (372, request.kind), (379, id), (380, reason)]))

    def send(self, kind, fields):
        """Returns what has come, once the request has been answered."""
        framer, dictionary = FixFramer(), TOLERANT[self.version]
        framer.feed(message(kind, fields, 2, self.user, version=self.version))
        request = dictionary.tidy(framer.next())
        assert dictionary.check(request) is None
        self._harness.handler.on_request(self, request)
        return self.read()

    def read(self):
        self._harness.run()
        unread, self._unread = self._unread, []
        return unread


class MarketDataHarness:
    def __init__(self, **settings):
        symbols = {"WXYZ": {"prior_close": "100"}, "ABCD": {"prior_close": "10"}}
        clock = {"start": "10:00", "date": "2010-08-02"}
        self.config = to_config({"symbols": symbols, "clock": clock} | settings)
        self.events, self.builder, self.now = [], FeedBuilder(), 10**12
        self.transport = EmbeddedTransport(self.config, self.events)
        self.operator = BaseClient(self.transport)
        self.link = FakeLink(self.builder)
        self.handler = MarketDataHandler(SimpleNamespace(config=self.config), self.link)
        self.run()

    def log_on(self, version=FIX_44, user="DEMO1"):
        session = FakeSession(self, user, version)
        self.handler.on_logon(session)
        return session

    def run(self, ms=1):
        """Hands on the engine's events, lets the time pass, and polls until all is sent."""
        self.builder.apply(self.events)
        self.handler.on_events(self.events)
        self.events.clear()
        self.link.publish()
        self.now += ms * MILLISECOND
        self.handler.poll(self.now)
        while self.handler.is_behind():
            self.now += MILLISECOND
            self.handler.poll(self.now)

    def sides(self, symbol="WXYZ", depth=0, by_order=False):
        """What market-data itself shows."""
        orders = [each for each in displayed_orders(self.builder.books[symbol]) if not each.flash]
        found = []
        for side in (Side.BUY, Side.SELL):
            rows = [(Decimal(o.price), o.size, o.ref) for o in orders if o.side == side]
            rows.sort(key=lambda row: row[0], reverse=side is Side.BUY)
            found.append(expected_side(rows, depth, by_order))
        return found
