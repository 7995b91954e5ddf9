"""Real engines under today's rules, and both feeds as a subscriber would get them."""

from datetime import date

from openbell.domain import commands, events
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import parse_price
from openbell.domain.terms import Side
from openbell.domain.times import DAY, HOUR, SECOND, midnight
from openbell.infra.config.rules import RulesSection
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.matching.engine import MatchingEngine
from openbell.protocols.internal.columns import EVENTS
from tests.support import feed
from tests.support.itch import parse

TODAY = date(2026, 12, 1)
MIDNIGHT = midnight(TODAY)


def set_rules(as_of=TODAY, **sections):
    return commands.SetRules(RulesSection(**sections).settings(as_of).dump())


def messages_in(packets):
    messages, at = [], 0
    while at < len(packets):
        end = at + 2 + int.from_bytes(packets[at : at + 2], "big")
        assert packets[at + 2] == ord("S") and end <= len(packets)
        messages.append(packets[at + 3 : end])
        at = end
    return messages


def snapshot_of(encoder, time=0):
    snapshot, messages = encoder.snapshot(time), []
    while not snapshot.is_done():
        messages += messages_in(snapshot.next_page(5))
    return messages


class Feeds:
    """Market-data's core. `sessions` has each day's standard ITCH messages."""

    def __init__(self, shards=1):
        self.encoder = ItchEncoder(shards)
        self.builders = [FeedBuilder(self.encoder) for _ in range(shards)]
        self.sessions, self.itch, self.updates = {}, [], []

    def apply(self, shard, batch):
        builder = self.builders[shard]
        builder.apply(batch)
        self.updates += feed.last_batch(builder)
        for chunk in self.encoder.take_chunks():
            messages = messages_in(chunk.standard)
            self.sessions.setdefault(chunk.session, []).extend(messages)
            self.itch += messages


class Market:
    """Symbols are dealt to the shards in turn. Each is a prior close, or that and its terms."""

    def __init__(self, symbols, shards=1, start=10 * HOUR, rules=None):
        self.engines = [MatchingEngine() for _ in range(shards)]
        self.feeds, self.now, self.events = Feeds(shards), MIDNIGHT + start, []
        self.restarted = None  # Feeds that began at the last start of day.
        self._shards = {symbol: n % shards for n, symbol in enumerate(symbols)}
        self.orders = 0
        set_up = [[rules or set_rules(), commands.SetShard(n, shards)] for n in range(shards)]
        for symbol, listing in symbols.items():
            close, terms = (listing, {}) if isinstance(listing, str) else listing
            command = commands.ListSymbol(symbol, parse_price(close), False, **terms)
            set_up[self._shards[symbol]].append(command)
        self._apply(set_up)

    def run(self, command):
        symbol = getattr(command, "symbol", "")
        shards = range(len(self.engines))
        self._apply([[command] if self._shards.get(symbol, n) == n else [] for n in shards])

    def run_all(self, batch):
        """In one record of the only shard."""
        self._apply([batch])

    def wait(self, seconds):
        self.now += seconds * SECOND
        self._apply([[] for _ in self.engines])

    def go_to(self, time, days=0):
        self.wait((MIDNIGHT + days * DAY + time - self.now) // SECOND)

    def order(self, symbol, side, size, price="0", **terms):
        self.orders += 1
        id, side, price = str(self.orders), Side[side.upper()], parse_price(price)
        self.run(commands.NewOrder("a", "AAAA", id, symbol, side, size, price, OrderTerms(**terms)))

    def trade(self, symbol, size, price, **terms):
        """Returns its match number."""
        self.order(symbol, "buy", size, price, **terms)
        self.order(symbol, "sell", size, price)
        return self.trades()[-1].match

    def trades(self):
        return [each for each in self.events if isinstance(each, events.Traded)]

    def index_falls_to(self, index, level):
        self.run(commands.SetIndex("op", parse_price(index)))
        self.run(commands.MarketWideHalt(level, self.now, parse_price(index)))

    def book(self, symbol):
        return self.feeds.builders[self._shards[symbol]].books[symbol]

    def itch(self, kinds):
        """The messages of these types since the last call, as itchfeed reads them."""
        taken, self.feeds.itch = self.feeds.itch, []
        return [parse(each) for each in taken if chr(each[0]) in kinds]

    def glimpse(self, kinds):
        messages = snapshot_of(self.feeds.encoder, self.now)
        return [parse(each) for each in messages if chr(each[0]) in kinds]

    def updates(self, kind):
        """The protobuf updates of this kind since the last call for it."""
        taken = [getattr(each, kind) for each in self.feeds.updates if each.HasField(kind)]
        self.feeds.updates = [each for each in self.feeds.updates if not each.HasField(kind)]
        return taken

    def snapshot(self, symbol):
        updates = feed.snapshot(self.book(symbol))
        return {(kind := each.WhichOneof("kind")): getattr(each, kind) for each in updates}

    def _apply(self, by_shard):
        """As in the service, no shard starts a day until all have ended the one before."""
        after = {}
        for shard, (engine, batch) in enumerate(zip(self.engines, by_shard, strict=True)):
            output = engine.apply(self.now, batch)
            self.events += output
            starts = [n for n, each in enumerate(output) if isinstance(each, events.StartOfDay)]
            if starts:
                output, after[shard] = output[: starts[0]], output[starts[0] :]
            self._publish(shard, output)
        if after:
            self.restarted = Feeds(len(self.engines))
        for shard, output in after.items():
            self.restarted.apply(shard, EVENTS.decode(output[0].restated))
        for shard, output in after.items():
            self._publish(shard, output[1:])

    def _publish(self, shard, batch):
        for feeds in filter(None, (self.feeds, self.restarted)):
            feeds.apply(shard, batch)
