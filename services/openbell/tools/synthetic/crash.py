"""A flash crash in one symbol, after the pattern of 6 May 2010.

The market makers withdraw, sellers sweep what is left of the book, and buyers come back. The
crash is written in SLICES equal slices of time, so that its caller sets the pace. At half a second
each, the makers go in the first 10 seconds, the selling lasts 30, and buyers are back before a
guard pause that began with the selling has ended.
"""

from collections.abc import Iterator

from openbell.domain.prices import CENT, NO_PRICE, ROUND_LOT
from openbell.domain.terms import Side
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.traders import SymbolTraders
from openbell.tools.synthetic.scripted_orders import ScriptedOrders
from openbell.tools.synthetic.steps import IOC_ORDER

_WITHDRAWING, _SELLING, _TROUGH, _REBOUND = 20, 60, 10, 40
SLICES = _WITHDRAWING + _SELLING + _TROUGH + _REBOUND
MARKET_SHARE = 0.7  # The part of the sales that are market orders, unless a study varies it.

# Stale bids that stay when the makers go, in basis points under the prior close. Each crash moves
# them a little, and opens a gap of _GAP_BPS after one of the first few.
_FAR_BIDS = (60, 100, 150, 210, 280, 360, 450, 600, 800, 1100, 1800, 2700, 4000, 6000)
_GAP_BPS = 600
_FAR_OFFERS = (300, 400, 550)
_LAST_BIDS = (260, 300, 350, 400)
_STUB_SIZE = 100_000  # A stub quote is a placeholder, at a price that is never meant to trade.


class FlashCrash:
    def __init__(self, writer: FlowWriter, traders: SymbolTraders, market_share: float) -> None:
        self._random = writer.random
        self._traders = traders
        self._orders = ScriptedOrders(writer, traders)
        self._market_share = market_share
        self._stub_bid = min(CENT, self._orders.price(-9000))

    def play(self, last_bids: tuple[int, ...] = _LAST_BIDS) -> Iterator[None]:
        """Writes one slice's steps each time that it is advanced.

        `last_bids`, in basis points under the prior close, stay for the sellers who are still
        waiting for a longer pause to end.
        """
        self._orders.cancel_all()
        yield from self._makers_withdraw()
        sold = 0
        for elapsed in range(_SELLING):
            sold += self._sell(elapsed)
            yield
        for _ in range(_TROUGH):
            yield
        yield from self._rebound(sold)
        self._orders.cancel_all()
        for bps in last_bids:
            self._bid(sold // 3 // ROUND_LOT + 1, bps)
        self._traders.withdrawn = False

    def _makers_withdraw(self) -> Iterator[None]:
        orders, between = self._orders, self._random.between
        self._traders.withdrawn = self._traders.cancels_taken = True
        orders.enter(Side.BUY, _STUB_SIZE, self._stub_bid)
        orders.enter(Side.SELL, _STUB_SIZE, orders.price(90_000))
        for bps in _FAR_OFFERS:
            orders.enter(Side.SELL, between(1, 5) * ROUND_LOT, orders.price(bps))
        gap_from = between(2, 5)
        for elapsed in range(_WITHDRAWING):
            if elapsed < len(_FAR_BIDS):
                bps = _FAR_BIDS[elapsed] * between(85, 115) // 100
                self._bid(between(2, 12), bps + (_GAP_BPS if elapsed >= gap_from else 0))
            yield
        self._traders.withdraw()

    def _sell(self, elapsed: int) -> int:
        """The sales grow, and now and then a bargain hunter bids ever further down."""
        if self._random.below(3) == 0:
            bps = self._random.between(900, 1000 + 50 * elapsed)
            self._bid(self._random.between(1, 4), bps)
        size = self._random.between(1, 3 + elapsed // 5) * ROUND_LOT
        price = NO_PRICE if self._random.fraction() < self._market_share else self._stub_bid
        self._orders.enter(Side.SELL, size, price, IOC_ORDER)
        return size

    def _rebound(self, sold: int) -> Iterator[None]:
        """Bids climb back, in all for more than was sold, and the last sellers hit them."""
        for left in reversed(range(_REBOUND)):
            bps = 100 + 2000 * left**3 // _REBOUND**3
            self._bid(3 * sold // _REBOUND // ROUND_LOT + 1, bps)
            if left % 2 == 0:
                self._orders.enter(Side.SELL, ROUND_LOT, self._orders.price(-bps), IOC_ORDER)
            yield

    def _bid(self, round_lots: int, bps_under_close: int) -> None:
        self._orders.enter(Side.BUY, round_lots * ROUND_LOT, self._orders.price(-bps_under_close))
