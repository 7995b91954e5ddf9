"""The everyday traders in one symbol: makers, who post orders, and takers, who trade with them.

They hear no answers and run no matching. They still know which orders are open, because no maker's
order crosses another's, and each taker is sized and priced to trade with just one known order.

Prices are handled as ranks (see `QuotedOrder`), so that one piece of code serves both sides. The
touch is a side's best price. `own` is the side of the resting order, and `other` is the opposite
one.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.terms import HIDDEN, Side, Tif
from openbell.tools.synthetic.core import fit, tables
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.maker_side import MakerSide, QuotedOrder
from openbell.tools.synthetic.core.tick_grid import TickGrid, in_range, price_at
from openbell.tools.synthetic.steps import DAY_ORDER, IOC_ORDER

VENUES: Final = ("ARCA", "BATS")
_HIDDEN_ORDER: Final = OrderTerms(Tif.DAY, HIDDEN)

# Chances in 1,024. LOBSTER shows neither other markets nor replaces, so these are not fitted.
_QUOTES: Final = 16
_REPLACES: Final = 64

_UP_TO_HIDDEN: Final = fit.TAKES + fit.HIDDEN_TAKES
_UP_TO_REDUCTIONS: Final = _UP_TO_HIDDEN + fit.REDUCTIONS
_UP_TO_QUOTES: Final = _UP_TO_REDUCTIONS + _QUOTES


@final
class SymbolTraders:
    def __init__(self, writer: FlowWriter, symbol: str, prior_close: i64) -> None:
        self.symbol = symbol
        self.grid = grid = TickGrid(prior_close)
        self.withdrawn = False  # While set, each step only cancels the best orders.
        # Set once the symbol may be paused. A taker does not trade in a pause, so the order that it
        # was meant to fill must be cancelled too.
        self.cancels_taken = False
        self._writer = writer
        self._random = writer.random
        self._spread = max(grid.scaled(fit.SPREAD), 1)
        self._widest = self._spread + self._spread // 2 + 1
        half = self._spread // 2
        self._bids = MakerSide(Side.BUY, grid.low, grid.high, grid.close - half)
        self._asks = MakerSide(Side.SELL, grid.low, grid.high, grid.close - half + self._spread)
        self._step_number: i64 = 0
        self._expiring: dict[int, QuotedOrder] = {}  # By the step at which each ends.
        self._quoted = False  # Whether the other markets have quotes.

    def step(self) -> None:
        """Ends the order whose lifetime is up, if there is one, or else acts at random."""
        if self.withdrawn:
            self._withdraw_best()
            return
        self._step_number += 1
        if self._step_number in self._expiring:
            self._expire(self._expiring.pop(self._step_number))
            return
        buys = self._random.draw() & 1 == 0
        own = self._bids if buys else self._asks
        other = self._asks if buys else self._bids
        action = self._random.draw()
        if action >= _UP_TO_QUOTES:
            self._post(own, other, None)
        elif action < fit.TAKES:
            self._take(own, other)
        elif action < _UP_TO_HIDDEN:
            self._take_hidden(own, other)
        elif action < _UP_TO_REDUCTIONS:
            self._reduce(own)
        else:
            self._quote()

    def withdraw(self) -> None:
        """Cancels everything at once, and stays out of the market until `withdrawn` is cleared."""
        self.withdrawn = self.cancels_taken = True
        while self._expiring or self._quoted:
            self._withdraw_best()

    def _withdraw_best(self) -> None:
        if self._quoted:
            self._quoted = False
            for venue in VENUES:
                self._writer.quote(self.symbol, venue, NO_PRICE, NO_PRICE, 0)
        for own in (self._bids, self._asks):
            best = own.best
            if best is not None:
                del self._expiring[best.expires_at]
                own.remove(best)
                self._writer.cancel(best.id)

    def _post(self, own: MakerSide, other: MakerSide, old: QuotedOrder | None) -> None:
        """Enters a new resting order, or moves `old` to a new price."""
        distance = self._random.draw()
        # If this side's touch is far from the other's, price from the other, to close the spread.
        furthest = max(-other.touch - self._widest, own.floor - 1)
        touch = max(own.touch, furthest)
        rank = touch - self.grid.scaled(tables.DISTANCES[distance])
        if rank > own.touch:  # Nobody improves on a spread that is already narrow.
            rank = max(min(rank, -other.touch - self._spread * 2 // 5), own.touch)
        highest = min(-other.touch - 1, own.ceiling)
        rank = min(rank, highest)
        tick = in_range(own.sign * rank)
        if own.sign * tick != rank or (old is not None and old.rank == rank):
            if old is not None:
                self._writer.cancel(old.id)
            return
        if self._quoted and rank >= -other.away:
            self._quote()
        if old is None:
            size = tables.SIZES[self._random.draw()]
            id = self._writer.enter(self.symbol, own.side, size, price_at(tick), DAY_ORDER)
        else:
            id, size = old.id, old.size
            self._writer.replace(id, size, price_at(tick))
        order = QuotedOrder(id, own.buys, rank, size, self._step_number)
        expires_at = self._step_number + tables.LIFETIMES[distance][self._random.draw()]
        while expires_at in self._expiring:
            expires_at += 1
        order.expires_at = expires_at
        self._expiring[expires_at] = order
        own.add(order)

    def _expire(self, order: QuotedOrder) -> None:
        own = self._bids if order.buys else self._asks
        own.remove(order)
        if self._random.draw() < _REPLACES and order.open == order.size and not self.cancels_taken:
            self._post(own, self._asks if order.buys else self._bids, order)
        else:
            self._writer.cancel(order.id)

    def _take(self, own: MakerSide, other: MakerSide) -> None:
        order = own.best
        if order is None or order.rank < own.floor:
            return
        size = order.open
        if self._random.draw() >= fit.WHOLE_TAKES:
            size = min(size, tables.SIZES[self._random.draw() // 2])
        self._send_taker(own, other, order.id, order.rank, size, size == order.open)
        order.open -= size
        if order.open == 0:
            del self._expiring[order.expires_at]
            own.remove(order)

    def _take_hidden(self, own: MakerSide, other: MakerSide) -> None:
        """Enters a hidden order inside the spread, and a taker that fills it."""
        rank = own.touch + max((-other.touch - own.touch) // 3, 1)
        if rank >= -other.touch or not own.floor <= rank <= own.ceiling:
            return
        if self._quoted and rank >= -other.away:
            self._quote()
        size = tables.SIZES[self._random.draw()]
        price = price_at(own.sign * rank)
        id = self._writer.enter(self.symbol, own.side, size, price, _HIDDEN_ORDER)
        self._send_taker(own, other, id, rank, size, True)

    def _send_taker(
        self, own: MakerSide, other: MakerSide, id: str, rank: i64, size: i64, whole: bool
    ) -> None:
        if self._quoted and rank < own.away:
            self._quote()
        self._writer.enter(self.symbol, other.side, size, price_at(own.sign * rank), IOC_ORDER)
        if whole and self.cancels_taken:
            self._writer.cancel(id, may_be_filled=True)

    def _reduce(self, own: MakerSide) -> None:
        if not own.orders:
            return
        order = own.orders[self._random.below(len(own.orders))]
        cut = order.open // 2
        if cut:
            order.size -= cut
            order.open -= cut
            price = price_at(own.sign * order.rank)
            self._writer.replace(order.id, order.size, price)

    def _quote(self) -> None:
        """Moves the other markets' quotes to a little outside this one's touch.

        It is called before any order that would otherwise lock them or trade through them.
        """
        self._quoted = True
        self._bids.away = self._bids.touch - self._spread // 2
        self._asks.away = self._asks.touch - self._spread // 2
        for venue in VENUES:
            bid = self._bids.away - self._random.below(3)
            ask = -self._asks.away + self._random.below(3)
            self._writer.quote(
                self.symbol,
                venue,
                price_at(bid) if bid == in_range(bid) else NO_PRICE,
                price_at(ask) if ask == in_range(ask) else NO_PRICE,
                self._random.between(1, 5) * ROUND_LOT,
            )
