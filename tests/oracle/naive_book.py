"""One symbol's state, kept the slow and obvious way: plain lists, sorted on every use.

The naive modules are written from the rules page and share no logic with the engine, not even its
price arithmetic. Rules are written for a buy. `sign` is 1 for a buy and -1 for a sell, so
`sign * price` mirrors them.
"""

from collections import namedtuple
from dataclasses import dataclass

from openbell.domain.terms import (
    HIDDEN,
    CancelReason,
    Cross,
    Session,
    Side,
    State,
    StateReason,
    Tif,
)
from tests.oracle import naive_tape

BUY, SELL = 1, -1
SIDES = {BUY: Side.BUY, SELL: Side.SELL, 0: Side.NONE}
LOT = 100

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
    collar: int = 0
    place: str = "incoming"  # Or "book", "flashed", "away", "waiting" in a pause, or CROSS_ONLY.
    price: int = 0  # Where it rests, which is not always a flashed order's limit.
    time: int = 0
    shown: int = 0
    shown_time: int = 0
    endings: tuple = ()  # Cancels that wait for its shares to come back.

    @property
    def key(self):
        return self.account, self.id

    @property
    def immediate(self):
        return not self.limit or self.tif is Tif.IOC

    def allows(self, price):
        worst = self.limit or self.collar
        return not worst or self.sign * price <= self.sign * worst

    def usual_display(self):
        return 0 if self.flags & HIDDEN else min(self.show or self.open, self.open)

    def cut(self, shares):
        """The non-displayed part goes first."""
        self.open -= shares
        self.shown = min(self.shown, self.open)


@dataclass(eq=False)
class VenueQuote:
    venue: str
    price: dict  # By the sign of the order that would take it.
    size: dict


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
        self.window = []  # (time, price) of our executions since the last pause.
        self.tape = []  # The same of every market's prints, for the cross-market pause.
        self.declared = None  # The print that caused the last cross-market pause.
        self.waiting_cross = None  # The times in force that end with a delayed network cross.
        self.prior_close = listing.prior_close
        self.official_close = 0
        self.close_supplied = False
        self.tomorrows_prior_close = 0
        self.last_execution = self.last_sale = self.last_regular_sale = 0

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

    def best_venue(self, sign):
        """Of equals, `min` keeps the first, which is the one quoted first."""
        quotes = [quote for quote in self.quotes if quote.price[sign] and quote.size[sign]]
        return min(quotes, key=lambda quote: sign * quote.price[sign], default=None)

    def away_offer(self, sign):
        quote = self.best_venue(sign)
        return quote.price[sign] if quote else 0

    def own_offer(self, sign):
        if self.paused:
            return 0
        offers = [o for o in self.orders if o.sign == -sign and o.place == "book"]
        for price in sorted({order.price for order in offers}, key=lambda price: sign * price):
            if sum(order.shown for order in offers if order.price == price) >= LOT:
                return price
        return 0

    def national_offer(self, sign):
        prices = [price for price in (self.own_offer(sign), self.away_offer(sign)) if price]
        return min(prices, key=lambda price: sign * price, default=0)

    def put(self, order, place, price):
        order.place, order.price = place, price
        order.time = order.shown_time = self.clock.next_time()
        order.shown = order.open if place == "flashed" else order.usual_display()

    def top_up(self):
        for order in sorted(self.orders, key=lambda order: order.shown_time):
            if order.place == "book" and order.show and order.shown < min(LOT, order.open):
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
        if displayed:
            order.shown -= shares
        self._drop_if_done(order)

    def report_trade(self, one, other, shares, price, taker, cross=Cross.NONE, venue="HOME"):
        """`other` is None for the far side of a routed fill."""
        ends = [(one.key, one.open), (other.key, other.open) if other else (("", ""), 0)]
        buy, sell = ends[:: one.sign]
        self.say("trade", shares, price, SIDES[taker], cross, venue, *buy, *sell)
        self.printed(price)
        if other:
            self.last_execution = price
            if self.regular_hours():
                self.window.append((self.now, price))

    def printed(self, price):
        """On any market."""
        self.last_sale = price
        if self.regular_hours():
            self.last_regular_sale = price
            naive_tape.watch(self, price)

    def _drop_if_done(self, order):
        if not order.open:
            self.orders.remove(order)
