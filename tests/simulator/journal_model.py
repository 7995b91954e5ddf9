"""The checker's own reading of the journal. Of Openbell it uses only the message formats."""

import struct
from collections import defaultdict
from zlib import crc32

from openbell.domain import events
from openbell.protocols.internal.columns import EVENTS
from openbell.wire.v1.link_pb2 import Record
from tests.simulator.situations import Situations


def read_records(segments):
    records = []
    for segment in segments:
        at = 24
        while at < len(segment):
            length, checksum = struct.unpack_from(">II", segment, at)
            body = segment[at + 12 : at + 12 + length]
            assert crc32(body) == checksum, f"record {len(records) + 1} is damaged"
            records.append(Record.FromString(body))
            assert records[-1].number == len(records), f"record {len(records)} is missing"
            at += 12 + length
    return records


class JournalModel:
    """Follows every order, share by share, and objects to what cannot be."""

    def __init__(self, journals):
        self.events = []  # Each one's day, kind and itself, a shard at a time.
        self.open = {}  # By account and id: firm, price and shares.
        # By symbol and ref, oldest first: side, price and shares.
        self.displayed = defaultdict(dict)
        self.routes = set()
        self.days = []
        self.caps = {}  # Of the pegs, by account and id.
        self.by_shard = []  # Each shard's part of `events`.
        self.situations = []  # By shard.
        self._broken = set()
        self._accepted, self._matches = set(), set()
        for records in journals:
            self._day, last_taken = 0, {}
            first, situations = len(self.events), Situations()
            for record in records:
                for batch in record.batches:
                    _take_once(last_taken, batch)
                for event in EVENTS.decode(record.events):
                    kind = type(event).__name__
                    if follow := getattr(self, f"_on_{kind.lower()}", None):
                        follow(event)
                    situations.follow(kind, event)
                    self.events.append((self._day, kind, event))
                situations.end_record()
            self.by_shard.append(self.events[first:])
            self.situations.append(situations)
            self.days.append(self._day)

    def _on_startofday(self, _):
        self._day += 1

    def _on_orderaccepted(self, order):
        key = (order.account, order.id)
        assert (self._day, key) not in self._accepted, f"{key} was accepted twice"
        assert key not in self.open, f"{key} was accepted while it was open"
        self._accepted.add((self._day, key))
        self.open[key] = [order.firm, order.price, order.size]
        if order.terms.peg:
            self.caps[key] = order.terms.own_limit
        if order.display_size:
            self.displayed[order.symbol][order.ref] = [order.side, order.price, order.display_size]

    def _on_orderreplaced(self, change):
        self.open[change.account, change.id][1:] = change.price, change.open
        if (change.account, change.id) in self.caps:
            self.caps[change.account, change.id] = change.own_limit

    def _on_orderrepriced(self, change):
        self.open[change.account, change.id][1] = change.price

    def _on_ordercancelled(self, cancel):
        self._reduce((cancel.account, cancel.id), cancel.size, cancel.open)
        if cancel.display_size:
            self._reduce_displayed(cancel.symbol, cancel.ref, cancel.display_size)

    def _on_traded(self, trade):
        assert trade.match not in self._matches, f"match {trade.match} was made twice"
        self._matches.add(trade.match)
        if trade.buy_account:
            self._reduce((trade.buy_account, trade.buy_id), trade.size, trade.buy_open)
        if trade.sell_account:
            self._reduce((trade.sell_account, trade.sell_id), trade.size, trade.sell_open)
        book = self.displayed[trade.symbol]
        for ref in filter(None, (trade.buy_display_ref, trade.sell_display_ref)):
            first = next(each for each in book if book[each][:2] == book[ref][:2])
            assert trade.cross or ref == first, f"ref {ref} jumped the queue, past ref {first}"
            self._reduce_displayed(trade.symbol, ref, trade.size)

    def _on_tradebroken(self, trade):
        assert trade.match in self._matches, f"match {trade.match} was broken, but never made"
        assert trade.match not in self._broken, f"match {trade.match} was broken twice"
        self._broken.add(trade.match)

    def _on_orderadded(self, added):
        self.displayed[added.symbol][added.ref] = [added.side, added.price, added.size]

    def _on_orderreduced(self, reduced):
        self._reduce_displayed(reduced.symbol, reduced.ref, reduced.size)

    def _on_orderrouted(self, route):
        self.routes.add((route.symbol, route.route))

    def _on_routecompleted(self, route):
        assert (route.symbol, route.route) in self.routes, f"route {route.route} came back twice"
        self.routes.remove((route.symbol, route.route))

    def _reduce(self, key, size, left):
        assert key in self.open, f"{key} lost shares when it was not open"
        self.open[key][2] -= size
        assert self.open[key][2] == left >= 0, f"{key} has {self.open[key][2]} shares, not {left}"
        if not left:
            del self.open[key]
            self.caps.pop(key, None)

    def _reduce_displayed(self, symbol, ref, size):
        self.displayed[symbol][ref][2] -= size
        if not self.displayed[symbol][ref][2]:
            del self.displayed[symbol][ref]


def _take_once(last_taken, batch):
    incarnation, seq = last_taken.get(batch.sender, (0, 0))
    last_taken[batch.sender] = taken = (batch.incarnation, batch.seq)
    in_order = taken == (incarnation, seq + 1) or (taken[0] > incarnation and batch.seq == 1)
    assert in_order, f"{batch.sender}'s batch {batch.seq} was taken twice or out of order"


# A handler is found by its event's name, so one that a rename left behind would never be called.
_KINDS = {name.lower() for name in vars(events)}
assert {name[4:] for name in vars(JournalModel) if name.startswith("_on_")} <= _KINDS
