"""All that matching knows about one symbol."""

from typing import final

from openbell.domain.commands import ListSymbol
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Side, State
from openbell.matching.core.book import Ladder, Order
from openbell.matching.core.price_window import PriceWindow


@final
class Market:
    def __init__(self, listing: ListSymbol) -> None:
        self.listing = listing
        self.symbol = listing.symbol
        self.bids = Ladder(Side.BUY)
        self.asks = Ladder(Side.SELL)
        self.state = State.TRADING
        self.reopens_at = 0
        self.waiting: dict[int, Order] = {}  # For the Halt Cross, by ref, oldest first.
        self.last_sale = NO_PRICE
        self.window = PriceWindow()

    def ladder(self, side: Side) -> Ladder:
        return self.bids if side is Side.BUY else self.asks

    def contra(self, side: Side) -> Ladder:
        """The ladder that an order on this side trades against."""
        return self.asks if side is Side.BUY else self.bids
