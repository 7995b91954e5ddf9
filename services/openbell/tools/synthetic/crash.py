"""A flash crash in one symbol, after the pattern of 6 May 2010.

A crash takes BEATS beats. At half a second each, the makers leave in the first 10 seconds, the
selling lasts 30, and buyers are back before a guard pause that began with it has ended.
"""

from collections.abc import Iterator

from openbell.domain.prices import CENT, NO_PRICE, ROUND_LOT
from openbell.domain.terms import Side, Tif
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.traders import SymbolTraders

_LEAVING, _SELLING, _TROUGH, _REBOUND = 20, 60, 10, 40
SLICES = _LEAVING + _SELLING + _TROUGH + _REBOUND
MARKET_SHARE = 0.7  # Of the sales, unless a study varies it.

# The bids that nobody is watching, in basis points under the prior close. Each is moved a little,
# and those past a point that differs from crash to crash are a hole's width further down.
_FAR_BIDS = (60, 100, 150, 210, 280, 360, 450, 600, 800, 1100, 1800, 2700, 4000, 6000)
_HOLE = 600
_FAR_OFFERS = (300, 400, 550)
_LAST_BIDS = (260, 300, 350, 400)
_STUB_SIZE = 100_000


class FlashCrash:
    def __init__(self, writer: FlowWriter, crowd: SymbolTraders, market_share: float) -> None:
        self._writer = writer
        self._dice = writer.dice
        self._crowd = crowd
        self._market_share = market_share
        self._placed: list[str] = []
        self._stub = min(CENT, crowd.grid.off_close(-9000))

    def play(self, last_bids: tuple[int, ...] = _LAST_BIDS) -> Iterator[None]:
        """Writes a beat's steps each time that it is advanced.

        `last_bids`, in basis points under the prior close, stay for the sellers who are still
        waiting for a longer pause to end.
        """
        self._withdraw_placed()
        yield from self._makers_leave()
        sold = 0
        for beat in range(_SELLING):
            sold += self._sell(beat)
            yield
        for _ in range(_TROUGH):
            yield
        yield from self._rebound(sold)
        self._withdraw_placed()
        for bps in last_bids:
            self._place(Side.BUY, self._lots(sold // 3), -bps)
        self._crowd.absent = False

    def _makers_leave(self) -> Iterator[None]:
        self._crowd.absent = self._crowd.wary = True
        self._rest(Side.BUY, _STUB_SIZE, self._stub)
        self._rest(Side.SELL, _STUB_SIZE, self._crowd.grid.off_close(90_000))
        for bps in _FAR_OFFERS:
            self._place(Side.SELL, self._dice.between(1, 5) * ROUND_LOT, bps)
        edge = self._dice.between(2, 5)
        for beat in range(_LEAVING):
            if beat < len(_FAR_BIDS):
                bps = _FAR_BIDS[beat] * self._dice.between(85, 115) // 100
                bps += _HOLE if beat >= edge else 0
                self._place(Side.BUY, self._dice.between(2, 12) * ROUND_LOT, -bps)
            yield
        self._crowd.leave()

    def _sell(self, beat: int) -> int:
        """The sales grow, and now and then a bargain hunter bids ever further down."""
        if self._dice.below(3) == 0:
            bps = self._dice.between(900, 1000 + 50 * beat)
            self._place(Side.BUY, self._dice.between(1, 4) * ROUND_LOT, -bps)
        size = self._dice.between(1, 3 + beat // 5) * ROUND_LOT
        price = NO_PRICE if self._dice.fraction() < self._market_share else self._stub
        self._writer.enter(self._crowd.symbol, Side.SELL, size, price, Tif.IOC)
        return size

    def _rebound(self, sold: int) -> Iterator[None]:
        """Bids climb back, in all for more than was sold, and the last sellers hit them."""
        for left in reversed(range(_REBOUND)):
            bps = 100 + 2000 * left**3 // _REBOUND**3
            price = self._place(Side.BUY, self._lots(3 * sold // _REBOUND), -bps)
            if left % 2 == 0:
                self._writer.enter(self._crowd.symbol, Side.SELL, ROUND_LOT, price, Tif.IOC)
            yield

    def _lots(self, shares: int) -> int:
        return (shares // ROUND_LOT + 1) * ROUND_LOT

    def _place(self, side: Side, size: int, bps: int) -> int:
        price = self._crowd.grid.off_close(bps)
        self._rest(side, size, price)
        return price

    def _rest(self, side: Side, size: int, price: int) -> None:
        id = self._writer.enter(self._crowd.symbol, side, size, price, Tif.DAY)
        self._placed.append(id)

    def _withdraw_placed(self) -> None:
        for id in self._placed:
            self._writer.withdraw(id, in_doubt=True)
        self._placed = []
