"""Each engine behind the same methods: `prepare`, `run` and `shares`. Only `run` is timed.

Every engine takes a batch of its own kind of input, and hands each trade to Python.
"""

from hashlib import blake2s

from openbell.domain.commands import Cancel, ListSymbol, NewOrder
from openbell.domain.events import Traded
from openbell.domain.orders import shared_terms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, MILLISECOND
from openbell.matching.engine import MatchingEngine
from tests.bench.flow import MID


class Openbell:
    name = "openbell"

    def __init__(self):
        self._time = 10 * HOUR
        self._engine = MatchingEngine()
        self._engine.apply(self._time, [ListSymbol("WXYZ", MID, guard=True)])

    def prepare(self, step):
        if step.kind == "cancel":
            return Cancel("DEMO1", str(step.id))
        side = Side.BUY if step.buy else Side.SELL
        tif = Tif.IOC if step.kind == "ioc" else Tif.DAY
        terms = shared_terms(tif)  # As matching gets them from the decoder.
        return NewOrder("DEMO1", "AAAA", str(step.id), "WXYZ", side, step.size, step.price, terms)

    def run(self, commands):
        self._time += 100 * MILLISECOND
        return self._engine.apply(self._time, commands)

    def shares(self, events):
        return sum(event.size for event in events if isinstance(event, Traded))


class ScatteredIds(Openbell):
    """Ours, for a client whose ids look random."""

    def prepare(self, step):
        command = super().prepare(step)
        command.id = blake2s(command.id.encode(), digest_size=6).hexdigest()
        return command


class LightMatchingEngine:
    name = "lightmatchingengine"

    def __init__(self):
        from lightmatchingengine import lightmatchingengine

        self._engine = lightmatchingengine.LightMatchingEngine()
        self._its_ids = {}

    def prepare(self, step):
        return step.kind, step.id, 1 if step.buy else 2, step.size, step.price

    def run(self, steps):
        engine, its_ids, fills = self._engine, self._its_ids, []
        for kind, id, side, size, price in steps:
            if kind == "cancel":
                engine.cancel_order(its_ids.pop(id), "WXYZ")
                continue
            order, trades = engine.add_order("WXYZ", price, size, side)
            fills += trades
            if kind == "limit":
                its_ids[id] = order.order_id
            elif order.leaves_qty:
                engine.cancel_order(order.order_id, "WXYZ")
        return fills

    def shares(self, fills):
        return sum(fill.trade_qty for fill in fills) // 2  # It reports both sides.


class OrderlyChaos:
    name = "orderly-chaos"

    def __init__(self):
        import orderly_chaos

        self._trades = []
        self._book = orderly_chaos.LimitOrderBook(on_trade=self._trades.append)
        self._sides = {True: orderly_chaos.Side.BUY, False: orderly_chaos.Side.SELL}

    def prepare(self, step):
        return step.kind, step.id, self._sides[step.buy], step.size, step.price

    def run(self, steps):
        book = self._book
        self._trades.clear()
        for kind, id, side, size, price in steps:
            if kind == "cancel":
                book.cancel(id)
                continue
            filled = book.limit(side, id, size, price)
            if kind == "ioc" and filled < size:
                book.cancel(id)
        return self._trades

    def shares(self, trades):
        return sum(trade.quantity for trade in trades)
