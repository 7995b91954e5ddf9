"""The `today` profile's trading: the everyday flow, with pegs, stops and short sales among it."""

from collections import deque
from collections.abc import Callable

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, NO_PRICE, ROUND_LOT
from openbell.domain.terms import HIDDEN, IMBALANCE_ONLY, Peg, SelfTrade, ShortSale, Side, Tif
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.core.tick_grid import TickGrid

EVERY_STEPS = 24  # Of everyday trading, for each of these orders.
MAX_OPEN = 40  # The oldest is then cancelled.

_NEAR_BPS = 15  # Most trades are this near to the prior close.

Terms = tuple[Side, int, OrderTerms]
"""With the side and the price."""


class TodaysOrders:
    """`plain` leaves out the order types that OUCH cannot carry."""

    def __init__(self, market: SyntheticMarket, plain: bool) -> None:
        self._market = market
        self._random = market.writer.random
        self._open: deque[str] = deque()
        self._steps = 0
        self._kinds: list[Callable[[TickGrid, Side], Terms]]
        self._kinds = [self._short, self._short, self._midpoint, self._minimum, self._for_the_close]
        if not plain:
            self._kinds += [self._primary, self._market_peg, self._stop, self._cancel_newest]
        for traders in market.traders:
            traders.cancels_taken = True  # A taker may now fill another order than it was meant to.

    def run(self, steps: int) -> None:
        while steps:
            some = min(steps, EVERY_STEPS - self._steps)
            self._market.run(some)
            steps -= some
            self._steps = (self._steps + some) % EVERY_STEPS
            if not self._steps:
                self._enter_one()

    def _enter_one(self) -> None:
        traders, writer, random = self._market.pick(), self._market.writer, self._random
        if traders.withdrawn:
            return
        kind = self._kinds[random.below(len(self._kinds))]
        side, price, terms = kind(traders.grid, Side.BUY if random.below(2) else Side.SELL)
        size = random.between(1, 3) * ROUND_LOT
        self._open.append(writer.enter(traders.symbol, side, size, price, terms))
        if len(self._open) > MAX_OPEN:
            writer.cancel(self._open.popleft(), may_be_filled=True)

    def _short(self, grid: TickGrid, side: Side) -> Terms:
        mark = ShortSale.SHORT if self._random.below(8) else ShortSale.EXEMPT
        return Side.SELL, self._near(grid), OrderTerms(short_sale=mark)

    def _midpoint(self, grid: TickGrid, side: Side) -> Terms:
        cap = grid.off_close(100 if side is Side.BUY else -100)
        return side, cap, OrderTerms(peg=Peg.MIDPOINT)

    def _minimum(self, grid: TickGrid, side: Side) -> Terms:
        return side, self._near(grid), OrderTerms(flags=HIDDEN, min_size=ROUND_LOT)

    def _for_the_close(self, grid: TickGrid, side: Side) -> Terms:
        flags = IMBALANCE_ONLY if self._random.below(2) else 0
        return side, self._near(grid), OrderTerms(Tif.CLOSE, flags)

    def _primary(self, grid: TickGrid, side: Side) -> Terms:
        return side, NO_PRICE, OrderTerms(peg=Peg.PRIMARY)

    def _market_peg(self, grid: TickGrid, side: Side) -> Terms:
        offset = self._random.between(1, 3) * (-CENT if side is Side.BUY else CENT)
        return side, NO_PRICE, OrderTerms(peg=Peg.MARKET, offset=offset)

    def _stop(self, grid: TickGrid, side: Side) -> Terms:
        limit = grid.off_close(50 if side is Side.BUY else -50)
        return side, limit if self._random.below(4) else NO_PRICE, OrderTerms(stop=self._near(grid))

    def _cancel_newest(self, grid: TickGrid, side: Side) -> Terms:
        return side, self._near(grid), OrderTerms(self_match=SelfTrade.CANCEL_NEWEST)

    def _near(self, grid: TickGrid) -> int:
        return grid.off_close(self._random.between(-_NEAR_BPS, _NEAR_BPS))
