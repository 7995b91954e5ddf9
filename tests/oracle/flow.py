"""Seeded random commands that risk would pass, over a few trading days.

The flow watches the engine's events, to answer its routes and to aim at its orders and timers.
"""

import random

from openbell.domain import commands, events
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR, round_down
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import (
    FLASH,
    HIDDEN,
    ISO,
    POST_ONLY,
    SCAN,
    Cause,
    Mark,
    SelfTrade,
    Side,
    State,
    Tif,
)
from openbell.domain.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from openbell.market_data.core.away_venues import AwayVenues
from openbell.risk.core.fields import check_order
from tests.oracle import itinerary

SYMBOLS = ["WXYZ", "ABCD"]  # Listing order is not that of the alphabet.
MODES = {"AAAA": SelfTrade.NONE, "DDDD": SelfTrade.DECREMENT, "OOOO": SelfTrade.CANCEL_OLDEST}
ACCOUNTS = {"a1": "AAAA", "b1": "BBBB", "d1": "DDDD", "d2": "DDDD", "o1": "OOOO", "o2": "OOOO"}
SIZES = [1, 30, 70, 100, 100, 100, 150, 200, 300, 500, 1000]

# A centre, and the guard's percentage there. All but $100 straddle a change of tick or of tier.
MARKETS = [(100 * DOLLAR, 3)] * 3 + [(DOLLAR, 15)] * 2
MARKETS += [(175 * CENT, 10), (25 * DOLLAR, 5), (50 * DOLLAR, 3)]


