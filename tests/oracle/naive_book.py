"""One symbol's state, kept the slow and obvious way: plain lists, sorted on every use.

The naive modules are written from the rules page and share no logic with the engine, not even its
price arithmetic. Rules are written for a buy. `sign` is 1 for a buy and -1 for a sell, so
`sign * price` mirrors them.
"""

import math
from collections import namedtuple
from dataclasses import dataclass
from fractions import Fraction

from openbell.domain.terms import (
    HIDDEN,
    CancelReason,
    Cross,
    Peg,
    SelfTrade,
    Session,
    ShortSale,
    Side,
    State,
    StateReason,
    Tif,
)
from tests.oracle import naive_tape

BUY, SELL = 1, -1
SIDES = {BUY: Side.BUY, SELL: Side.SELL, 0: Side.NONE}
LOT = 100
LOTS = [(250, 100), (1000, 40), (10_000, 10), (math.inf, 1)]  # Up to a prior close, in dollars.

# Orders that stay off the book, and where they wait.
CROSS_ONLY = {Tif.OPEN: "open", Tif.CLOSE: "close"} | dict.fromkeys(
    [Tif.NXT, Tif.REG, Tif.ALX], "network"
)

Part = namedtuple("Part", "order displayed size time")


def is_tick(price):
    return price < 10_000 or price % 100 == 0


def tick_within(sign, price):
    """The most aggressive tick that does not pass `price`."""
    while not is_tick(price):
        price -= sign
    return price


def nearest_tick(price):
    tick = 1 if price < 10_000 else 100
    return max(1, math.floor(Fraction(price) / tick + Fraction(1, 2)) * tick)


def lesser(sign, *prices):
    """The least aggressive. 0 is no price."""
    return sign * min([sign * price for price in prices if price], default=0)


@dataclass(eq=False)
class Order:
    account: str
    id: str
    firm: str
    sign: int
    size: int
    open: int
    limit: int  # 0 for a market order.
    tif: Tif
    flags: int
    show: int
    min_size: int
    mark: ShortSale = ShortSale.NONE
    peg: Peg = Peg.NONE
    offset: int = 0
    stop: int = 0
    self_match: SelfTrade = SelfTrade.NONE
    own_limit: int = 0  # A peg's cap, or the limit of a short sale that is held above it.
    collar: int = 0
    filled: int = 0
    # Or "book", "flashed", "away", "waiting" in a pause, "stop", "queued ...", or CROSS_ONLY.
    place: str = "incoming"
    queued_time: int = 0
    reached_at: int = 0  # The print that reached a stop.
    shown_at_bid: bool = False
    was_hit: bool = False  # Displayed shares have traded since the last top-up.
    price: int = 0  # Where it rests, which is not always a flashed order's limit.
    time: int = 0
    shown: int = 0
    shown_time: int = 0
    endings: tuple = ()  # Cancels that wait for its shares to come back.
    cancel_requests: int = 0

    @property
    def key(self):
        return self.account, self.id

    @property
    def immediate(self):
        return not self.limit or self.tif is Tif.IOC

    @property
    def hidden(self):
        return self.flags & HIDDEN or (self.peg and (self.peg is not Peg.PRIMARY or self.offset))

    @property
    def minimum(self):
        """For each single trade."""
        return (
            self.min_size and self.hidden and not self.immediate and min(self.min_size, self.open)
        )

    def allows(self, price):
        worst = self.limit or self.collar
        return not worst or self.sign * price <= self.sign * worst

    def usual_display(self):
        return 0 if self.hidden else min(self.show or self.open, self.open)

    def cut(self, shares):
        """The non-displayed part goes first."""
        self.open -= shares
        self.shown = min(self.shown, self.open)


@dataclass(eq=False)
class VenueQuote:
    venue: str
    price: dict  # By the sign of the order that would take it.
    size: dict
    since: int  # From when its venue has quoted without a gap.


@dataclass(eq=False)
class Print:
    time: int
    price: int
    size: int
    regular: bool
    match: int = 0  # An away print has none.
    orders: tuple = ()  # The buy and the sell, if it traded here.
    broken: bool = False


class Sale(namedtuple("Sale", "time price prints least")):
    """One entry of the LULD window: a print, or all those of a cross."""

    def stands(self):
        return sum([each.size for each in self.prints if not each.broken]) >= self.least


