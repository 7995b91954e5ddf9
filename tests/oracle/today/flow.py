"""The random flow with today's rules and order types, mixed with those of 2010.

Its prices jump now and then, so that they reach the bands and the short sale price test.
"""

from openbell.domain import commands, events
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR, round_down
from openbell.domain.terms import (
    HIDDEN,
    IMBALANCE_ONLY,
    ISO,
    Peg,
    SelfTrade,
    ShortSale,
    Side,
    Tif,
)
from openbell.domain.times import DAY, HOUR, MINUTE, SECOND
from openbell.risk.core.fields import check_order
from tests.oracle.flow import MODES, Flow
from tests.oracle.itinerary import NETWORK, Stop

# Most straddle a change of tick, of the bands' width or of the round lot.
HOMES = [20 * DOLLAR, 100 * DOLLAR, DOLLAR, 3 * DOLLAR, 250 * DOLLAR] * 2
HOMES += [15 * CENT, 75 * CENT, 1000 * DOLLAR, 10_000 * DOLLAR]
SWITCHES = ["luld_on", "breakers_on", "short_sale_on", "limit_protection_on"]
SWITCHES += ["orders_in_halt", "timetable_on", "round_lots_on"]
FIRMS = [commands.SetFirm(*each) for each in (MODES | {"BBBB": SelfTrade.CANCEL_NEWEST}).items()]
JUMPS = [0, 0, 0, 1, 2, 5, 6, 10, 11, 20, 22]  # In percent.


