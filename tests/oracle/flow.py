"""Seeded random commands that risk would pass, in short runs so that books stay small.

The flow watches the engine's events, to answer its routes and to aim at its orders and timers.
"""

import random
from collections import namedtuple

from openbell.domain import commands, events
from openbell.domain.prices import CENT, DOLLAR, round_down
from openbell.domain.rules import Rules
from openbell.domain.terms import FLASH, HIDDEN, ISO, POST_ONLY, SCAN, SelfTrade, Side, Tif
from openbell.domain.times import DAY, HOUR, MARKET_OPEN, MILLISECOND, MINUTE, SECOND
from openbell.market_data.core.venues import Venues
from openbell.matching.core.engine import Engine
from openbell.risk.core.fields import check_order

SYMBOL = "WXYZ"
RUN_LENGTH = 250
MIDNIGHT = 14_900 * DAY
LAST_TIME = MIDNIGHT + 15 * HOUR + 45 * MINUTE
MODES = {"AAAA": SelfTrade.NONE, "DDDD": SelfTrade.DECREMENT, "OOOO": SelfTrade.CANCEL_OLDEST}
ACCOUNTS = {"a1": "AAAA", "b1": "BBBB", "d1": "DDDD", "d2": "DDDD", "o1": "OOOO", "o2": "OOOO"}
SIZES = [1, 30, 70, 100, 100, 100, 150, 200, 300, 500, 1000]

# A centre, and the guard's percentage there. All but $100 straddle a change of tick or of tier.
MARKETS = [(100 * DOLLAR, 3)] * 3 + [(DOLLAR, 15)] * 2
MARKETS += [(175 * CENT, 10), (25 * DOLLAR, 5), (50 * DOLLAR, 3)]

Step = namedtuple("Step", "time command events book")


def play(seed):
    """Run one flow on a new engine. A step's `book` is the answer to ShowBook, bids first."""
    flow, engine = Flow(seed), Engine()
    for command in flow.set_up():
        yield Step(flow.now, command, engine.apply(flow.now, [command]), [])
    for _ in range(RUN_LENGTH):
        time, command = flow.next()
        said = engine.apply(time, [command])
        flow.watch(said)
        shown = engine.apply(flow.now, [commands.ShowBook("operator", SYMBOL)])
        book = [line for line in shown if isinstance(line, events.Resting)]
        yield Step(time, command, said, sorted(book, key=lambda line: line.side))


def story(seed, steps):
    lines = [f"  {step.time - MIDNIGHT} {step.command}" for step in steps[-12:]]
    return "\n".join([f"seed {seed}, command {len(steps)}. The last commands:", *lines])


