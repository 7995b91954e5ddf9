"""What must hold of the engine on any flow, judged from its commands, events and public feed."""

import pytest

from openbell.domain import events
from openbell.domain.prices import parse_price
from openbell.domain.rules import load_settings
from openbell.domain.terms import (
    HIDDEN,
    HOME,
    ISO,
    Cross,
    SelfTrade,
    Session,
    Side,
    State,
)
from openbell.market_data.core.feed_builder import FeedBuilder
from tests.oracle.flow import ACCOUNTS, MODES, SYMBOLS
from tests.oracle.naive_exchange import NaiveExchange
from tests.oracle.play import play, story
from tests.support import feed

RUNS = 20
FEWEST_CASES = 100
SYMBOL = SYMBOLS[0]


@pytest.fixture(scope="module")
def runs():
    """Each as the first symbol saw it."""
    return [[of_one_symbol(step) for step in play(seed)] for seed in range(RUNS)]


def of_one_symbol(step):
    said = [event for event in step.events if getattr(event, "symbol", SYMBOL) == SYMBOL]
    return step._replace(events=said, book=[line for line in step.book if line.symbol == SYMBOL])


def holds(runs, check):
    """`check` takes a run's steps, and yields whenever it has judged a real case."""
    cases = 0
    for seed, steps in enumerate(runs):
        seen = []
        try:
            cases += sum(1 for _ in check(noting(steps, seen)))
        except Exception as error:
            error.add_note(story(seed, seen))
            raise
    assert cases >= FEWEST_CASES


def noting(steps, seen):
    for step in steps:
        seen.append(step)
        yield step


def all_events(steps):
    return (event for step in steps for event in step.events)


def parties(trade):
    """Our own ends of a trade: side, id and the shares left."""
    ends = [(Side.BUY, (trade.buy_account, trade.buy_id), trade.buy_open)]
    ends += [(Side.SELL, (trade.sell_account, trade.sell_id), trade.sell_open)]
    return [end for end in ends if trade.venue == HOME or end[0] is trade.taker]


def beyond(side, price, bound):
    return price > bound if side is Side.BUY else price < bound


def test_shares_are_conserved_for_each_order(runs):
    def check(steps):
        size, gone, freed = {}, {}, set()
        for step in steps:
            for event in step.events:
                match event:
                    case events.OrderAccepted():
                        key = event.account, event.id
                        assert key not in size or key in freed
                        freed.discard(key)
                        size[key], gone[key] = event.size, 0
                    case events.SessionChanged(session=Session.CLOSED):
                        freed = {key for key in size if size[key] == gone[key]}
                    case events.OrderReplaced():
                        key = event.account, event.id
                        assert size[key] > gone[key]
                        size[key] = event.size
                        assert size[key] - gone[key] == event.open > 0
                    case events.OrderCancelled() | events.Traded():
                        assert event.size > 0
                        for key, left in losers(event):
                            gone[key] += event.size
                            assert size[key] - gone[key] == left >= 0
                            yield
            still_open = {(key[1], size[key] - gone[key]) for key in size}
            assert {(line.id, line.size) for line in step.book} <= still_open

    def losers(event):
        if isinstance(event, events.Traded):
            return [(key, left) for _, key, left in parties(event)]
        return [((event.account, event.id), event.open)]

    holds(runs, check)


def test_the_book_is_never_left_locked_or_crossed_while_trading(runs):
    def check(steps):
        state = State.TRADING
        for step in steps:
            for event in step.events:
                if isinstance(event, events.StateChanged):
                    state = event.state
            bids = [line.price for line in step.book if line.side is Side.BUY]
            asks = [line.price for line in step.book if line.side is Side.SELL]
            if bids and asks and state is State.TRADING:
                assert max(bids) < min(asks)
                yield

    holds(runs, check)


def test_only_an_iso_trades_through_an_away_quote(runs):
    def check(steps):
        quotes, session = {}, Session.CLOSED
        for step in steps:
            iso = None  # An order is one only as it first arrives.
            for event in step.events:
                if isinstance(event, events.AwayQuoted):
                    quotes[event.venue] = event
                elif isinstance(event, events.SessionChanged):
                    session = event.session
                elif isinstance(event, events.OrderAccepted) and event.terms.flags & ISO:
                    iso = event.account, event.id
                elif continuous(event) and session is Session.REGULAR:
                    taker = next(key for side, key, _ in parties(event) if side is event.taker)
                    for quote in quotes.values():
                        away = quote.ask if event.taker is Side.BUY else quote.bid
                        if away and taker != iso:
                            assert not beyond(event.taker, event.price, away)
                            yield

    holds(runs, check)


def continuous(event):
    return isinstance(event, events.Traded) and event.venue == HOME and event.cross is Cross.NONE


