"""The `deep` profile: long queues at a few prices, with cancels from their middle."""

from typing import Final, final

from openbell.domain.prices import ROUND_LOT
from openbell.domain.terms import Side
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.market import SyntheticMarket, zipf_indexes
from openbell.tools.synthetic.core.tick_grid import in_range, price_at
from openbell.tools.synthetic.steps import DAY_ORDER, IOC_ORDER

LEVELS: Final = 3
_SHORT: Final = 8
_GONE: Final = ""


@final
class PriceQueue:
    """Every order is one round lot, so a taker of one round lot fills exactly the first."""

    def __init__(self, symbol: str, side: Side, price: int, takeable: bool) -> None:
        self.symbol = symbol
        self.side = side
        self.price = price
        self.takeable = takeable
        self.open = 0
        self._ids: list[str] = []
        self._front = 0

    def join(self, writer: FlowWriter) -> None:
        self._ids.append(writer.enter(self.symbol, self.side, ROUND_LOT, self.price, DAY_ORDER))
        self.open += 1

    def take_front(self, writer: FlowWriter) -> None:
        while not self._ids[self._front]:
            self._front += 1
        taker = Side.SELL if self.side is Side.BUY else Side.BUY
        writer.enter(self.symbol, taker, ROUND_LOT, self.price, IOC_ORDER)
        self._forget(self._front)

    def cancel_inside(self, writer: FlowWriter) -> None:
        edge = len(self._ids) // 10
        index = edge + writer.random.below(len(self._ids) - 2 * edge)
        if self._ids[index]:
            writer.cancel(self._ids[index])
            self._forget(index)

    def _forget(self, index: int) -> None:
        self._ids[index] = _GONE
        self.open -= 1
        if 4 * self.open < 3 * len(self._ids):
            self._ids = [id for id in self._ids if id]
            self._front = 0


@final
class DeepBook:
    def __init__(self, market: SyntheticMarket, max_open: int) -> None:
        self._writer = market.writer
        self._max_open = max_open
        self._open = 0
        self._weighted = zipf_indexes(len(market.traders))
        self._queues: list[list[PriceQueue]] = []
        for traders in market.traders:
            grid, queues = traders.grid, []
            for level in range(LEVELS):
                bid, ask = grid.close - level, grid.close + level + 1
                for side, tick in ((Side.BUY, bid), (Side.SELL, ask)):
                    if tick == in_range(tick):
                        takeable = level == 0 and grid.low <= tick <= grid.high
                        queues.append(PriceQueue(traders.symbol, side, price_at(tick), takeable))
            self._queues.append(queues)

    def run(self, steps: int) -> None:
        writer, random = self._writer, self._writer.random
        for _ in range(steps):
            queues = self._queues[self._weighted[random.below(len(self._weighted))]]
            queue = queues[random.below(len(queues))]
            self._open -= queue.open
            full = self._open + queue.open >= self._max_open
            if not full and (queue.open < _SHORT or random.below(5) > 0):
                queue.join(writer)
            elif queue.open and queue.takeable and random.below(6) == 0:
                queue.take_front(writer)
            elif queue.open:
                queue.cancel_inside(writer)
            self._open += queue.open
