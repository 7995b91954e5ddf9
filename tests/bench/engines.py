"""Each engine on the same flow. A function prepares its inputs and returns the part to time,
which gives the shares traded. Every engine hands each trade to Python.
"""

from openbell.domain.commands import Cancel, ListSymbol, NewOrder
from openbell.domain.events import Traded
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR, MILLISECOND
from openbell.matching.core.engine import Engine
from tests.bench.flow import MID

BATCH = 256


def openbell(flow):
    commands = [_command(step) for step in flow]
    batches = [commands[start : start + BATCH] for start in range(0, len(commands), BATCH)]
    engine = Engine()
    engine.apply(10 * HOUR, [ListSymbol("WXYZ", MID, guard=True)])

    def run():
        volume = 0
        for number, batch in enumerate(batches):
            events = engine.apply(10 * HOUR + number * 100 * MILLISECOND, batch)
            volume += sum([event.size for event in events if type(event) is Traded])
        return volume

    return run


def _command(step):
    if step.kind == "cancel":
        return Cancel("DEMO1", str(step.id))
    side = Side.BUY if step.buy else Side.SELL
    tif = Tif.IOC if step.kind == "ioc" else Tif.DAY
    return NewOrder("DEMO1", "AAAA", str(step.id), "WXYZ", side, step.size, step.price, tif)


def lightmatchingengine(flow):
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine

    engine = LightMatchingEngine()
    steps = [(kind, id, 1 if buy else 2, size, price) for kind, id, buy, size, price in flow]

    def run():
        volume, its_ids = 0, {}
        for kind, id, side, size, price in steps:
            if kind == "cancel":
                engine.cancel_order(its_ids.pop(id), "WXYZ")
                continue
            order, _ = engine.add_order("WXYZ", price, size, side)
            volume += order.cum_qty
            if kind == "limit":
                its_ids[id] = order.order_id
            elif order.leaves_qty:
                engine.cancel_order(order.order_id, "WXYZ")
        return volume

    return run


def orderly_chaos(flow):
    import orderly_chaos

    trades = []
    book = orderly_chaos.LimitOrderBook(on_trade=trades.append)
    sides = {True: orderly_chaos.Side.BUY, False: orderly_chaos.Side.SELL}
    steps = [(kind, id, sides[buy], size, price) for kind, id, buy, size, price in flow]

    def run():
        for kind, id, side, size, price in steps:
            if kind == "cancel":
                book.cancel(id)
            elif book.limit(side, id, size, price) < size and kind == "ioc":
                book.cancel(id)
        return sum(trade.quantity for trade in trades)

    return run
