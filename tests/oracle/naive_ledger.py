"""Positions the slow way: each is worked out afresh from its fills, in exact fractions of a dollar.

It reads the engine's trades, which the naive book has already checked.
"""

import json
from collections import Counter, defaultdict, namedtuple
from fractions import Fraction

from openbell.domain import events
from openbell.domain.terms import Cross, Side
from openbell.protocols.internal.columns import EVENTS

MICRO = Fraction(1, 1_000_000)

Fill = namedtuple("Fill", "match shares price fee is_away")
Held = namedtuple("Held", "size basis cash fees fills")


def held(fills):
    size, average = 0, 0
    for fill in fills:
        after = size + fill.shares
        if size * after <= 0:
            average = fill.price
        elif abs(after) > abs(size):
            average = (size * average + fill.shares * fill.price) / after
        size = after
    cash = -sum(fill.shares * fill.price for fill in fills)
    return Held(size, size * average, cash, sum(fill.fee for fill in fills), len(fills))


def assert_same(expected, size, basis, realized, fees):
    """Only the split between basis and realized profit is rounded, by half a unit at a fill."""
    assert (size, realized - basis, fees) == (expected.size, expected.cash, expected.fees)
    assert abs(basis - expected.basis) <= (expected.fills * MICRO / 2 if size else 0)


class NaiveLedger:
    def __init__(self):
        self.fills = defaultdict(list)  # By user, firm and symbol.
        self._firms, self._rules = {}, {}

    def follow(self, said):
        """Also checks what the engine restates."""
        restated = []
        for event in said:
            match event:
                case events.RulesSet():
                    self._rules = json.loads(event.rules)
                case events.OrderAccepted():
                    self._firms[event.account, event.id] = event.firm
                case events.Traded():
                    self._fill(event, Side.BUY, event.buy_account, event.buy_id)
                    self._fill(event, Side.SELL, event.sell_account, event.sell_id)
                case events.PositionSet():
                    restated.append(event)
                case events.TradeBroken():
                    self._check_restated(restated, self._break(event.match))
                    restated = []
                case events.StartOfDay():
                    carried = EVENTS.decode(event.restated, {events.PositionSet})
                    self._check_restated(carried, self.fills)
        assert not restated

    def check(self, ledger):
        rows = {(user, firm, symbol): each for user, firm, symbol, each in ledger.rows()}
        assert rows.keys() == self.fills.keys()
        shares, cash = Counter(), Counter()
        for key, each in rows.items():
            amounts = (MICRO * amount for amount in (each.basis, each.realized, each.fees))
            assert_same(held(self.fills[key]), each.size, *amounts)
            away = held([fill for fill in self.fills[key] if fill.is_away])
            shares[key[2]] += each.size - away.size
            cash[key[2]] += MICRO * (each.realized - each.basis) - away.cash
        assert not any([*shares.values(), *cash.values()])

    def _fill(self, trade, side, account, id):
        if account:
            rate = self._rules["taker_fee" if side is trade.taker else "maker_fee"]
            fee = rate * MICRO * trade.size if trade.cross is Cross.NONE else 0
            shares = trade.size if side is Side.BUY else -trade.size
            is_away = not (trade.buy_account and trade.sell_account)
            key = account.split("/")[0], self._firms[account, id], trade.symbol
            fill = Fill(trade.match, shares, Fraction(trade.price, 10_000), fee, is_away)
            self.fills[key].append(fill)

    def _break(self, match):
        changed = [key for key, fills in self.fills.items() if match in [f.match for f in fills]]
        for key in changed:
            self.fills[key] = [fill for fill in self.fills[key] if fill.match != match]
        return changed

    def _check_restated(self, restated, keys):
        assert sorted((each.user, each.firm, each.symbol) for each in restated) == sorted(keys)
        for each in restated:
            expected = held(self.fills[each.user, each.firm, each.symbol])
            assert_same(expected, each.size, *map(Fraction, (each.basis, each.realized, each.fees)))
