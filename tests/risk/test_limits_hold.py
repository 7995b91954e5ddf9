"""`cash` and `max_position` against matching's own ledger and orders, on random requests.

Batches wait between risk and two shards, events wait on the way back, and risk restarts.
OPENBELL_LIMIT_SEEDS=200 runs more seeds.
"""

import os
import random
from collections import Counter, defaultdict, deque

import pytest

from openbell.domain import commands, events
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.shards import place_of
from openbell.domain.terms import FLASH, HIDDEN, SCAN, Cause, Cross, Peg, ShortSale, Side, Tif
from openbell.domain.times import DAY, HOUR, MINUTE
from openbell.infra.config.load import to_config
from openbell.matching.engine import MatchingEngine
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.risk.core.engine import RiskEngine
from openbell.risk.core.holdings import SymbolTotals
from openbell.risk.core.position_tracker import PositionTracker

SYMBOLS = ["WXYZ", "ABCD"]
FIRMS = {"A": "AAAA", "B": "TEAM", "C": "TEAM", "D": "DDDD", "RICH": "RICH"}
CASH = {"A": 5000, "B": 4000, "TEAM": 7000}
MAX_POSITION = {"D": 300, "C": 250, "TEAM": 400}
FEE = 50_000  # The taker's, in $0.000001.


def limits(name):
    return {"cash": CASH.get(name), "max_position": MAX_POSITION.get(name)}


