"""All that matching knows about one symbol."""

from typing import final

from openbell.domain.away import AwayQuotes, best_for
from openbell.domain.commands import ListSymbol
from openbell.domain.events import Listed
from openbell.domain.orders import OrderTerms
from openbell.domain.price_window import PriceWindow
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, Side, State, StateReason, Tif
from openbell.matching.book.book_side import BookSide
from openbell.matching.book.order import Order


@final
class OrderBook:
    def __init__(self, listing: ListSymbol, locate: int) -> None:
        self.listing = listing
        self.symbol = listing.symbol
        self.locate = locate
        self.bids = BookSide(Side.BUY)
        self.asks = BookSide(Side.SELL)
        self.away = AwayQuotes()
        self.state = State.TRADING
        self.state_reason = StateReason.NONE
        self.state_changes = 0  # Tags a pause's timers, which any change outdates.
        self.reopens_at = 0
        self.indicates_until = 0
        self.cross_delayed_until = 0  # The Crossing Network's, by a crossed NBBO.
        # The orders that wait beside the book for a cross: by ref, so oldest first.
        self.waiting: dict[int, Order] = {}  # For the Halt Cross.
        self.on_open: dict[int, Order] = {}
        self.on_close: dict[int, Order] = {}
        self.network: dict[int, Order] = {}
        self.window = PriceWindow()
        self.prior_close = listing.prior_close
        self.forget_yesterday()

    def forget_yesterday(self) -> None:
        self.last_execution = NO_PRICE  # Here.
        self.last_sale = NO_PRICE  # On any market.
        self.last_regular_sale = NO_PRICE
        self.official_close = NO_PRICE
        self.close_supplied = False  # By an operator.
        self.prior_close_supplied = False  # After the close, so it is meant for tomorrow.

    def listed(self, time: int, revision: int) -> Listed:
        terms = self.listing
        elsewhere = terms.listed_elsewhere and revision > 1
        return Listed(time, self.symbol, self.prior_close, terms.guard, terms.sp500, elsewhere)

    def auction_queue(self, order: Order) -> dict[int, Order]:
        """Where the order waits if it is not on the book."""
        if order.tif is Tif.OPEN:
            return self.on_open
        if order.tif is Tif.CLOSE:
            return self.on_close
        return self.network if (OrderTerms(order.tif).cross is Cross.REFERENCE) else self.waiting

    def dequeue(self, order: Order) -> None:
        line = self.auction_queue(order)
        if line:
            line.pop(order.ref, None)

    def book_side(self, side: Side) -> BookSide:
        return self.bids if side is Side.BUY else self.asks

    def contra(self, side: Side) -> BookSide:
        """The ladder that an order on this side trades against."""
        return self.asks if side is Side.BUY else self.bids

    def quote(self, side: Side) -> int:
        """Our bid or offer. We have one only while trading."""
        return self.book_side(side).quote() if self.state is State.TRADING else NO_PRICE

    def national_price(self, taker: Side) -> int:
        """The NBO for a buy, and the NBB for a sell."""
        ours = self.quote(Side.SELL if taker is Side.BUY else Side.BUY)
        return best_for(taker, ours, self.away.price(taker))


@final
class SymbolTable:
    """The markets by symbol, and by locate: their place in the list, which is quicker to follow."""

    def __init__(self) -> None:
        self.by_symbol: dict[str, OrderBook] = {}
        self.by_locate: list[OrderBook] = []

    def add(self, listing: ListSymbol) -> OrderBook:
        book = self.by_symbol[listing.symbol] = OrderBook(listing, len(self.by_locate))
        self.by_locate.append(book)
        return book

    def of(self, order: Order) -> OrderBook:
        return self.by_locate[order.locate]
