"""The ITCH encoder, on the oracle's random days and on a few chosen cases."""

import io
import random
from collections import Counter, defaultdict
from functools import cache

import pytest
from itch.parser import MessageParser
from librt.strings import BytesWriter

from openbell.domain import commands, events
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import format_price
from openbell.domain.terms import (
    ATTRIBUTED,
    FLASH,
    HIDDEN,
    HOME,
    Cross,
    Session,
    Side,
    State,
    StateReason,
    Tif,
)
from openbell.domain.times import DAY, HOUR, SECOND
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.matching.book.level import Visibility
from openbell.matching.engine import MatchingEngine
from openbell.protocols.itch.framing import as_blocks
from openbell.protocols.itch.packets import Stock, write_indicator
from tests.market_data.core.market import messages_in, snapshot_of
from tests.oracle.flow import Flow
from tests.support import feed
from tests.support.itch import Book, parse

SEEDS = range(24)
PRICE = 1_000_000


class ItchFeed:
    """Events in, ITCH out, as exchange-data wires it."""

    def __init__(self):
        self.encoder = ItchEncoder()
        self._builder = FeedBuilder(self.encoder)

    def write(self, batch):
        self._builder.apply(batch)
        return self.encoder.take_chunks()


def edition(chunk, flash):
    return chunk.flash if flash else chunk.standard


def sessions(records, flash=False):
    itch_feed, found = ItchFeed(), defaultdict(bytes)
    for record in records:
        for chunk in itch_feed.write(record):
            found[chunk.session] += edition(chunk, flash)
    return {name: packets for name, packets in found.items() if packets}


def displayed(engine, *displays):
    queues = defaultdict(list)
    for book in engine.state.books.by_locate:
        for side, book_side in (("B", book.bids), ("S", book.asks)):
            for slot in book_side.slots():
                if slot.display in displays:
                    queues[book.symbol, side, slot.price_now()].append((slot.ref, slot.queued))
    return dict(queues)


def states(engine):
    return {m.symbol: m.state is State.TRADING for m in engine.state.books.by_locate}


@cache
def random_days(seed):
    """Each record's events, and then what matching has: quoted, all displayed, and states."""
    flow, engine, steps = Flow(seed), MatchingEngine(), []
    set_up = [(flow.now, command) for command in flow.set_up()]
    for number in range(1000):
        time, command = set_up[number] if number < len(set_up) else flow.next()
        if isinstance(command, commands.NewOrder) and number % 7 == 0:
            command.terms = command.terms.changed(flags=command.terms.flags | ATTRIBUTED)
        output = engine.apply(time, [command])
        flow.watch(output, [])
        quoted = displayed(engine, Visibility.QUOTED, Visibility.PEGGED)
        both = displayed(engine, Visibility.QUOTED, Visibility.PEGGED, Visibility.FLASHED)
        steps.append((output, quoted, both, states(engine)))
    return steps


def records(seed):
    return [step[0] for step in random_days(seed)]


@pytest.mark.parametrize("seed", SEEDS)
def test_books_from_each_edition_and_from_a_snapshot_are_matchings(seed):
    itch_feed, session, late = ItchFeed(), "", None
    for number, (output, quoted, both, trading) in enumerate(random_days(seed)):
        for chunk in itch_feed.write(output):
            if chunk.session != session:
                session, standard, flash, late = chunk.session, Book(), Book(), None
            for message in messages_in(chunk.standard):
                standard.take(message)
                if late:
                    late.take(message)
            for message in messages_in(chunk.flash):
                flash.take(message)
        if not session or standard.system_events[-1:] in ("", "C"):
            continue
        assert (standard.queues(), flash.queues()) == (quoted, both)
        assert {symbol: state == "T" for symbol, state in standard.states.items()} == trading
        ordinary = {ref for queue in quoted.values() for ref, _ in queue}
        assert flash.orders.keys() - flash.flashed == ordinary
        if number % 100 == 0:
            late = Book(snapshot_of(itch_feed.encoder))
        if late:
            assert list(late.states.items()) == list(standard.states.items())
            assert (late.orders, late.system_events) == (standard.orders, standard.system_events)
            assert late.queues().keys() == quoted.keys()


