"""Long queues at a few prices, with cancels from their middle."""

from typing import Final, final

from openbell.domain.prices import ROUND_LOT
from openbell.domain.terms import Side, Tif
from openbell.tools.synthetic.core.grid import in_range, price_at
from openbell.tools.synthetic.core.market import SyntheticMarket, lots
from openbell.tools.synthetic.core.script import FlowWriter

LEVELS: Final = 3
_SHORT: Final = 8
_GONE: Final = ""


@final
class Queue:
    """Every order is one lot, so a taker of one lot takes exactly the first."""

    def __init__(self, symbol: str, side: Side, price: int, at_touch: bool) -> None:
        self.symbol = symbol
        self.side = side
        self.price = price
        self.at_touch = at_touch
        self.open = 0
        self._ids: list[str] = []
        self._front = 0

    def join(self, script: FlowWriter) -> None:
        self._ids.append(script.enter(self.symbol, self.side, ROUND_LOT, self.price, Tif.DAY))
        self.open += 1

    def take_front(self, script: FlowWriter) -> None:
        while not self._ids[self._front]:
            self._front += 1
        taker = Side.SELL if self.side is Side.BUY else Side.BUY
        script.enter(self.symbol, taker, ROUND_LOT, self.price, Tif.IOC)
        self._forget(self._front)

    def cancel_inside(self, script: FlowWriter) -> None:
        edge = len(self._ids) // 10
        place = edge + script.dice.below(len(self._ids) - 2 * edge)
        if self._ids[place]:
            script.withdraw(self._ids[place], self.symbol, self.side)
            self._forget(place)

    def _forget(self, place: int) -> None:
        self._ids[place] = _GONE
        self.open -= 1
        if 4 * self.open < 3 * len(self._ids):
            self._ids = [id for id in self._ids if id]
            self._front = 0


@final
class Queues:
    def __init__(self, market: SyntheticMarket, most: int) -> None:
        self._script = market.script
        self._most = most
        self._open = 0
        self._lots = lots(len(market.crowds))
        self._queues: list[list[Queue]] = []
        for crowd in market.crowds:
            grid, queues = crowd.grid, []
            for level in range(LEVELS):
                for side, tick in (
                    (Side.BUY, grid.close - level),
                    (Side.SELL, grid.close + level + 1),
                ):
                    if tick == in_range(tick):
                        takeable = level == 0 and grid.low <= tick <= grid.high
                        queues.append(Queue(crowd.symbol, side, price_at(tick), takeable))
            self._queues.append(queues)

    def run(self, turns: int) -> None:
        script, dice = self._script, self._script.dice
        for _ in range(turns):
            queues = self._queues[self._lots[dice.below(len(self._lots))]]
            queue = queues[dice.below(len(queues))]
            self._open -= queue.open
            full = self._open + queue.open >= self._most
            if not full and (queue.open < _SHORT or dice.below(5) > 0):
                queue.join(script)
            elif queue.open and queue.at_touch and dice.below(6) == 0:
                queue.take_front(script)
            elif queue.open:
                queue.cancel_inside(script)
            self._open += queue.open
