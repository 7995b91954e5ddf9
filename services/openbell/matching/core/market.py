"""All that matching knows about one symbol."""

from typing import final

from openbell.domain.away import AwayQuotes, best_for
from openbell.domain.commands import ListSymbol
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Side, State
from openbell.matching.core.book import Ladder
from openbell.matching.core.order import Order
from openbell.matching.core.price_window import PriceWindow


@final
class Market:
    def __init__(self, listing: ListSymbol, locate: int) -> None:
        self.listing = listing
        self.symbol = listing.symbol
        self.locate = locate
        self.bids = Ladder(Side.BUY)
        self.asks = Ladder(Side.SELL)
        self.away = AwayQuotes()
        self.state = State.TRADING
        self.reopens_at = 0
        self.waiting: dict[int, Order] = {}  # For the Halt Cross, by ref, oldest first.
        self.last_execution = NO_PRICE  # Here.
        self.last_sale = NO_PRICE  # On any market.
        self.window = PriceWindow()

    def ladder(self, side: Side) -> Ladder:
        return self.bids if side is Side.BUY else self.asks

    def contra(self, side: Side) -> Ladder:
        """The ladder that an order on this side trades against."""
        return self.asks if side is Side.BUY else self.bids

    def national_price(self, taker: Side) -> int:
        """The NBO for a buy, and the NBB for a sell. We have a quote only while trading."""
        ours = self.contra(taker).quote() if self.state is State.TRADING else NO_PRICE
        return best_for(taker, ours, self.away.price(taker))


@final
class Directory:
    """The markets by symbol, and by locate: their place in the list, which is quicker to follow."""

    def __init__(self) -> None:
        self.by_symbol: dict[str, Market] = {}
        self.by_locate: list[Market] = []

    def add(self, listing: ListSymbol) -> None:
        market = self.by_symbol[listing.symbol] = Market(listing, len(self.by_locate))
        self.by_locate.append(market)

    def of(self, order: Order) -> Market:
        return self.by_locate[order.locate]