def test_itchfeed_parses_every_message_and_each_share_prints_once():
    kinds = Counter()
    for seed in SEEDS:
        traded = Counter()
        for event in (event for record in records(seed) for event in record):
            if isinstance(event, events.Traded) and event.venue == HOME:
                traded[event.time // DAY] += event.size
        days = sessions(records(seed))
        for packets in days.values():
            file = io.BytesIO(as_blocks(packets, 0, len(packets), len(packets))[0])
            parsed = list(MessageParser().parse_file(file))
            assert [each.to_bytes() for each in parsed] == messages_in(packets)
            times = [each.timestamp for each in parsed]
            assert times == sorted(times)
            assert "OSQMEC".startswith(Book(messages_in(packets)).system_events)
            kinds.update(each.message_type.decode() for each in parsed)
        for edition in (days, sessions(records(seed), flash=True)):
            volumes = [Book(messages_in(packets)).volume for packets in edition.values()]
            assert list(filter(None, volumes)) == list(traded.values())
    assert kinds.keys() >= set("SRHAFECXDPQI")


@pytest.mark.parametrize("flash", [False, True])
def test_the_bytes_do_not_depend_on_how_events_are_cut_into_records(flash):
    for seed in SEEDS:
        every = [event for record in records(seed) for event in record]
        expected = sessions(records(seed), flash)
        assert sessions([every], flash) == sessions([[e] for e in every], flash) == expected


def test_a_day_needs_only_the_state_of_the_night_before():
    carried = 0
    for seed in SEEDS:
        every = [event for record in records(seed) for event in record]
        whole, symbols, status, orders, night = sessions([every]), [], {}, {}, None
        for at, event in enumerate(every):
            match event:
                case events.Listed():
                    symbols.append(event)
                case events.StateChanged():
                    status[event.symbol] = event
                case events.AwayQuoted():
                    status[event.symbol, event.venue] = event
                case events.OrderAccepted() | events.OrderAdded():
                    size = (
                        event.display_size
                        if isinstance(event, events.OrderAccepted)
                        else event.size
                    )
                    firm = "" if isinstance(event, events.OrderAccepted) else event.firm
                    terms = event.symbol, event.ref, event.side, event.price, size
                    orders[event.ref] = events.OrderAdded(0, *terms, False, firm)
                case events.OrderCancelled() if event.display_size:
                    orders[event.ref].size -= event.display_size
                case events.OrderReduced():
                    orders[event.ref].size -= event.size
                case events.Traded():
                    for ref in filter(None, (event.buy_display_ref, event.sell_display_ref)):
                        orders[ref].size -= event.size
                case events.SessionChanged(session=Session.CLOSED):
                    night = event
                case events.SessionChanged() if night:
                    random.Random(at).shuffle(symbols)
                    shown = [order for order in orders.values() if order.size]
                    later = sessions([[night, *symbols, *status.values(), *shown], every[at:]])
                    assert later and later.items() <= whole.items()
                    carried, night = carried + len(shown), None
    assert carried > 20


class Exchange:
    def __init__(self):
        self.engine, self.itch_feed, self.now = MatchingEngine(), ItchFeed(), 10 * HOUR
        self.feeds = {False: [], True: []}
        self.run(commands.ListSymbol("WXYZ", PRICE, True))

    def run(self, command, after=0):
        """Returns the standard edition's messages about it."""
        self.now += after
        before = len(self.feeds[False])
        for chunk in self.itch_feed.write(self.engine.apply(self.now, [command])):
            for flash, messages in self.feeds.items():
                messages.extend(messages_in(edition(chunk, flash)))
        return [parse(message) for message in self.feeds[False][before:]]

    def order(self, id, side, size, price=PRICE, tif=Tif.DAY, **others):
        terms = OrderTerms(tif, **others)
        return self.run(commands.NewOrder("a", "AAAA", id, "WXYZ", side, size, price, terms))

    def away_ask(self, price):
        return self.run(commands.AwayQuote("feed", "WXYZ", "ARCA", 0, 0, price, 100))


def kinds(output):
    return "".join(message.message_type.decode() for message in output)


def test_size_that_is_not_displayed_shows_only_when_it_trades():
    exchange = Exchange()
    assert exchange.order("hidden", Side.BUY, 700, flags=HIDDEN) == []
    assert exchange.order("close", Side.BUY, 900, tif=Tif.CLOSE) == []
    assert [m.shares for m in exchange.order("reserve", Side.BUY, 5000, show=200)] == [200]
    assert exchange.run(commands.Replace("a", "reserve", 4000, commands.UNCHANGED)) == []
    seen, unseen, top_up = output = exchange.order("sell", Side.SELL, 300)
    assert (kinds(output), seen.executed_shares, top_up.shares) == ("EPA", 200, 200)
    assert (unseen.shares, unseen.order_reference_number) == (100, 0)
    assert exchange.run(commands.Cancel("a", "hidden")) == []
    assert kinds(exchange.run(commands.Cancel("a", "reserve"))) == "D"
    assert exchange.feeds[True] == exchange.feeds[False]


def test_a_flashed_order_that_stays_is_ahead_of_those_that_came_meanwhile():
    exchange = Exchange()
    exchange.away_ask(PRICE)
    assert exchange.order("flash", Side.BUY, 300, flags=FLASH) == []
    exchange.away_ask(PRICE + 500)
    assert kinds(exchange.order("hit", Side.SELL, 100)) == "P"
    for id, price in (("second", PRICE), ("lower", PRICE - 100), ("third", PRICE)):
        exchange.order(id, Side.BUY, 200, price, Tif.GTC)
    assert kinds(exchange.run(commands.MoveClock("op", exchange.now + SECOND), SECOND)) == "AUU"
    quoted = displayed(exchange.engine, Visibility.QUOTED)
    assert Book(exchange.feeds[False]).queues() == Book(exchange.feeds[True]).queues() == quoted
    assert kinds(exchange.order("sweep", Side.SELL, 250)) == "EE"
    assert kinds(exchange.run(commands.Cancel("a", "third"))) == "D"
    standard = Book(exchange.feeds[False])
    assert standard.queues() == displayed(exchange.engine, Visibility.QUOTED)
    assert Book(snapshot_of(exchange.itch_feed.encoder)).orders == standard.orders
    assert "".join(chr(message[0]) for message in exchange.feeds[True][5:]) == "fEAAAvEED"
    exchange.run(commands.MoveClock("op", exchange.now + DAY), DAY)
    next_day = Book(snapshot_of(exchange.itch_feed.encoder))
    assert next_day.queues() == displayed(exchange.engine, Visibility.QUOTED) != {}


@pytest.mark.parametrize(
    ("state", "reason", "words"),
    [(2, 1, b"Q V1  "), (2, 2, b"P T5  "), (3, 3, b"H T1  "), (2, 3, b"Q T3  ")],
)
def test_trading_actions(state, reason, words):
    change = events.StateChanged(0, "WXYZ", State(state), StateReason(reason))
    [chunk] = Exchange().itch_feed.write([change])
    action = parse(*messages_in(chunk.standard))
    assert action.trading_state + action.reserved + action.reason == words


def test_a_symbol_listed_elsewhere_is_not_announced_as_nasdaqs():
    exchange = Exchange()
    [directory, _] = exchange.run(commands.ListSymbol("NYSE", PRICE, False, True, False, True))
    assert (directory.market_category, directory.financial_status_indicator) == (b" ", b" ")
    [action] = exchange.run(commands.Pause("NYSE", exchange.now, PRICE, 2 * PRICE))
    assert action.trading_state + action.reason == b"HT5  "
    [directory] = exchange.run(commands.ListSymbol("NYSE", PRICE, False, True))
    assert (directory.market_category, directory.financial_status_indicator) == (b"Q", b"N")


@pytest.mark.parametrize(
    ("near", "code"),
    [(0, " "), (10_099, "L"), (9_900, "1"), (10_999, "9"), (11_000, "A"), (12_999, "B"), (1, "C")],
)
def test_the_indicator(near, code):
    event = events.ImbalanceIndicator(
        0, "WXYZ", Cross.CLOSE, near, 500, 200, Side.SELL, 9_000, 10_000
    )
    write_indicator(out := BytesWriter(), Stock("WXYZ", 1), event)
    output = parse(out.getvalue()[3:])
    assert (output.paired_shares, output.imbalance_shares, output.imbalance_direction) == (
        500,
        200,
        b"S",
    )
    assert (output.far_price, output.near_price, output.current_reference_price) == (
        9_000,
        near,
        10_000,
    )
    assert (output.cross_type, output.variation_indicator) == (b"C", code.encode())


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_both_snapshots_show_the_same_orders(seed):
    encoder = ItchEncoder()
    builder, compared = FeedBuilder(encoder), 0
    for number, record in enumerate(records(seed)):
        builder.apply(record)
        if number % 50 or not (snapshot := snapshot_of(encoder)):
            continue
        in_feed = [
            (symbol, Side(added.side).name[0], added.price, added.size)
            for symbol, book in sorted(builder.books.items())
            for added in feed.displayed_orders(book)
            if not added.flash
        ]
        in_itch = sorted(Book(snapshot).orders.values(), key=lambda order: order[0])
        assert in_feed == [(s, side, format_price(p), size) for s, side, p, size in in_itch]
        compared += len(in_feed)
    assert compared


def test_a_session_begins_with_the_first_shard_and_ends_with_the_last():
    encoder = ItchEncoder(shards=2)
    shards = [FeedBuilder(encoder), FeedBuilder(encoder)]

    def announced(shard, hour, session, until_hour):
        shards[shard].apply([events.SessionChanged(hour * HOUR, session, until_hour * HOUR)])
        packets = b"".join(chunk.standard for chunk in encoder.take_chunks())
        return Book(messages_in(packets)).system_events

    assert [announced(shard, 10, Session.REGULAR, 16) for shard in (1, 0)] == ["OSQ", ""]
    assert [announced(shard, 20, Session.CLOSED, 31) for shard in (1, 0)] == ["", "MEC"]
