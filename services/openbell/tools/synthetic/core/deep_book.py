"""Long queues at a few prices, with cancels from their middle."""

from typing import Final, final

from openbell.domain.prices import ROUND_LOT
from openbell.domain.terms import Side, Tif
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.market import SyntheticMarket, lots
from openbell.tools.synthetic.core.tick_grid import in_range, price_at

LEVELS: Final = 3
_SHORT: Final = 8
_GONE: Final = ""


@final
class PriceQueue:
    """Every order is one lot, so a taker of one lot takes exactly the first."""

    def __init__(self, symbol: str, side: Side, price: int, at_touch: bool) -> None:
        self.symbol = symbol
        self.side = side
        self.price = price
        self.at_touch = at_touch
        self.open = 0
        self._ids: list[str] = []
        self._front = 0

    def join(self, writer: FlowWriter) -> None:
        self._ids.append(writer.enter(self.symbol, self.side, ROUND_LOT, self.price, Tif.DAY))
        self.open += 1

    def take_front(self, writer: FlowWriter) -> None:
        while not self._ids[self._front]:
            self._front += 1
        taker = Side.SELL if self.side is Side.BUY else Side.BUY
        writer.enter(self.symbol, taker, ROUND_LOT, self.price, Tif.IOC)
        self._forget(self._front)

    def cancel_inside(self, writer: FlowWriter) -> None:
        edge = len(self._ids) // 10
        place = edge + writer.dice.below(len(self._ids) - 2 * edge)
        if self._ids[place]:
            writer.withdraw(self._ids[place])
            self._forget(place)

    def _forget(self, place: int) -> None:
        self._ids[place] = _GONE
        self.open -= 1
        if 4 * self.open < 3 * len(self._ids):
            self._ids = [id for id in self._ids if id]
            self._front = 0


@final
class DeepBook:
    def __init__(self, market: SyntheticMarket, most: int) -> None:
        self._writer = market.writer
        self._most = most
        self._open = 0
        self._lots = lots(len(market.traders))
        self._queues: list[list[PriceQueue]] = []
        for crowd in market.traders:
            grid, queues = crowd.grid, []
            for level in range(LEVELS):
                for side, tick in (
                    (Side.BUY, grid.close - level),
                    (Side.SELL, grid.close + level + 1),
                ):
                    if tick == in_range(tick):
                        takeable = level == 0 and grid.low <= tick <= grid.high
                        queues.append(PriceQueue(crowd.symbol, side, price_at(tick), takeable))
            self._queues.append(queues)

    def run(self, turns: int) -> None:
        writer, dice = self._writer, self._writer.dice
        for _ in range(turns):
            queues = self._queues[self._lots[dice.below(len(self._lots))]]
            queue = queues[dice.below(len(queues))]
            self._open -= queue.open
            full = self._open + queue.open >= self._most
            if not full and (queue.open < _SHORT or dice.below(5) > 0):
                queue.join(writer)
            elif queue.open and queue.at_touch and dice.below(6) == 0:
                queue.take_front(writer)
            elif queue.open:
                queue.cancel_inside(writer)
            self._open += queue.open