class Book:
    def __init__(self, clock, listing, modes):
        self.clock = clock
        self.listing = listing
        self.modes = modes
        self.state, self.reason = State.TRADING, StateReason.NONE
        self.reopens_at = 0
        self.orders = []
        self.quotes = []  # Oldest first.
        self.routes = {}
        self.window = []  # Our executions since the last pause.
        self.tape = []  # (time, price) of every market's prints, for the cross-market pause.
        self.declared = None  # The print that caused the last cross-market pause.
        self.pausing_prints = set()  # The times of all such prints.
        self.waiting_cross = None  # The times in force that end with a delayed network cross.
        self.prior_close = listing.prior_close
        self.official_close = 0
        self.close_supplied = False
        self.tomorrows_prior_close = 0
        self.prints = []  # All of today's.
        self.luld_window = []
        self.reference = self.reference_time = 0
        self.bands = None  # The reference, the lower and the upper.
        self.limit_state = self.limit_state_until = self.limit_state_ended = 0
        self.auction = None  # Of a pause that has collars.
        self.test_on = self.fell_today = False  # The short sale price test.
        self.fell_to = self.test_price = self.bid_before_pause = 0
        self.references = []  # Of the indicators that bound a late order for the next cross.

    def _last(self, counts):
        standing = (each for each in reversed(self.prints) if not each.broken)
        return next((each.price for each in standing if counts(each)), 0)

    @property
    def last_sale(self):
        return self._last(lambda each: True)

    @property
    def last_regular_sale(self):
        return self._last(lambda each: each.regular)

    @property
    def last_execution(self):
        return self._last(lambda each: each.orders)

    @property
    def lot(self):
        if not self.clock.rules["round_lots_on"]:
            return LOT
        return next(lot for top, lot in LOTS if self.prior_close <= top * 10_000)

    def band(self, sign):
        return self.bands[2 if sign == BUY else 1] if self.bands else 0

    def within_band(self, sign, price):
        return not self.bands or sign * price <= sign * self.band(sign)

    @property
    def now(self):
        return self.clock.now

    @property
    def paused(self):
        """Or halted."""
        return self.state is not State.TRADING

    def say(self, kind, *facts):
        self.clock.say(kind, self.listing.symbol, *facts)

    def regular_hours(self):
        return self.clock.session is Session.REGULAR

    def oldest_first(self, *places):
        return sorted((o for o in self.orders if o.place in places), key=lambda o: o.time)

    def queue(self, order, place):
        order.place, order.queued_time = place, self.clock.next_time()

    def queued(self, place):
        return sorted([o for o in self.orders if o.place == place], key=lambda o: o.queued_time)

    def parts(self, sign, places=("book", "flashed")):
        """Market orders, then best price, then displayed, then oldest."""
        parts = []
        for order in self.orders:
            if order.sign == sign and order.place in places:
                if order.shown:
                    parts.append(Part(order, True, order.shown, order.shown_time))
                if order.open > order.shown:
                    parts.append(Part(order, False, order.open - order.shown, order.time))
        return sorted(
            parts,
            key=lambda p: (p.order.price != 0, -sign * p.order.price, not p.displayed, p.time),
        )

    def ranked(self, sign):
        """Each resting order once, at its best place."""
        return list(dict.fromkeys(part.order for part in self.parts(sign)))

    def counts(self, quote, sign):
        """Whether a venue's offer is part of the NBBO."""
        price = quote.price[sign]
        return price and quote.size[sign] and self.within_band(-sign, price)

    def best_venue(self, sign):
        """Of equals, `min` keeps the first, which is the one quoted first."""
        quotes = [quote for quote in self.quotes if self.counts(quote, sign)]
        return min(quotes, key=lambda quote: sign * quote.price[sign], default=None)

    def away_offer(self, sign):
        quote = self.best_venue(sign)
        return quote.price[sign] if quote else 0

    def own_offer(self, sign, pegs=True):
        if self.paused:
            return 0
        shown, lot = {}, self.lot
        for order in self.orders:
            if order.sign != sign and order.place == "book" and (pegs or not order.peg):
                shown[order.price] = shown.get(order.price, 0) + order.shown
        return lesser(sign, *[price for price in shown if shown[price] >= lot])

    def national_offer(self, sign, pegs=True):
        return lesser(sign, self.own_offer(sign, pegs), self.away_offer(sign))

    def put(self, order, place, price):
        order.place, order.price = place, price
        order.time = order.shown_time = self.clock.next_time()
        order.shown = order.open if place == "flashed" else order.usual_display()

    def reprice(self, order, price, cause):
        if price != order.limit:
            self.say("repriced", order.key, price, order.limit, cause)
            order.limit = price

    def top_up(self):
        for order in sorted([o for o in self.orders if o.was_hit], key=lambda o: o.shown_time):
            was_hit, order.was_hit = order.was_hit, False
            if was_hit and order.place == "book" and order.shown < min(self.lot, order.open):
                order.shown = order.usual_display()
                order.shown_time = self.clock.next_time()

    def cancel(self, order, reason: CancelReason, shares=None):
        shares = shares or order.open
        order.cut(shares)
        self.say("cancelled", order.key, shares, order.open, reason)
        self._drop_if_done(order)

    def end(self, order, reason):
        if order.place == "away":
            order.endings += (reason,)
        elif order.open:
            self.cancel(order, reason)

    def fill(self, order, shares, displayed=False):
        order.open -= shares
        order.filled += shares
        if displayed:
            order.was_hit = True
            order.shown -= shares
        self._drop_if_done(order)

    def report_trade(self, one, other, shares, price, taker, cross=Cross.NONE, venue="HOME"):
        """`other` is None for the far side of a routed fill."""
        ends = [(one.key, one.open), (other.key, other.open) if other else (("", ""), 0)]
        buy, sell = ends[:: one.sign]
        match = self.clock.matches = self.clock.matches + 1
        seller = one if one.sign == SELL else other
        mark = seller.mark if seller else ShortSale.NONE
        self.say("trade", match, shares, price, SIDES[taker], cross, venue, *buy, *sell, mark)
        trade = self.printed(price, shares, alone=cross is Cross.NONE)
        trade.match = match
        if other:
            trade.orders = (one, other)[:: one.sign]
            if self.regular_hours():
                self.window.append(trade)
        return trade

    def printed(self, price, size, alone=True):
        """On any market. One that is not `alone` is part of a cross."""
        new = Print(self.now, price, size, self.regular_hours())
        self.prints.append(new)
        if not new.regular:
            return new
        naive_tape.watch(self, price)
        if alone:
            self.luld_window.append(Sale(self.now, price, [new], self.lot))
        if self.clock.rules["short_sale_on"] and price * 10 <= self.prior_close * 9:
            self.fell_to = self.fell_to or price
        for order in self.orders:
            if order.place == "stop" and order.sign * price >= order.sign * order.stop:
                order.reached_at = price
        return new

    def _drop_if_done(self, order):
        if not order.open:
            self.orders.remove(order)