class Market:
    def __init__(self, as_of):
        self.config = to_config(
            {
                "symbols": {symbol: {"prior_close": "10"} for symbol in SYMBOLS},
                "clock": {"start": "10:00", "date": "2010-08-02"},
                "accounts": {user: {"firm": firm, **limits(user)} for user, firm in FIRMS.items()},
                "firms": {"TEAM": limits("TEAM"), "AAAA": {"max_exposure": 9000}},
                "fees": {"maker": "-0.01", "taker": "0.05"},
                "rules": {"volatility_guard": {"enabled": False}},
                "shards": 2,
                "as_of": as_of,
            }
        )
        self.shards = [MatchingEngine(), MatchingEngine()]
        self.checked, self.unheard = [deque(), deque()], [deque(), deque()]
        self.today = [[], []]  # What a risk process that starts now would read.
        self.seen, self.limits = Counter(), {}
        self.improvement = Counter()  # What resting sells were given over their limits, by holder.
        self.lately, self.ceilings = Counter(), {}  # The same, since risk last heard everything.
        self.restart_risk()
        for shard in (0, 1):
            self.send(shard, self.config.setup_commands(1, shard))
        self.settle()

    def restart_risk(self):
        """The gateway sends again whatever was not journaled."""
        firms = self.config.limits()
        self.positions = PositionTracker(firms, self.config.account_limits())
        first = RiskEngine(firms, None, self.positions)
        self.risk = [first, RiskEngine(firms, first.exposure, self.positions)]
        for shard, risk in enumerate(self.risk):
            risk.apply([each for each in self.today[shard] if type(each) in risk.follows])
            self.unheard[shard].clear()
        for shard in (0, 1):
            waiting, self.checked[shard] = self.checked[shard], deque()
            for _, _, original in waiting:
                self.send(shard, COMMANDS.decode(original))

    def holders(self):
        return self.positions.accounts | self.positions.firms

    def send(self, shard, batch):
        risk, original = self.risk[shard], COMMANDS.encode(batch)
        reservation = risk.exposure.new_reservation_id()
        before = {name: holder.buying_power() for name, holder in self.holders().items()}
        changed = risk.check(batch, reservation)
        for name in CASH:
            assert self.holders()[name].buying_power() >= min(before[name], 0)
        passed = COMMANDS.encode(batch) if changed else original
        self.checked[shard].append((reservation, passed, original))

    def match(self, shard):
        reservation, batch, _ = self.checked[shard].popleft()
        engine, start = self.shards[shard], self.config.clock.start_time()
        said = engine.apply(start, COMMANDS.decode(batch))
        while engine.has_backlog():
            said += engine.apply(start, [])
        for event in said:
            self.note(shard, event)
        self.unheard[shard].append((reservation, EVENTS.encode(said)))

    def note(self, shard, event):
        self.today[shard].append(event)
        self.check_ceiling(event)
        self.seen[type(event)] += 1
        self.seen[getattr(event, "cause", None), type(event)] += 1
        if isinstance(event, events.StartOfDay):
            self.today[shard] = EVENTS.decode(event.restated)
        elif isinstance(event, events.OrderRouted):
            self.send(shard, [commands.RouteAnswer(event.route, event.size // 2, 0)])
        elif isinstance(event, events.OrderAccepted):
            terms = event.terms
            rests = not (terms.peg or terms.cross or terms.tif is Tif.IOC)
            self.limits[event.account, event.id] = event.price if rests else 0
        elif isinstance(event, events.OrderReplaced) and self.limits[event.account, event.id]:
            self.limits[event.account, event.id] = event.price
        elif isinstance(event, events.OrderRepriced) and event.cause is not Cause.PEG:
            self.improve(event.account, event.open * (event.price - event.was))
        elif isinstance(event, events.Traded) and event.cross is not Cross.NONE:
            limit = self.limits[event.sell_account, event.sell_id] or event.price
            self.improve(event.sell_account, event.size * (event.price - limit))

    def check_ceiling(self, event):
        if isinstance(event, events.OrderAccepted):
            self.ceilings[event.account, event.id] = event.terms.ceiling
        elif isinstance(event, events.OrderReplaced):
            self.ceilings[event.account, event.id] = event.ceiling
        elif isinstance(event, events.Traded):
            buy, sell = (event.buy_account, event.buy_id), (event.sell_account, event.sell_id)
            was_resting = event.taker is not Side.SELL and self.limits.get(sell)
            for key in [buy] if was_resting else [buy, sell]:
                assert not 0 < self.ceilings.get(key, 0) < event.price

    def improve(self, account, amount):
        user = account.partition("/")[0]
        for name in (user, FIRMS[user]):
            self.improvement[name] += max(amount, 0) * 100
            self.lately[name] += max(amount, 0) * 100

    def hear(self, shard):
        reservation, said = self.unheard[shard].popleft()
        risk = self.risk[shard]
        risk.apply(EVENTS.decode(said, risk.follows))
        risk.release(reservation)

    def settle(self):
        for shard in (0, 1):
            while self.checked[shard]:
                self.match(shard)
            while self.unheard[shard]:
                self.hear(shard)
        self.lately.clear()

    def truth(self):
        """By holder: what positions have taken, what open orders may take, and share counts."""
        spent, reserved, shares, held = Counter(), Counter(), Counter(), Counter()
        prices = defaultdict(list)
        for engine in self.shards:
            for user, firm, symbol, position in engine.state.ledger.rows():
                held[user, symbol] = position.size
                for name in {user, firm}:
                    spent[name] += abs(position.basis) - position.realized + position.fees
                    shares[name, symbol, Side.NONE] += position.size
            for order in engine.state.members.open_orders():
                user, symbol = (
                    order.account().partition("/")[0],
                    engine.state.books.of(order).symbol,
                )
                if user != "RICH":
                    prices[user, symbol, order.side].append((dearest(order), order.open))
        for (user, symbol, side), lots in prices.items():
            closing, cost = max(held[user, symbol] * (-1 if side is Side.BUY else 1), 0), 0
            for price, size in sorted(lots):
                cost += max(size - closing, 0) * (price * 100 + FEE)
                closing = max(closing - size, 0)
            for name in (user, FIRMS[user]):
                reserved[name] += cost
                shares[name, symbol, side] += sum(size for _, size in lots)
        return spent, reserved, shares

    def check_limits(self):
        spent, reserved, shares = self.truth()
        for name, cash in CASH.items():
            holder = self.holders()[name]  # However late its news, it must have allowed for this.
            assert (
                spent[name] + reserved[name] <= holder.spent + holder.reserved + self.lately[name]
            )
            assert spent[name] + reserved[name] <= cash * 10**6 + self.improvement[name], name
        for name, most in MAX_POSITION.items():
            for symbol in SYMBOLS:
                size, buys, sells = (shares[name, symbol, side] for side in Side)
                assert -most <= size - sells and size + buys <= most, name
                own = self.holders()[name].symbols.get(symbol) or SymbolTotals()
                assert own.size - own.sells <= size - sells and size + buys <= own.size + own.buys

    def check_risk_agrees(self):
        spent, reserved, shares = self.truth()
        for name, holder in self.holders().items():
            assert (holder.spent, holder.in_flight) == (spent[name], 0)
            if holder.cash:  # A resting sell is also worth at least the reference price.
                assert reserved[name] <= holder.reserved <= 2 * reserved[name]
            for symbol in SYMBOLS:
                own = holder.symbols.get(symbol)
                counted = [own.size, own.buys, own.sells] if own else [0, 0, 0]
                assert counted == [shares[name, symbol, side] for side in Side]


def dearest(order):
    terms = order.terms
    if order.side is Side.BUY:
        return order.own_limit() or terms.ceiling or 10**12
    if order.level is not None and not order.is_pegged() and not order.is_flashed():
        return order.price
    return terms.ceiling or 10**12


class Flow:
    """Prices stay between $8 and $13, so that closing a short never costs twice what it fetched."""

    def __init__(self, rng, market):
        self.rng, self.market, self.count = rng, market, 0
        self.ids, self.account = defaultdict(list), "A"
        self.middle = dict.fromkeys(SYMBOLS, 1000)

    def price(self, symbol, side):
        away = self.rng.choice([-150, -20, -2, 0, 1, 3, 10, 60])
        cents = self.middle[symbol] + (-away if side is Side.BUY else away)
        return min(max(cents, 800), 1300) * CENT

    def request(self, symbol):
        rng, self.count = self.rng, self.count + 1
        if rng.random() < 0.6:  # Otherwise the same account goes on, often about one order.
            self.account = rng.choice([*FIRMS, "RICH", "A"]) + rng.choice(["", "/OUCH"])
        account, user = self.account, self.account.partition("/")[0]
        ids = self.ids[account, symbol]
        new, size = f"{symbol}{self.count}", rng.choice([1, 40, 100, 100, 200, 400])
        old, side = rng.choice(ids[rng.choice([-1, -3]) :] or [("none", Side.BUY)])
        verb = rng.choices(["enter", "cancel", "change", "chain"], [6, 3, 4, 2])[0]
        if verb == "cancel":
            if rng.random() < 0.3:
                return commands.MassCancel(account, "", symbol)
            return commands.Cancel(account, old, keep=rng.choice([0, 0, 30]))
        if verb == "change":
            price = rng.choice([0, self.price(symbol, side)])
            stop = self.price(symbol, side) if rng.random() < 0.1 else 0
            return commands.Replace(account, old, rng.choice([0, size, size]), price, stop=stop)
        if verb == "enter":
            side, old = rng.choice([Side.BUY, Side.SELL]), ""
        if rng.random() < 0.05 and ids:
            new = ids[-1][0]
        ids.append((new, side))
        price, terms = self.terms(symbol, side)
        return commands.NewOrder(
            account, FIRMS[user], new, symbol, side, size, price, terms, replaces=old
        )

    def terms(self, symbol, side):
        rng, price = self.rng, self.price(symbol, side)
        maybe = rng.choice([0, price])
        short = ShortSale.SHORT if side is Side.SELL else ShortSale.NONE
        return rng.choice(
            [
                *[(price, OrderTerms(Tif.GTC))] * 4,
                (price, OrderTerms(flags=HIDDEN, short_sale=short)),
                (0, OrderTerms()),
                (maybe, OrderTerms(Tif.IOC)),
                (maybe, OrderTerms(flags=rng.choice([SCAN, FLASH]))),
                (maybe, OrderTerms(Tif.GTC, stop=self.price(symbol, side))),
                (maybe, OrderTerms(peg=rng.choice([Peg.PRIMARY, Peg.MARKET, Peg.MIDPOINT]))),
                (maybe, OrderTerms(rng.choice([Tif.OPEN, Tif.CLOSE, Tif.CLOSE, Tif.REG]))),
            ]
        )

    def operate(self, symbol, breaks):
        rng, state = self.rng, self.market.shards[place_of(symbol, 2)].state
        middle = self.middle[symbol] = rng.choice([850, 1000, 1000, 1250])
        bid, ask = (middle - 15) * CENT, (middle + 15) * CENT
        return rng.choice(
            [
                commands.AwayQuote("ADMIN", symbol, "AWAY", bid, 100, ask, 100),
                commands.AwayQuote("ADMIN", symbol, "AWAY", 0, 0, 0, 0),
                commands.Halt("ADMIN", symbol),
                *[commands.Resume("ADMIN", symbol)] * 3,
                *[commands.BreakTrade("ADMIN", state.last_match)] * breaks,
            ]
        )


def run(seed):
    rng = random.Random(seed)
    market = Market([None, None, "2024-06-03"][seed % 3])
    flow, delay, breaks = Flow(rng, market), [0.1, 0.6, 0.9, 0.97][seed % 4], 4 * (seed % 5 == 4)
    now = market.config.clock.start_time()
    for step in range(1, 901):
        symbol = rng.choice(SYMBOLS)
        batch = [flow.request(symbol) for _ in range(rng.choice([1, 1, 3]))]
        if rng.random() < 0.06:
            batch.append(flow.operate(symbol, breaks))
        market.send(place_of(symbol, 2), batch)
        if step % 30 == 0:
            now += 55 * MINUTE if now % DAY < 16 * HOUR else DAY - now % DAY + 9 * HOUR
            for shard in (0, 1):
                market.send(shard, [commands.MoveClock("ADMIN", now)])
        if rng.random() < 0.05:  # Redis is late, and the market has moved since.
            for risk in market.risk:
                risk.references.latest[symbol] = rng.choice([9, 10, 11]) * DOLLAR
        if rng.random() < 0.005:
            market.restart_risk()
        for shard in (0, 1):
            while market.checked[shard] and rng.random() > delay:
                market.match(shard)
                if not breaks:  # A broken trade may put an account over its limit.
                    market.check_limits()
            while market.unheard[shard] and rng.random() > delay:
                market.hear(shard)
        if step % 50 == 0:
            market.settle()
            market.check_risk_agrees()
    return market


@pytest.mark.parametrize("seed", range(int(os.environ.get("OPENBELL_LIMIT_SEEDS", "10"))))
def test_no_limit_is_passed_and_risk_agrees_with_matching(seed):
    assert {place_of(symbol, 2) for symbol in SYMBOLS} == {0, 1}
    seen = run(seed).seen
    assert seen[events.Traded] and seen[events.OrderReplaced]
    assert seen[Cause.CASH_LIMIT, events.RequestRejected] > 10
    assert seen[Cause.POSITION_LIMIT, events.RequestRejected] > 10
