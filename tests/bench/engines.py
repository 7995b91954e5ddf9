"""Each engine behind the same methods: `prepare`, `run` and `shares`. Only `run` is timed.

Every engine takes a batch of its own kind of input, and hands each trade to Python. The peers take
ids as numbers, and know no accounts. They know no other markets either, so they are spared the
quotes.
"""

from uuid import UUID

from openbell.domain.commands import AwayQuote, Cancel, ListSymbol, NewOrder
from openbell.domain.events import RequestRejected, Traded
from openbell.domain.orders import shared_terms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, MILLISECOND
from openbell.matching.engine import MatchingEngine
from tests.bench.flow import ACCOUNTS, MID, SYMBOLS

SYMBOL_NAMES = [f"SYM{chr(ord('A') + n)}" for n in range(SYMBOLS)]
ACCOUNT_NAMES = [f"USER{n}/OUCH" for n in range(ACCOUNTS)]
FIRM_NAMES = [f"FRM{chr(ord('A') + n)}" for n in range(ACCOUNTS)]


def token(number):
    """As long as an OUCH order token."""
    return f"{number:014x}"


def uuid(number):
    return str(UUID(int=number * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128, version=4))


class Openbell:
    name = "openbell"

    def __init__(self, spell=token):
        self._spell = spell
        self._time = 10 * HOUR
        self._engine = MatchingEngine()
        self._engine.apply(self._time, [ListSymbol(each, MID, guard=True) for each in SYMBOL_NAMES])

    def prepare(self, steps):
        """As matching gets them from the decoder: each id is a new string, and terms are shared."""
        return [self._command(step) for step in steps]

    def run(self, commands):
        self._time += 100 * MILLISECOND
        return self._engine.apply(self._time, commands)

    def shares(self, events):
        assert not any(isinstance(event, RequestRejected) for event in events)
        return sum(event.size for event in events if isinstance(event, Traded))

    def _command(self, step):
        symbol, account = SYMBOL_NAMES[step.symbol], ACCOUNT_NAMES[step.account]
        if step.kind == "quote":
            bid, ask = MID - step.price, MID + step.price
            return AwayQuote("", symbol, "AWAY", bid, step.size, ask, step.size)
        if step.kind in ("cancel", "reduce"):
            return Cancel(account, self._spell(step.id), keep=step.left)
        names = account, FIRM_NAMES[step.account], self._spell(step.id), symbol
        side = Side.BUY if step.buy else Side.SELL
        terms = shared_terms(Tif.IOC if step.kind in ("ioc", "market") else Tif.DAY)
        order = NewOrder(*names, side, step.size, step.price, terms)
        if step.kind == "market":
            order.collar_amount, order.collar_bps = 2500, 500  # As risk stamps them.
        elif step.kind == "replace":
            order.replaces = self._spell(step.old)
        return order


class LightMatchingEngine:
    name = "lightmatchingengine"

    def __init__(self):
        from lightmatchingengine import lightmatchingengine

        self._engine = lightmatchingengine.LightMatchingEngine()
        self._orders = {}

    def prepare(self, steps):
        return [
            (s.kind, SYMBOL_NAMES[s.symbol], s.id, s.old, 1 if s.buy else 2, s.size, s.price)
            for s in steps
            if s.kind != "quote"
        ]

    def run(self, steps):
        engine, orders, fills = self._engine, self._orders, []
        for kind, symbol, id, old, side, size, price in steps:
            if kind == "cancel":
                engine.cancel_order(orders.pop(id).order_id, symbol)
            elif kind == "reduce":
                orders[id].leaves_qty -= size  # It has no call for this.
            else:
                if kind == "replace":
                    engine.cancel_order(orders.pop(old).order_id, symbol)
                order, trades = engine.add_order(symbol, price, size, side)
                fills += trades
                if kind in ("limit", "replace"):
                    orders[id] = order
                elif order.leaves_qty:
                    engine.cancel_order(order.order_id, symbol)
        return fills

    def shares(self, fills):
        return sum(fill.trade_qty for fill in fills) // 2  # It reports both sides.


class OrderlyChaos:
    name = "orderly-chaos"

    def __init__(self):
        from orderly_chaos import LimitOrderBook, Side

        self._trades = []
        self._books = [LimitOrderBook(on_trade=self._trades.append) for _ in range(SYMBOLS)]
        self._sides = {True: Side.BUY, False: Side.SELL}

    def prepare(self, steps):
        return [
            (s.kind, self._books[s.symbol], s.id, s.old, self._sides[s.buy], s.size, s.price)
            for s in steps
            if s.kind != "quote"
        ]

    def run(self, steps):
        self._trades.clear()
        for kind, book, id, old, side, size, price in steps:
            if kind == "limit":
                book.limit(side, id, size, price)
            elif kind == "cancel":
                book.cancel(id)
            elif kind == "replace":
                book.cancel(old)
                book.limit(side, id, size, price)
            elif kind == "ioc":
                if book.limit(side, id, size, price) < size:
                    book.cancel(id)
            elif kind == "reduce":
                book.reduce(id, size)
            else:
                book.market(side, id, size)
        return self._trades

    def shares(self, trades):
        return sum(trade.quantity for trade in trades)
