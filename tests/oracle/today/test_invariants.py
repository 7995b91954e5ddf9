"""What must hold under today's rules on any flow, judged from the engine's events alone.

Each check yields whenever it has judged a real case. Each is also shown a doctored record.
"""

import math

import pytest

from openbell.domain import events
from openbell.domain.prices import round_down
from openbell.domain.rules import load_settings
from openbell.domain.terms import (
    HIDDEN,
    HOME,
    CancelReason,
    Cross,
    Mark,
    Session,
    ShortSale,
    Side,
    State,
)
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.matching.engine import MatchingEngine
from tests.oracle.flow import SYMBOLS
from tests.oracle.today.flow import TodayFlow

RUNS, RUN_LENGTH, FEWEST_CASES = 8, 1000, 50
SYMBOL = SYMBOLS[0]
# What an incoming order can bring about before it has finished.
IN_A_SWEEP = (events.Traded, events.CancelDetail, events.OrderCancelled)
IN_A_SWEEP += (events.AwayQuoted, events.RouteCompleted)
SETTLED = "settled"  # Among the events: no order is queued here.


class FallenFlow(TodayFlow):
    """It starts far enough under the prior close for the short sale test, and sells short."""

    def __init__(self, seed, cascade_limit):
        super().__init__(seed, luld_on=True, short_sale_on=True, cascade_limit=cascade_limit)
        self.centre, self.short_share = round_down(self.home * 88 // 100), 0.9
        self.switching = self.indexing = 0

    def _peg(self, order):
        """The events do not say which displayed orders are pegs, which the bid leaves out."""
        return super()._peg(order) | {"flags": order.terms.flags | HIDDEN}


def record(seed, cascade_limit):
    flow = FallenFlow(seed, cascade_limit)
    engine, monitor, said = MatchingEngine(), HaltMonitor(), []

    def apply(time, *commands):
        new = engine.apply(time, list(commands))
        monitor.apply(new)
        flow.watch(new, monitor.react())
        said.extend(event for event in new if getattr(event, "symbol", SYMBOL) == SYMBOL)

    apply(flow.now, *flow.set_up())
    for number in range(RUN_LENGTH):
        apply(*flow.next())
        if cascade_limit > 1:
            said.append(SETTLED)
        elif number % 10 == 0:  # The other commands meet a cascade that is under way.
            while engine.has_backlog():
                apply(flow.now)
            said.append(SETTLED)
    return said


@pytest.fixture(scope="module", params=[10_000, 1], ids=["whole cascades", "one order a record"])
def runs(request):
    return [record(seed, request.param) for seed in range(RUNS)]


def continuous(event):
    return isinstance(event, events.Traded) and event.venue == HOME and event.cross is Cross.NONE


class Market:
    """What the events have said of one symbol."""

    def __init__(self):
        self.rules = self.session = self.bands = self.listing = self.prior_close = None
        self.state, self.test_on = State.TRADING, False
        self.quotes = {}
        self.shown = {}  # By ref: side, price and size.
        self.flashed = set()

    def follow(self, said):
        """Yields each event before it is applied."""
        for event in said:
            yield event
            self._market(event)
            self._book(event)

    def _market(self, event):
        match event:
            case events.RulesSet():
                self.rules = load_settings(event.rules)
            case events.Listed():
                self.listing, self.prior_close = event, event.prior_close
            case events.Marked(mark=Mark.PRIOR_CLOSE):
                self.prior_close = event.price
            case events.SessionChanged():
                self.session, self.bands = event.session, None
            case events.StateChanged():
                self.state, self.bands = event.state, None
            case events.BandsChanged():
                self.bands = event
            case events.ShortSaleTestChanged():
                self.test_on = event.active
            case events.AwayQuoted():
                self.quotes[event.venue] = event

    def _book(self, event):
        match event:
            case events.OrderAccepted() if event.display_size:
                self.shown[event.ref] = event.side, event.price, event.display_size
            case events.OrderAdded():
                self.shown[event.ref] = event.side, event.price, event.size
                if event.flash:
                    self.flashed.add(event.ref)
            case events.FlashEnded():
                self.flashed.discard(event.ref)
            case events.OrderReduced():
                self._reduce(event.ref, event.size)
            case events.OrderCancelled():
                self._reduce(event.ref, event.display_size)
            case events.Traded():
                self._reduce(event.buy_display_ref, event.size)
                self._reduce(event.sell_display_ref, event.size)

    def _reduce(self, ref, shares):
        if ref and shares:
            side, price, size = self.shown.pop(ref)
            if size > shares:
                self.shown[ref] = side, price, size - shares

    def bid(self):
        return max(self.prices(Side.BUY), default=0)

    def crossed(self):
        return self.bid() > min(self.prices(Side.SELL), default=math.inf)

    def prices(self, side):
        """Those of the protected quotes."""
        sizes, lot = {}, self.rules.round_lot(self.prior_close)
        for ref, (its_side, price, size) in self.shown.items():
            if its_side is side and ref not in self.flashed:
                sizes[price] = sizes.get(price, 0) + size
        away = [quote.bid if side is Side.BUY else quote.ask for quote in self.quotes.values()]
        if self.bands and side is Side.BUY:
            away = [price for price in away if price <= self.bands.upper]
        elif self.bands:
            away = [price for price in away if price >= self.bands.lower]
        return [price for price in sizes if sizes[price] >= lot] + list(filter(None, away))


def trades_stay_within_the_bands(said):
    market = Market()
    for event in market.follow(said):
        if continuous(event) or isinstance(event, events.OrderRouted):
            assert market.state is State.TRADING, event
            if market.session is Session.REGULAR and not market.listing.luld_exempt:
                assert market.bands, event
                assert market.bands.lower <= event.price <= market.bands.upper, event
                yield event


def short_sales_stay_above_the_bid(said):
    """A resting one may also trade with a buy that has itself just uncrossed the NBBO."""
    market, shown_above, was_crossed = Market(), set(), False
    for event in market.follow(said):
        is_added = isinstance(event, events.OrderAccepted | events.OrderAdded)
        if is_added and (market.state is not State.TRADING or event.price > market.bid()):
            shown_above.add(event.ref)
        was_crossed = isinstance(event, IN_A_SWEEP) and (was_crossed or market.crossed())
        if continuous(event) and market.test_on and event.short_sale is ShortSale.SHORT:
            excused = market.crossed() or (was_crossed and event.taker is Side.BUY)
            if market.bid() and not excused and event.sell_display_ref not in shown_above:
                assert event.price > market.bid(), event
                yield event


def each_stop_that_is_reached_fires_once(said):
    market, waiting, reached = Market(), {}, set()
    for event in market.follow(said):
        key = getattr(event, "account", None), getattr(event, "id", None)
        match event:
            case events.OrderAccepted() if event.terms.stop:
                waiting[key] = 1 if event.side is Side.BUY else -1, event.terms.stop
            case events.OrderReplaced() if key in waiting and event.stop != waiting[key][1]:
                waiting[key] = waiting[key][0], event.stop
                reached.discard(key)
            case events.OrderCancelled(open=0):
                assert key not in waiting or event.reason in (
                    CancelReason.USER,
                    CancelReason.EXPIRED,
                )
                waiting.pop(key, None)
                reached.discard(key)
            case events.Traded() | events.AwayPrinted():
                if isinstance(event, events.Traded):
                    ends = (event.buy_account, event.buy_id), (event.sell_account, event.sell_id)
                    assert waiting.keys().isdisjoint(ends), event
                if market.session is Session.REGULAR:
                    reached |= {
                        k for k, (s, stop) in waiting.items() if s * event.price >= s * stop
                    }
            case events.StopTriggered():
                assert key in reached, event
                reached.remove(key)
                sign, stop = waiting.pop(key)
                assert sign * event.print_price >= sign * stop == sign * event.stop, event
                yield event
            case str() if market.session is not Session.CLOSED:
                assert not reached


CHECKS = [
    trades_stay_within_the_bands,
    short_sales_stay_above_the_bid,
    each_stop_that_is_reached_fires_once,
]


@pytest.mark.parametrize("check", CHECKS)
def test_it_holds(runs, check):
    assert sum(1 for said in runs for _ in check(said)) >= FEWEST_CASES


def at_a_ten_thousandth(trade):
    facts = (trade.time, trade.symbol, trade.match, trade.size, 1, trade.taker, trade.cross)
    buy = trade.buy_account, trade.buy_id, trade.buy_open, trade.buy_display_ref
    sell = trade.sell_account, trade.sell_id, trade.sell_open, trade.sell_display_ref
    return [events.Traded(*facts, *buy, *sell, short_sale=trade.short_sale)]


@pytest.mark.parametrize(
    ("check", "doctor"),
    [
        (trades_stay_within_the_bands, at_a_ten_thousandth),
        (short_sales_stay_above_the_bid, at_a_ten_thousandth),
        (each_stop_that_is_reached_fires_once, lambda trigger: []),
        (each_stop_that_is_reached_fires_once, lambda trigger: [trigger, trigger]),
    ],
    ids=["a trade under the band", "a short sale under the bid", "a stop lost", "a stop twice"],
)
def test_it_can_fail(runs, check, doctor):
    cases = ((said, event) for said in runs for event in check(said))
    said, case = next(each for each in cases if not isinstance(each[1], events.OrderRouted))
    doctored = [new for event in said for new in (doctor(event) if event is case else [event])]
    with pytest.raises(AssertionError):
        list(check(doctored))
