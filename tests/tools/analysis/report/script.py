"""A scripted month, played through the exchange into a journal.

The script says what each episode is built to bring about. Nothing here reads an event.
"""

from decimal import Decimal
from itertools import count
from typing import NamedTuple

from openbell.infra.config.load import to_config
from openbell.infra.storage.journal import Journal
from openbell.protocols.internal.columns import EVENTS
from openbell.sdk.client import operator, requests
from openbell.sdk.client.types import Order
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.wire.v1.link_pb2 import Record

CONFIG = {
    "symbols": {
        "PENY": {"prior_close": "1.00", "guard": True},
        "ABCD": {"prior_close": "10.00", "guard": True},
        "MNOP": {"prior_close": "40.00", "guard": True},
        "WXYZ": {"prior_close": "100.00", "guard": True},
        "SPXX": {"prior_close": "100.00", "guard": True, "sp500": True},
        "CALM": {"prior_close": "30.00", "guard": True},
        "FREE": {"prior_close": "20.00", "guard": False},
    },
    "clock": {"date": "2010-07-30", "start": "09:00:00", "calendar": True},
}


class Trip(NamedTuple):
    """Two prints, and then a pair of orders at `reopening` if there is one."""

    when: str
    symbol: str
    triggering: str
    tripping: str
    reopening: str | None = None
    size: int = 0
    ended_by: str = "halt_cross"
    reopened_at: str | None = None


class Sweep(NamedTuple):
    """A market order that takes 100 at `best`, and finds the rest far beyond its collar."""

    when: str
    symbol: str
    side: str
    best: str
    size: int


class Decoy(NamedTuple):
    """Pauses and cancellations that are no business of the report's."""

    when: str


OVERRIDDEN, HALTED, CLOSE = "cross_market_pause", "regulatory_halt", "closing_cross"
SCRIPT = [
    Trip("2010-07-30 11:00:00", "WXYZ", "100.00", "104.00", "101.00", 100, reopened_at="11:01:00"),
    Sweep("2010-07-30 12:00:00", "ABCD", "buy", "10.00", 900),
    Trip("2010-08-02 09:30:00", "WXYZ", "100.00", "96.00", "99.00", 300, reopened_at="09:31:00"),
    Sweep("2010-08-02 09:59:59", "ABCD", "buy", "10.00", 400),
    Sweep("2010-08-02 10:00:00", "FREE", "sell", "20.00", 250),
    Trip("2010-08-03 09:59:59", "PENY", "0.9000", "0.7001", "0.7777", 700, reopened_at="10:00:59"),
    Trip("2010-08-04 10:00:00", "PENY", "1.50", "1.75", "1.80", 200, reopened_at="10:01:00"),
    Trip("2010-08-04 13:15:00", "PENY", "1.55", "1.76", "1.50", 100, reopened_at="13:16:00"),
    Decoy("2010-08-05 11:00:00"),
    Trip("2010-08-06 14:42:00", "ABCD", "10.00", "8.99", reopened_at="14:43:00"),
    Trip("2010-08-09 14:45:00", "SPXX", "100.00", "95.00", "92.00", 500, OVERRIDDEN, "14:50:10"),
    Sweep("2010-08-10 14:31:00", "WXYZ", "sell", "100.00", 1100),
    Sweep("2010-08-10 14:40:00", "WXYZ", "sell", "100.00", 150),
    Trip("2010-08-11 11:10:00", "MNOP", "40.00", "42.01", "41.00", 400, HALTED, "11:25:00"),
    Trip("2010-08-12 15:40:00", "MNOP", "52.70", "50.00", None, 0, HALTED),
    Trip("2010-08-17 15:59:30", "WXYZ", "100.00", "103.01", "103.01", 600, CLOSE, "16:00:00"),
    Trip("2010-08-18 15:59:00", "ABCD", "10.00", "11.01", None, 0, CLOSE, "16:00:00"),
    Sweep("2010-08-20 12:00:00", "PENY", "buy", "1.75", 300),
    Trip("2010-08-24 12:10:00", "MNOP", "48.00", "50.01", "48.00", 100, reopened_at="12:11:00"),
    Trip("2010-08-25 12:20:00", "WXYZ", "100.00", "106.00", "104.00", 100, reopened_at="12:21:00"),
    Sweep("2010-08-31 10:05:00", "MNOP", "buy", "40.00", 101),
    Trip("2010-08-31 14:50:00", "ABCD", "10.00", "11.50", ended_by="not_yet"),
]


class Player:
    def __init__(self, config=CONFIG):
        self.events = []
        self._transport = EmbeddedTransport(to_config(config), self.events)
        self._day, self._ids = None, count()

    def play(self, script):
        for episode in script:
            if episode.when[:10] != self._day:  # Ids come round again each day, as they may.
                self._day, self._ids = episode.when[:10], count()
            self.move_to(episode.when)
            {Trip: self._trip, Sweep: self._sweep, Decoy: self._decoy}[type(episode)](episode)
        return self

    def move_to(self, when):
        operator.settle(self._transport, [], until=requests.moment(when, self._now()))

    def write_journal(self, data):
        journal = Journal(data / "journal", segment_bytes=20_000)
        list(journal.recover())
        for start in range(0, len(self.events), 500):
            events = EVENTS.encode(self.events[start : start + 500])
            journal.append(Record(number=journal.head + 1, events=events))
        journal.close()
        return data

    def _trip(self, trip):
        self._pair(trip.symbol, trip.triggering)
        self._pair(trip.symbol, trip.tripping)
        if trip.reopening:
            self._pair(trip.symbol, trip.reopening, trip.size)
        if trip.ended_by == OVERRIDDEN:
            operator.settle(self._transport, [], until=self._now() + 10 * 10**9)
            self._send(requests.away_print(trip.symbol, "AWAY", "89.00", 100))
        elif trip.ended_by == HALTED:
            self._send(requests.halt(trip.symbol))
            self.move_to("11:20:00" if trip.reopened_at else "2010-08-13 10:00:00")
            self._send(requests.resume(trip.symbol))
            if not trip.reopened_at:  # The next day's reopening print is not this pause's.
                self._pair(trip.symbol, trip.tripping)

    def _sweep(self, sweep):
        contra = "sell" if sweep.side == "buy" else "buy"
        far = Decimal(sweep.best) + (1 if sweep.side == "buy" else -1) * 8
        self._order(contra, 100, sweep.symbol, sweep.best)
        beyond = self._order(contra, 100, sweep.symbol, far)
        self._order(sweep.side, sweep.size, sweep.symbol, None)
        self._send(requests.cancel(beyond))

    def _decoy(self, _):
        self._order("buy", 100, "CALM", None)  # Collared, but cancelled for want of an offer.
        self._pair("FREE", "20.00")
        self._pair("FREE", "24.00")
        self._pair("SPXX", "100.00")
        self._send(requests.away_print("SPXX", "AWAY", "89.00", 100))
        self._send(requests.halt("CALM"))
        self._send(requests.resume("CALM"))

    def _pair(self, symbol, price, size=100):
        self._order("sell", size, symbol, price)
        self._order("buy", size, symbol, price)

    def _order(self, side, size, symbol, price):
        id = f"o{next(self._ids)}"
        self._send(requests.new_order(Order(side, size, symbol, price, id=id)))
        return id

    def _send(self, request):
        assert not [each for each in self._transport.send([request]) if each.HasField("rejected")]

    def _now(self):
        return operator.settle(self._transport, [])