class Flow:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.centre, self.percent = rng.choice(MARKETS)
        self.violence = rng.choice([0.01, 0.1, 0.3])
        self.quoting = rng.choice([0, 0.05, 0.15, 0.3])
        self.venue_names = ["ARCA", "BATS", "EDGX"][: rng.choice([2, 3])]
        self.promptness = rng.choice([0.1, 0.3, 0.8])
        # Each run has its own favourites, so that rare meetings of two features are common in some.
        self.flag_shares = {
            flag: rng.choice([0.05, 0.15, 0.5]) for flag in (HIDDEN, POST_ONLY, ISO, FLASH, SCAN)
        }
        self.ioc_share, self.reserve_share = rng.choice([0.1, 0.4]), rng.choice([0.1, 0.6])
        starts = [7 * HOUR, MARKET_OPEN - 20 * SECOND, MARKET_OPEN, *[11 * HOUR, 14 * HOUR] * 4]
        self.now = MIDNIGHT + rng.choice(starts)
        self.venues = Venues()
        self.answers = []
        self.moments = []  # When a timer is due, or a trade is about to leave the guard's window.
        self.sent = [("a1", "0")]
        self.open = {}

    def set_up(self):
        return [
            commands.SetRules(Rules().dump()),
            *(commands.SetFirm(firm, mode) for firm, mode in MODES.items()),
            commands.ListSymbol(SYMBOL, self.centre, self.rng.random() < 0.85),
        ]

    def next(self):
        rng, before = self.rng, self.now
        if self.answers and rng.random() < self.promptness:
            return self.now, self._answer()
        self.now = min(self._later(), LAST_TIME)
        if rng.random() < 0.03:
            return before, commands.MoveClock("operator", self.now)
        if rng.random() < self.quoting:
            return self.now, self._quote()
        makers = [self._order, self._cancel, self._replace, self._print]
        return self.now, rng.choices(makers, [70, 11, 17, 2])[0]()

    def watch(self, said):
        for event in said:
            match event:
                case events.Accepted():
                    self._note_open(event.account, event.id, event.size)
                    if event.until:
                        self.moments.append(MIDNIGHT + event.until % DAY)
                case events.Cancelled():
                    self._note_open(event.account, event.id, event.open)
                case events.Traded():
                    self._note_open(event.buy_account, event.buy_id, event.buy_open)
                    self._note_open(event.sell_account, event.sell_id, event.sell_open)
                    if self.rng.random() < 0.2:
                        self.moments.append(event.time + 30 * SECOND)
                case events.AwayQuoted():
                    self.venues.quoted(event)
                case events.Routed():
                    self.venues.routed(event)
                    self.moments.append(event.time + SECOND)
                case events.Flashed() | events.StateChanged():
                    self.moments.append(event.until)
                case events.Imbalance():
                    self.moments.append(event.time + 5 * SECOND)
        # Some answers never come.
        self.answers += [each for each in self.venues.answers() if self.rng.random() < 0.9]

    def _note_open(self, account, id, shares):
        self.open[account, id] = shares
        if not shares:
            del self.open[account, id]

    def _later(self):
        rng, roll = self.rng, self.rng.random()
        self.moments = sorted(each for each in self.moments if each > self.now)
        if roll < 0.12 and self.moments:
            return rng.choice(self.moments[:2]) + rng.choice([0, 0, 0, -1, 1])
        if self.now < MIDNIGHT + MARKET_OPEN < self.now + SECOND and roll < 0.5:
            return MIDNIGHT + MARKET_OPEN
        if roll > 0.96:
            return self.now + rng.choice([1, 5, 30, 60]) * SECOND
        return self.now + rng.choice([0, 0, 1, 50, 100, 250]) * MILLISECOND

    def _price(self, side, behind=1):
        """`behind` leans the price away from the other side, so that a book builds up."""
        rng = self.rng
        if rng.random() < self.violence:
            # Whole percentages land exactly on thresholds and collars.
            percent = rng.choice([1, 2, self.percent, self.percent, 5, 2 * self.percent])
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
        while check_order(order := self._any_order(account, id)):
            pass
        return order

    def _any_order(self, account, id):
        rng = self.rng
        side, size = rng.choice([Side.BUY, Side.SELL]), rng.choice(SIZES)
        tif = Tif.IOC if rng.random() < self.ioc_share else Tif.DAY
        price = 0 if rng.random() < 0.18 else self._price(side)
        order = commands.NewOrder(account, ACCOUNTS[account], id, SYMBOL, side, size, price, tif)
        for flag, share in self.flag_shares.items():
            if rng.random() < share:
                order.flags |= flag
        if rng.random() < self.reserve_share:
            order.show = rng.choice([100, 100, 200])
        if tif is Tif.IOC and rng.random() < 0.35:
            order.min_size = rng.choice([size, rng.randint(1, size)])
        if rng.random() < 0.15:
            ahead = rng.choice([-1, 0, SECOND // 10, SECOND // 2, SECOND, 5 * SECOND, MINUTE])
            order.until = rng.choice([self.now + ahead] * 2 + self.moments[:1]) % DAY
        if not price:
            order.collar_amount, order.collar_bps, order.reference = 2500, 500, self.centre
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
        for side in (Side.BUY, Side.SELL):
            quoted = rng.random() < 0.85
            sides += (
                [self._price(side, behind=2), rng.choice([100, 200, 500])] if quoted else [0, 0]
            )
        return commands.AwayQuote("feed", SYMBOL, rng.choice(self.venue_names), *sides)

    def _print(self):
        rng = self.rng
        price = self._price(Side.BUY, behind=0) + rng.choice([0, 0, 33, 50])
        return commands.AwayPrint("feed", SYMBOL, rng.choice(self.venue_names), price, 100)

    def _answer(self):
        answer = self.answers.pop(self.rng.randrange(len(self.answers)))
        if self.rng.random() < 0.1:
            self.answers.append(answer)
        return answer