class Flow:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.centre, self.percent = rng.choice(MARKETS)
        self.violence = rng.choice([0.01, 0.1, 0.3, 0.6])
        self.quoting = rng.choice([0, 0.05, 0.15, 0.3])
        self.venue_names = ["ARCA", "BATS", "EDGX"][: rng.choice([2, 3])]
        self.promptness = rng.choice([0.1, 0.3, 0.8])
        # Each run has its own favourites, so that rare meetings of two features are common in some.
        self.flag_shares = {
            flag: rng.choice([0.05, 0.15, 0.5]) for flag in (HIDDEN, POST_ONLY, ISO, FLASH, SCAN)
        }
        self.ioc_share, self.reserve_share = rng.choice([0.1, 0.4]), rng.choice([0.1, 0.6])
        self.halting, self.printing = rng.choice([0, 0.2, 1]), rng.choice([2, 2, 8])
        self.symbols = SYMBOLS[: rng.choice([1, 1, 2])]
        self.rules = RuleSettings(idle_indicators_up_to=seed % 3)
        for switch in ("collar_on", "flash_on", "network_on"):
            setattr(self.rules, switch, rng.random() < 0.85)
        if rng.random() < 0.25:  # So late that its wait runs into the close.
            self.rules.network_times[-1] = 15 * HOUR + 57 * MINUTE
        self.calendar = itinerary.calendar(rng)
        self.stops = itinerary.stops(rng, self.calendar, self.rules)
        self.stop = self.symbol = None  # Of the command being made.
        self.now = itinerary.MIDNIGHT
        self.halted = set()
        self.pauses = []
        self.prior_close = dict.fromkeys(self.symbols, self.centre)
        self.venues = AwayVenues()
        self.answers = []
        self.moments = []  # When a timer is due, or a trade is about to leave a window.
        self.sent = [("a1", "0")]
        self.open = {}

    def set_up(self):
        yield commands.SetRules(self.rules.dump())
        yield self.calendar
        for firm, mode in MODES.items():
            yield commands.SetFirm(firm, mode)
        for symbol in self.symbols:
            guard, sp500, ipo, elsewhere = (self.rng.random() < x for x in (0.8, 0.6, 0.1, 0.4))
            yield commands.ListSymbol(symbol, self.centre, guard, sp500, ipo, elsewhere)

    def next(self):
        rng, before = self.rng, self.now
        if self.pauses and rng.random() < 0.7:  # As in a live exchange, some come late.
            return self.now, self.pauses.pop(0)
        if self.answers and rng.random() < self.promptness:
            return self.now, self._answer()
        self.stop = next(self.stops)
        self.now = max(before, self.stop.start, min(self._later(), self.stop.limit))
        self.symbol = rng.choice(self.symbols[:1] + self.symbols)
        # Risk must see the day roll before it can stamp an order with the new prior close.
        if rng.random() < 0.03 or self.now - before > 12 * HOUR:
            return before, commands.MoveClock("operator", self.now)
        if (
            self.now - before > HOUR and rng.random() < 0.15
        ):  # Its reopening will meet a session's start.
            return self.now, self._halt()
        if (
            0 < self.stop.limit - self.now < SECOND // 4 and rng.random() < 0.008
        ):  # At the open or close.
            return self.now, self._halt()
        if rng.random() < (0.2 if self.symbol in self.halted else 0.002):
            return self.now, commands.Resume("operator", self.symbol)
        if rng.random() < self.quoting:
            return self.now, self._quote()
        makers = [self._order, self._cancel, self._replace, self._print, self._halt, self._mark]
        return self.now, rng.choices(makers, [70, 11, 17, self.printing, self.halting, 0.3])[0]()

    def watch(self, said, pauses):
        self.pauses += pauses
        for event in said:
            match event:
                case events.OrderAccepted():
                    self._note_open(event.account, event.id, event.size)
                    if event.terms.until:
                        self.moments.append(event.time - event.time % DAY + event.terms.until % DAY)
                case events.OrderCancelled():
                    self._note_open(event.account, event.id, event.open)
                case events.Traded():
                    self._note_open(event.buy_account, event.buy_id, event.buy_open)
                    self._note_open(event.sell_account, event.sell_id, event.sell_open)
                    if self.rng.random() < 0.2 or abs(event.price - self.centre) > 5 * CENT:
                        self.moments.append(event.time + 30 * SECOND)
                case events.AwayQuoted():
                    self.venues.on_quote(event)
                case events.OrderRouted():
                    self.venues.on_route(event)
                    self.moments.append(event.time + SECOND)
                case events.OrderFlashed():
                    self.moments.append(event.until)
                case events.StateChanged():
                    self.moments.append(event.until)
                    self.halted.discard(event.symbol)
                    if event.state is State.HALTED:
                        self.halted.add(event.symbol)
                case events.ImbalanceIndicator():
                    self.moments.append(event.time + 5 * SECOND)
                case events.AwayPrinted() | events.Crossed(cause=Cause.QUOTE_CROSSED):
                    self.moments.append(event.time + 5 * MINUTE)
                case events.Marked(mark=Mark.PRIOR_CLOSE):
                    self.prior_close[event.symbol] = event.price
        # Some answers never come.
        self.answers += [each for each in self.venues.take_answers() if self.rng.random() < 0.9]

    def _note_open(self, account, id, shares):
        self.open[account, id] = shares
        if not shares:
            del self.open[account, id]

    def _later(self):
        rng, roll = self.rng, self.rng.random()
        self.moments = sorted(each for each in self.moments if each > self.now)
        if roll < 0.12 and self.moments:
            return rng.choice(self.moments[:2]) + rng.choice([0, 0, 0, -1, 1])
        if roll > 0.99 and self.moments:
            return rng.choice(self.moments)
        if roll > 0.96:
            return self.now + rng.choice([1, 5, 30, 60]) * SECOND
        return self.now + rng.choice([0, 0, 1, 50, 100, 250]) * MILLISECOND

    def _price(self, side, behind=1):
        """`behind` leans the price away from the other side, so that a book builds up."""
        rng = self.rng
        if rng.random() < self.violence:
            # Whole percentages land exactly on thresholds and collars.
            percent = rng.choice([1, 2, self.percent, self.percent, 5, 10, 2 * self.percent])
            price = self.centre * (100 + rng.choice([-percent, percent])) // 100
            return round_down(price + rng.choice([0, 0, -1, CENT]))
        ticks = rng.randint(-3, 3) + (-behind if side is Side.BUY else behind)
        return self.centre + ticks * (1 if ticks < 0 and self.centre <= DOLLAR else CENT)

    def _order(self):
        rng = self.rng
        account, id = rng.choice(list(ACCOUNTS)), str(len(self.sent))
        if rng.random() < 0.02:
            account, id = rng.choice(self.sent)
        self.sent.append((account, id))
        tif = self._tif()
        while not self._passes(order := self._any_order(account, id, tif)):
            pass
        return order

    def _passes(self, order):
        return not check_order(order)

    def _tif(self):
        rng = self.rng
        tif = Tif.IOC if rng.random() < self.ioc_share else Tif.DAY
        if self.stop.tifs and rng.random() < 0.5:
            tif = rng.choice(self.stop.tifs)
        elif rng.random() < 0.15:
            tif = rng.choice(list(Tif))
        elif tif is Tif.DAY and self.now % DAY >= 16 * HOUR and rng.random() < 0.8:
            tif = Tif.EXTENDED
        return tif

    def _any_order(self, account, id, tif):
        rng = self.rng
        side, size = rng.choice([Side.BUY, Side.SELL]), rng.choice(SIZES)
        if tif in itinerary.NETWORK:
            size = 100 * rng.choice([1, 1, 2, 2, 3, 4, 5, 7, 25])
        elif rng.random() < self.violence / 4:  # Enough to sweep as far as the guard.
            size *= 20
        price = self._price(side, behind=-1 if OrderTerms(tif).cross else 1)
        if rng.random() < 0.18:
            price = 0
        flags = sum(flag for flag, share in self.flag_shares.items() if rng.random() < share)
        show = min_size = until = 0
        if rng.random() < self.reserve_share:
            show = rng.choice([100, 100, 200])
        if tif in (Tif.IOC, *itinerary.NETWORK) and rng.random() < 0.35:
            min_size = rng.choice([size, rng.randint(1, size)])
        if rng.random() < 0.15:
            ahead = rng.choice([-1, 0, SECOND // 10, SECOND // 2, SECOND, 5 * SECOND, MINUTE])
            until = rng.choice([self.now + ahead] * 2 + self.moments[:1]) % DAY
        terms = OrderTerms(tif, flags, show, min_size, until)
        order = commands.NewOrder(
            account, ACCOUNTS[account], id, self.symbol, side, size, price, terms
        )
        if not price:
            order.reference = self.prior_close[self.symbol]
            if self.rules.collar_on:
                order.collar_amount, order.collar_bps = 2500, 500
        return order

    def _target(self):
        rng, roll = self.rng, self.rng.random()
        if roll < 0.03:
            return rng.choice(list(ACCOUNTS)), rng.choice(self.sent)[1]
        if roll < 0.25 or not self.open:
            return rng.choice(self.sent[-3:])
        return rng.choice(list(self.open))

    def _cancel(self):
        return commands.Cancel(*self._target())

    def _replace(self):
        rng = self.rng
        size = rng.choice([commands.UNCHANGED, *SIZES])
        price = rng.choice([commands.UNCHANGED, self._price(Side.BUY, behind=0)])
        return commands.Replace(*self._target(), size, price)

    def _quote(self):
        rng, sides = self.rng, []
        behind = -2 if self.stop.tifs == itinerary.NETWORK and rng.random() < 0.2 else 2
        for side in (Side.BUY, Side.SELL):
            quoted = rng.random() < 0.85
            sides += [self._price(side, behind), rng.choice([100, 200, 500])] if quoted else [0, 0]
        return commands.AwayQuote("feed", self.symbol, rng.choice(self.venue_names), *sides)

    def _print(self):
        rng = self.rng
        price = self._price(Side.BUY, behind=0) + rng.choice([0, 0, 33, 50])
        if rng.random() < 0.3:  # Exactly on the cross-market threshold, or just short of it.
            price = self.centre + rng.choice([0, 0, -1, 1]) * (
                self.centre // 10 - rng.choice([0, 1])
            )
        return commands.AwayPrint("feed", self.symbol, rng.choice(self.venue_names), price, 100)

    def _halt(self):
        return commands.Halt("operator", self.symbol)

    def _mark(self):
        mark = self.rng.choice([Mark.PRIOR_CLOSE, *[Mark.OFFICIAL_CLOSE] * 3])
        return commands.SetMark("operator", self.symbol, mark, self._price(Side.BUY, behind=0))

    def _answer(self):
        answer = self.answers.pop(self.rng.randrange(len(self.answers)))
        if self.rng.random() < 0.1:
            self.answers.append(answer)
        return answer