class TodayFlow(Flow):
    def __init__(self, seed, **settings):
        super().__init__(seed)
        rng, rules = self.rng, self.rules
        self.centre = self.home = rng.choice(HOMES)
        self.prior_close = dict.fromkeys(self.symbols, self.home)
        self.violence = rng.choice([0.01, 0.05, 0.1, 0.3])
        self.jumping = rng.choice([0.002, 0.01, 0.03])
        self.quoting = rng.choice([0, 0.05, 0.15, 0.15, 0.3])
        self.halting = rng.choice([0, 0.1, 0.5])
        self.indexing, self.breaking = rng.choice([0, 0.8, 2, 3]), rng.choice([0.3, 3])
        self.shares = {
            term: rng.choice([0.03, 0.12, 0.4]) for term in ("peg", "stop", "minimum", "self_match")
        }
        self.switching = rng.choice([0, 0, 0.5, 1])
        self.squeezing = rng.choice([0, 0.5, 1.5])
        self.short_share = rng.choice([0.15, 0.7])
        for switch in SWITCHES:
            setattr(rules, switch, rng.random() < 0.8)
        rules.luld_double_all = rng.random() < 0.3
        rules.system_open = rng.choice([4 * HOUR, 4 * HOUR, 7 * HOUR])
        if rng.random() < 0.85:  # An indicator each second is most of what a run costs.
            rules.luld_pause_ns = rules.auction_extension_ns = 20 * SECOND
            rules.breaker_pause_ns, rules.full_indicator_ns = 40 * SECOND, 15 * SECOND
        for name, value in settings.items():
            setattr(rules, name, value)
        self.stops = self._staying_for_pauses(self._hurrying(self.stops, rng.choice([0, 0, 0.7])))
        self.index_close = rules.index_prior_close
        self.last_match = self.tripped = 0
        self.limited = {}  # By symbol: a limit state or a collared pause that is under way.
        self.bands = {}
        self.accepted = {}
        self.breakers = []

    def set_up(self):
        rng = self.rng
        yield commands.SetRules(self.rules.dump())
        yield self.calendar
        yield from FIRMS
        for symbol in self.symbols:
            shares = 0.3, 0.3, 0.05, 0.3, 0.5, 0.1
            *flags, tier_1, exempt = (rng.random() < share for share in shares)
            yield commands.ListSymbol(symbol, self.home, *flags, tier_1=tier_1, luld_exempt=exempt)

    def _hurrying(self, stops, share):
        """Some runs skip most commands, to last the days that a short sale test does."""
        return (stop for stop in stops if self.rng.random() >= share)

    def _staying_for_pauses(self, stops):
        """A pause that is left alone may be extended for hours, with an indicator each second."""
        for stop in stops:
            while self.limited and stop.start > self.now + MINUTE:
                yield Stop(self.now, stop.start, [])
            yield stop

    def next(self):
        rng = self.rng
        if rng.random() < self.jumping:
            self.centre = round_down(
                self.home * (100 + rng.choice([-1, 1]) * rng.choice(JUMPS)) // 100
            )
        for symbol, limit in self.limited.items():
            if getattr(limit, "extension", 0) > 2 and rng.random() < 0.1:
                return self.now, commands.Halt("operator", symbol)
        if self.breakers and rng.random() < 0.002:  # As after a restart of the halt-monitor.
            return self.now, rng.choice(self.breakers)
        time, command = super().next()
        if isinstance(command, commands.NewOrder):
            makers = [lambda: command, self._index, self._break, self._switch_luld, self._squeeze]
            command = rng.choices(
                makers, [70, self.indexing, self.breaking, self.switching, self.squeezing]
            )[0]()
        return time, command

    def watch(self, said, pauses):
        super().watch(said, pauses)
        self.breakers += [each for each in pauses if isinstance(each, commands.MarketWideHalt)]
        for event in said:
            match event:
                case events.ImbalanceIndicator():
                    pass
                case events.OrderAccepted():
                    self.accepted[event.account, event.id] = event
                case events.Traded():
                    self.last_match = event.match
                case events.BandsChanged():
                    self.bands[event.symbol] = event
                    self.moments.append(event.time + 30 * SECOND)
                case (
                    events.AuctionCollarSet() | events.LimitStateChanged(side=Side.BUY | Side.SELL)
                ):
                    self.limited[event.symbol] = event
                    self.moments.append(event.until)
                case events.LimitStateChanged() | events.StateChanged():
                    self.limited.pop(event.symbol, None)
                case events.BreakerLevelsSet():
                    self.index_close, self.tripped = event.prior_close, 0
                case events.BreakerTripped():
                    self.tripped = event.level
        if len(self.moments) > 20:  # Each indicator adds one.
            self.moments = sorted({each for each in self.moments if each > self.now})

    def _later(self):
        if self.limited and self.rng.random() < 0.15:
            until = max(self.now, min(each.until for each in self.limited.values()))
            return min(until + self.rng.choice([-SECOND, -1, 0, 0]), self.now + 5 * MINUTE)
        return super()._later()

    def _price(self, side, behind=1):
        return max(1, self._any_price(side, behind))

    def _any_price(self, side, behind):
        rng, bands = self.rng, self.bands.get(self.symbol)
        if bands and rng.random() < self.violence / 2:
            return round_down(rng.choice([bands.lower, bands.upper]) + rng.choice([0, -1, CENT]))
        if rng.random() < self.violence / 10:  # On the thresholds of a short sale and of a limit.
            price = rng.choice([self.prior_close[self.symbol] * 9 // 10, self.centre + 50 * CENT])
            return round_down(price + rng.choice([0, 0, -1, CENT]))
        if rng.random() < self.violence:
            percent = rng.choice([-10, -5, -2, -1, 1, 2, 5, 10])
            return round_down(self.centre * (100 + percent) // 100 + rng.choice([0, 0, -1, CENT]))
        ticks = rng.randint(-3, 3) + (-behind if side is Side.BUY else behind)
        return round_down(self.centre + ticks * (1 if self.centre + ticks < DOLLAR else CENT))

    def _passes(self, order):
        return not check_order(order, fixed_lots=not self.rules.round_lots_on)

    def _any_order(self, account, id, tif):
        rng, order = self.rng, super()._any_order(account, id, tif)
        if self.symbol in self.limited and not order.price and rng.random() < 0.5:
            order.size *= 40  # Too many to fill in the reopening.
        terms = {"flags": order.terms.flags}
        wants = {term for term, share in self.shares.items() if rng.random() < share}
        if order.side is Side.SELL and rng.random() < self.short_share:
            terms["short_sale"] = rng.choice([ShortSale.SHORT] * 6 + [ShortSale.EXEMPT])
        if "self_match" in wants:
            terms["self_match"] = rng.choice(list(SelfTrade))
        if tif in (Tif.OPEN, Tif.CLOSE):
            terms["flags"] |= IMBALANCE_ONLY * (rng.random() < 0.3)
        elif tif in NETWORK:
            order.size = rng.choice([order.size] * 4 + [order.size * 2 // 5, 10])
        elif "peg" in wants:
            terms |= self._peg(order)
        elif "stop" in wants:
            terms["stop"] = self._price(order.side, behind=-1)
            order.price = rng.choice([0, order.price])
            order.reference = self.prior_close[self.symbol]
            if self.rules.collar_on:
                order.collar_amount, order.collar_bps = 2500, 500
        if "minimum" in wants and not OrderTerms(tif).cross:
            least = rng.choice([order.size, 100, rng.randint(1, order.size)])
            terms |= {"flags": terms["flags"] | HIDDEN, "show": 0, "min_size": least}
        if order.terms.show and rng.random() < 0.2:
            terms["show"] = rng.choice([10, 40, 80])
        order.terms = order.terms.changed(**terms)
        return order

    def _peg(self, order):
        rng = self.rng
        peg = rng.choice([Peg.PRIMARY, Peg.PRIMARY, Peg.MARKET, Peg.MIDPOINT, Peg.MIDPOINT])
        offset = 0
        if peg is not Peg.MIDPOINT and rng.random() < 0.5:
            offset = rng.choice([-1, 1]) * rng.choice([1, 3, *[CENT] * 6, 2 * CENT, 20 * CENT])
        order.price = rng.choice([0, order.price])
        return {"peg": peg, "offset": offset, "show": 0}

    def _replace(self):
        rng, replace = self.rng, super()._replace()
        if order := self.accepted.get((replace.account, replace.id)):
            if rng.random() < 0.15:
                replace.price = order.terms.own_limit or order.price
            if rng.random() < (0.4 if order.terms.stop else 0.01):
                replace.stop = rng.choice([order.terms.stop, self._price(order.side, behind=-1)])
            if order.side is Side.SELL and rng.random() < 0.25:
                replace.side, replace.short_sale = Side.SELL, rng.choice(list(ShortSale))
        return replace

    def _print(self):
        rng = self.rng
        price = self._price(Side.BUY, behind=0) + rng.choice([0, 0, 0, 33, 50])
        size = rng.choice([1, 40, 99, 100, 100, 100, 500])
        return commands.AwayPrint("feed", self.symbol, rng.choice(self.venue_names), price, size)

    def _index(self):
        rng = self.rng
        percent = rng.choice([-5, 0, 7, 13, 20, *[(7, 13, 20, 3)[self.tripped]] * 5])
        level = self.index_close * (100 - percent) // 100 + rng.choice([0, 0, 1, -7])
        return commands.SetIndex("feed", level)

    def _squeeze(self):
        """The other markets go to a band, and a large order sweeps ours as far."""
        rng, bands = self.rng, self.bands.get(self.symbol)
        if not bands or bands.lower < self.home // 2:
            return self._print()
        side, band = rng.choice([(Side.BUY, bands.upper), (Side.SELL, bands.lower)])
        quote = (band, 100, 0, 0) if side is Side.BUY else (0, 0, band, 100)
        self.pauses += [
            commands.AwayQuote("feed", self.symbol, v, *quote) for v in self.venue_names
        ]
        self.centre = round_down(band * (100 + rng.choice([-6, 0, 0, 6])) // 100)
        self.sent.append(("a1", id := str(len(self.sent))))
        terms = OrderTerms(flags=ISO, until=(self.now + MINUTE) % DAY)
        return commands.NewOrder("a1", "AAAA", id, self.symbol, side, 9000, band, terms)

    def _switch_luld(self):
        self.rules.luld_on = not self.rules.luld_on
        self.pauses += FIRMS  # New settings clear the firms' modes. These are sent soon.
        return commands.SetRules(self.rules.dump())

    def _break(self):
        back = self.rng.choice([-1, 0, 0, 0, 1, 1, 2, 3, 5, 30])
        return commands.BreakTrade("operator", max(1, self.last_match - back))
