"""Random flow on every protocol, with kills. Positions are worked out again from clients' reports.

OPENBELL_POSITION_SEEDS=20 runs that many seeds, each with six times as many faults.
"""

import os
import random
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from decimal import Decimal
from fractions import Fraction
from functools import partial

import pytest

from openbell import Client, Trade, start_server
from tests.support import traders
from tests.support.running import STILL_CLOCK

LONG_SEEDS = int(os.environ.get("OPENBELL_POSITION_SEEDS", "0"))
PRICES = {"WXYZ": Decimal(100), "MNOP": Decimal(40), "ABCD": Decimal(10)}
ON_ONE_SHARD = {symbol: PRICES[symbol] for symbol in ("WXYZ", "MNOP")}
MAKER, TAKER = Fraction("-0.002"), Fraction("0.00295")
CASH, MAX_POSITION = 10_000, 150
ACCOUNTS = {
    "CASH": {"firm": "AAAA", "cash": CASH},
    "CASH2": {"firm": "CCCC", "cash": CASH},
    "SMALL": {"firm": "BBBB", "max_position": MAX_POSITION},
    "FREE": {"firm": "CCCC"},
}
BUY_SHARES = {"CASH": 0.8, "CASH2": 0.7, "SMALL": 0.2}  # So that each runs into its limit.
CONFIG = STILL_CLOCK | {
    "shards": 2,
    "gateways": 2,
    "accounts": ACCOUNTS,
    "fees": {"maker": "-0.002", "taker": "0.00295"},
}
FAULTS = ["risk-1", "matching", "gateway-1", "everything", "matching-1", "risk", "gateway", "night"]


class NaivePosition:
    def __init__(self):
        self.size, self.cost, self.realized, self.cash = 0, Fraction(0), Fraction(0), Fraction(0)

    def add(self, fill):
        price, step = Fraction(fill.price), 1 if fill.shares > 0 else -1
        self.cash -= fill.shares * price + abs(fill.shares) * (TAKER if fill.took else MAKER)
        closed = min(abs(fill.shares), abs(self.size)) if self.size * step < 0 else 0
        self.realized += closed * (self.cost - price) * step
        self.size += closed * step
        if opened := abs(fill.shares) - closed:
            self.cost = (self.cost * abs(self.size) + price * opened) / (abs(self.size) + opened)
            self.size += opened * step


def in_order(own):
    """In a trade with itself, an account buys first."""
    return sorted((fill for each in own for fill in each.fills), key=lambda f: (f.match, -f.shares))


def trade(server, admin, everyone, rng, faults, read_all):
    for fault in faults:
        for trader in rng.choices(everyone, k=250):
            prices = ON_ONE_SHARD if trader.user == "CASH" else PRICES
            trader.act(rng, prices, BUY_SHARES.get(trader.user, 0.5))
        if fault == "night":
            read_all()  # Reports are kept for only two days.
            admin.advance(24 * 3600)
        elif fault == "everything":
            server.restart(kill=True)
        else:
            server.kill(fault)
        for trader in everyone:
            trader.connect()
        for trader in everyone:
            trader.catch_up()
        assert min(admin.balance(account=user).cash for user in ("CASH", "CASH2")) >= 0


def read_fills(watcher, everyone, tape):
    for _ in range(2):  # The first makes sure that no request is still on its way.
        assert watcher.now
        for trader in everyone:
            trader.catch_up()
    tape += [each for each in watcher.flush() if isinstance(each, Trade)]
    for trader in everyone:
        if isinstance(trader, traders.Fix42Trader):
            trader.read_fills(tape)


def check_limits(by_user):
    """Fill by fill. Match numbers give the order only within a shard, so CASH keeps to one."""
    held, largest = defaultdict(NaivePosition), 0
    for fill in in_order(by_user["SMALL"]):
        held[fill.symbol].add(fill)
        largest = max(largest, abs(held[fill.symbol].size))
    assert MAX_POSITION / 2 < largest <= MAX_POSITION

    held, least = defaultdict(NaivePosition), CASH
    for fill in in_order(by_user["CASH"]):
        held[fill.symbol].add(fill)
        set_aside = sum(-each.size * each.cost for each in held.values() if each.size < 0)
        least = min(least, CASH + sum(each.cash for each in held.values()) - set_aside)
    assert 0 <= least < CASH / 2


def check_positions(admin, by_user):
    net = Counter()
    for position in admin.positions(everyone=True):
        net[position.symbol] += position.size
    assert net == dict.fromkeys(PRICES, 0)
    for user, own in by_user.items():
        held, broken = defaultdict(NaivePosition), set().union(*(each.broken for each in own))
        for fill in in_order(own):
            if fill.match not in broken:
                held[fill.symbol].add(fill)
        found = own[0].client.positions()
        assert {each.symbol for each in found} == set(held)
        for each in found:
            naive = held[each.symbol]
            assert each.size == naive.size
            assert abs(Fraction(each.realized) - naive.realized) < Fraction(1, 10_000)
            assert abs(Fraction(each.basis) - naive.size * naive.cost) < Fraction(1, 10_000)
            assert Fraction(each.profit) == naive.cash + naive.size * Fraction(each.mark)
        cash = ACCOUNTS[user].get("cash", 0) + sum(each.cash for each in held.values())
        assert Fraction(own[0].client.balance().cash) == cash


@pytest.mark.timeout(900)
@pytest.mark.parametrize("seed", range(1, LONG_SEEDS + 1) or [0])
def test_positions_follow_the_reports_and_keep_to_the_limits(seed):
    rng = random.Random(seed)
    faults = rng.choices(FAULTS, k=24) if seed else FAULTS[:3] + FAULTS[-1:]
    with start_server(CONFIG) as server, ExitStack() as stack:
        admin, by_user = stack.enter_context(Client(server, user="ADMIN")), {}
        watcher, tape = stack.enter_context(Client(server, user="ADMIN", watch=True)), []
        for number, user in enumerate(ACCOUNTS):
            fix = traders.Fix44Trader if number % 2 else traders.Fix42Trader
            kinds = [traders.NativeTrader, traders.OuchTrader, traders.Ouch5Trader, fix]
            by_user[user] = [stack.enter_context(closing(kind(server, user))) for kind in kinds]
        everyone = [trader for own in by_user.values() for trader in own]
        read_all = partial(read_fills, watcher, everyone, tape)

        trade(server, admin, everyone, rng, faults, read_all)
        read_all()
        earlier = {fill.match for trader in everyone for fill in trader.fills}
        trade(server, admin, everyone, rng, ["matching"], read_all)
        read_all()
        assert all(trader.fills for trader in everyone)
        check_limits(by_user)
        check_positions(admin, by_user)

        todays = {fill.match for trader in everyone for fill in trader.fills} - earlier
        to_break = rng.sample(sorted(todays), 10)
        for match in to_break:
            admin.break_trade(match)
        server.restart(kill=True)
        for trader in everyone:
            trader.connect()
        read_all()
        assert set().union(*(trader.broken for trader in everyone)) == set(to_break)
        check_positions(admin, by_user)