def test_no_collared_fill_lies_beyond_its_collar(runs):
    def check(steps):
        collars, state = {}, State.TRADING
        for event in all_events(steps):
            if isinstance(event, events.RulesSet):
                in_force = load_settings(event.rules).collar_on
            elif isinstance(event, events.StateChanged):
                state = event.state
            elif isinstance(event, events.OrderAccepted):
                waits = state is not State.TRADING or event.terms.cross
                assert bool(event.collar) == (in_force and not event.price and not waits)
                collars[event.account, event.id] = event.collar
            elif isinstance(event, events.Traded):
                for side, key, _ in parties(event):
                    if collars[key]:
                        assert not beyond(side, event.price, collars[key])
                        yield

    holds(runs, check)


def test_a_firm_with_a_mode_never_trades_with_itself_outside_a_cross(runs):
    def check(steps):
        for trade in filter(continuous, all_events(steps)):
            firm = ACCOUNTS[trade.buy_account]
            if MODES.get(firm, SelfTrade.NONE) is not SelfTrade.NONE:
                assert ACCOUNTS[trade.sell_account] != firm
                yield

    holds(runs, check)


def published(feed_builder, step):
    feed_builder.apply(step.events)
    return [as_fields(update) for update in feed.last_batch(feed_builder)]


def as_fields(update):
    body = getattr(update, kind := update.WhichOneof("kind"))
    fields = {name: getattr(body, name) for name in body.DESCRIPTOR.fields_by_name}
    return {
        "seq": update.seq,
        kind: fields | ({"side": Side(body.side)} if kind == "added" else {}),
    }


def test_non_displayed_size_never_reaches_the_feed(runs):
    """No addition is larger than an order may show, and nothing else names unseen shares."""

    def check(steps):
        feed_builder, rebuilt = FeedBuilder(), FeedBook()
        terms, owners = {}, {}
        for step in steps:
            for event in step.events:
                if isinstance(event, events.OrderAccepted):
                    terms[event.account, event.id] = event
                if isinstance(
                    event, events.OrderAccepted | events.OrderReplaced | events.OrderRepriced
                ):
                    owners[event.ref] = terms[event.account, event.id]
            for update in published(feed_builder, step):
                rebuilt.apply(update)
                added = update.get("added")
                # A ref that no private event names is judged by the rebuilt book, below.
                if added and not added["flash"] and (order := owners.get(added["ref"])):
                    assert not order.terms.flags & HIDDEN
                    if order.terms.show:
                        assert added["size"] <= order.terms.show
                        yield

    holds(runs, check)


def test_the_feed_alone_rebuilds_the_displayed_book_in_queue_order(runs):
    def check(steps):
        feed_builder, rebuilt, naive = FeedBuilder(), FeedBook(), NaiveExchange()
        for step in steps:
            naive.apply(step.time, step.command)
            for update in published(feed_builder, step):
                rebuilt.apply(update)
            if SYMBOL not in naive.books:
                continue
            assert rebuilt.listing() == naive.displayed(SYMBOL)
            book = naive.books[SYMBOL]
            # Our bid is the offer that a seller meets.
            assert rebuilt.quote == (book.own_offer(-1), book.own_offer(1))
            yield

    holds(runs, check)


class FeedBook:
    """What a subscriber knows. Each price's queue is in the order of the feed's additions."""

    def __init__(self):
        self.orders = {}
        self.quote = (0, 0)
        self.seq = 0

    def apply(self, update):
        self.seq += 1
        assert update["seq"] == self.seq
        match update:
            case {"added": added}:
                assert added["ref"] not in self.orders
                self.orders[added["ref"]] = {**added, "price": parse_price(added["price"])}
            case {"reduced": reduced}:
                self._reduce(reduced["ref"], reduced["size"])
            case {"sale": sale}:
                for ref in filter(None, (sale["buy_ref"], sale["sell_ref"])):
                    self._reduce(ref, sale["size"])
            case {"flash_ended": ended}:
                self.orders[ended["ref"]]["flash"] = False
            case {"quote": quote}:
                self.quote = (parse_price(quote["bid"] or "0"), parse_price(quote["ask"] or "0"))
                self._check_quoted_size(Side.BUY, self.quote[0], quote["bid_size"])
                self._check_quoted_size(Side.SELL, self.quote[1], quote["ask_size"])

    def listing(self):
        lines = [(o["side"], o["price"], o["size"], o["flash"]) for o in self.orders.values()]
        return sorted(lines, key=lambda x: (x[0], -x[1] if x[0] is Side.BUY else x[1]))

    def _reduce(self, ref, size):
        order = self.orders[ref]
        assert 0 < size <= order["size"]
        order["size"] -= size
        if not order["size"]:
            del self.orders[ref]

    def _check_quoted_size(self, side, price, size):
        assert size <= sum(
            x[2] for x in self.listing() if (x[0], x[1], x[3]) == (side, price, False)
        )
