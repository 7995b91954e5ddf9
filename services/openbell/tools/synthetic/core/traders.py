"""The everyday traders in one symbol.

They hear no answers and match nothing. No maker crosses another, and a taker takes only from the
one order that it is aimed at, so they know which orders are left to withdraw.
"""

from typing import Final, final

from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.terms import HIDDEN, Side, Tif
from openbell.tools.synthetic.core import fit, tables
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.maker_side import MakerSide, QuotedOrder
from openbell.tools.synthetic.core.tick_grid import TickGrid, in_range, price_at

VENUES: Final = ("ARCA", "BATS")

# Of 1,024. A LOBSTER file shows neither other markets nor replaces, so these are not fitted.
_QUOTES: Final = 16
_REPLACES: Final = 64

_UP_TO_HIDDEN: Final = fit.TAKES + fit.HIDDEN_TAKES
_UP_TO_REDUCTIONS: Final = _UP_TO_HIDDEN + fit.REDUCTIONS
_UP_TO_QUOTES: Final = _UP_TO_REDUCTIONS + _QUOTES


@final
class SymbolTraders:
    def __init__(self, writer: FlowWriter, symbol: str, prior_close: int) -> None:
        self.symbol = symbol
        self.grid = grid = TickGrid(prior_close)
        self.absent = False  # Its turns go to withdrawing what it has.
        self.wary = False  # It withdraws even what it took, since a pause may have saved that.
        self._writer = writer
        self._dice = writer.dice
        self._spread = max(grid.scaled(fit.SPREAD), 1)
        self._widest = self._spread + self._spread // 2 + 1
        half = self._spread // 2
        self._bids = MakerSide(Side.BUY, grid.low, grid.high, grid.close - half)
        self._asks = MakerSide(Side.SELL, grid.low, grid.high, grid.close - half + self._spread)
        self._turn = 0
        self._due: dict[int, QuotedOrder] = {}
        self._quoted = False

    def step(self) -> None:
        if self.absent:
            self._leave_one()
            return
        self._turn += 1
        if self._turn in self._due:
            self._end(self._due.pop(self._turn))
            return
        buys = self._dice.roll() & 1 == 0
        own = self._bids if buys else self._asks
        other = self._asks if buys else self._bids
        roll = self._dice.roll()
        if roll >= _UP_TO_QUOTES:
            self._make(own, other, None)
        elif roll < fit.TAKES:
            self._take(own, other)
        elif roll < _UP_TO_HIDDEN:
            self._take_hidden(own, other)
        elif roll < _UP_TO_REDUCTIONS:
            self._reduce(own)
        else:
            self._quote()

    def leave(self) -> None:
        """Withdraw everything at once, and stay out until `absent` is cleared."""
        self.absent = self.wary = True
        while self._due or self._quoted:
            self._leave_one()

    def _leave_one(self) -> None:
        if self._quoted:
            self._quoted = False
            for venue in VENUES:
                self._writer.quote(self.symbol, venue, NO_PRICE, NO_PRICE, 0)
        for own in (self._bids, self._asks):
            best = own.best
            if best is not None:
                del self._due[best.due]
                own.remove(best)
                self._writer.withdraw(best.id)

    def _make(self, own: MakerSide, other: MakerSide, old: QuotedOrder | None) -> None:
        draw = self._dice.roll()
        # Where the touch has fallen far back, makers go by the other side instead.
        furthest = max(-other.touch - self._widest, own.floor - 1)
        touch = max(own.touch, furthest)
        rank = touch - self.grid.scaled(tables.DISTANCES[draw])
        if rank > own.touch:  # Nobody improves on a spread that is already narrow.
            rank = max(min(rank, -other.touch - self._spread * 2 // 5), own.touch)
        highest = min(-other.touch - 1, own.ceiling)
        rank = min(rank, highest)
        tick = in_range(own.sign * rank)
        if own.sign * tick != rank or (old is not None and old.rank == rank):
            if old is not None:
                self._writer.withdraw(old.id)
            return
        if self._quoted and rank >= -other.away:
            self._quote()
        if old is None:
            size = tables.SIZES[self._dice.roll()]
            id = self._writer.enter(self.symbol, own.side, size, price_at(tick), Tif.DAY)
        else:
            id, size = old.id, old.size
            self._writer.amend(id, size, price_at(tick))
        order = QuotedOrder(id, own.buys, rank, size, self._turn)
        due = self._turn + tables.LIFETIMES[draw][self._dice.roll()]
        while due in self._due:
            due += 1
        order.due = due
        self._due[due] = order
        own.add(order)

    def _end(self, order: QuotedOrder) -> None:
        own = self._bids if order.buys else self._asks
        own.remove(order)
        if self._dice.roll() < _REPLACES and order.left == order.size and not self.wary:
            self._make(own, self._asks if order.buys else self._bids, order)
        else:
            self._writer.withdraw(order.id)

    def _take(self, own: MakerSide, other: MakerSide) -> None:
        order = own.best
        if order is None or order.rank < own.floor:
            return
        size = order.left
        if self._dice.roll() >= fit.WHOLE_TAKES:
            size = min(size, tables.SIZES[self._dice.roll() // 2])
        self._hit(own, other, order.id, order.rank, size, size == order.left)
        order.left -= size
        if order.left == 0:
            del self._due[order.due]
            own.remove(order)

    def _take_hidden(self, own: MakerSide, other: MakerSide) -> None:
        rank = own.touch + max((-other.touch - own.touch) // 3, 1)
        if rank >= -other.touch or not own.floor <= rank <= own.ceiling:
            return
        if self._quoted and rank >= -other.away:
            self._quote()
        size = tables.SIZES[self._dice.roll()]
        price = price_at(own.sign * rank)
        id = self._writer.enter(self.symbol, own.side, size, price, Tif.DAY, HIDDEN)
        self._hit(own, other, id, rank, size, True)

    def _hit(
        self, own: MakerSide, other: MakerSide, id: str, rank: int, size: int, whole: bool
    ) -> None:
        if self._quoted and rank < own.away:
            self._quote()
        self._writer.enter(self.symbol, other.side, size, price_at(own.sign * rank), Tif.IOC)
        if whole and self.wary:
            self._writer.withdraw(id, in_doubt=True)

    def _reduce(self, own: MakerSide) -> None:
        if not own.orders:
            return
        order = own.orders[self._dice.below(len(own.orders))]
        cut = order.left // 2
        if cut:
            order.size -= cut
            order.left -= cut
            price = price_at(own.sign * order.rank)
            self._writer.amend(order.id, order.size, price)

    def _quote(self) -> None:
        """The other markets follow this one, a little outside its touch."""
        self._quoted = True
        self._bids.away = self._bids.touch - self._spread // 2
        self._asks.away = self._asks.touch - self._spread // 2
        for venue in VENUES:
            bid = self._bids.away - self._dice.below(3)
            ask = -self._asks.away + self._dice.below(3)
            self._writer.quote(
                self.symbol,
                venue,
                price_at(bid) if bid == in_range(bid) else NO_PRICE,
                price_at(ask) if ask == in_range(ask) else NO_PRICE,
                self._dice.between(1, 5) * ROUND_LOT,
            )
