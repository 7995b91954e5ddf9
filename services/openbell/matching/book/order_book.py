"""One symbol's order book, with its trading state, its prices and the other markets' quotes."""

from typing import final

from openbell.domain.away import AwayQuotes, best_for
from openbell.domain.commands import ListSymbol
from openbell.domain.events import Listed
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross, ShortSale, Side, State, StateReason
from openbell.matching.book.book_side import BookSide
from openbell.matching.book.order import BookOrder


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
        self.state_changes = 0  # A pause's timers carry this, so any later change outdates them.
        self.reopens_at = 0
        self.indicates_until = 0
        # The orders that wait beside the book for a cross: by ref, so oldest first.
        self.on_reopening: dict[int, BookOrder] = {}  # Those that came in a pause, and cannot rest.
        self.on_open: dict[int, BookOrder] = {}
        self.on_close: dict[int, BookOrder] = {}
        self.on_reference: dict[int, BookOrder] = {}
        self.prior_close = listing.prior_close
        self.round_lot = ROUND_LOT
        self.reset_daily_prices()
        # Each of these is set and saved by one rule, and read by others.
        self.reference = self.lower = self.upper = NO_PRICE  # The price bands, while there are any.
        self.limit_state = Side.NONE
        self.auction_reference = NO_PRICE  # In a pause whose reopening is collared.
        self.short_sale_test = False

    def set_round_lot(self, settings: RuleSettings) -> None:
        self.round_lot = settings.round_lot(self.prior_close)
        self.bids.set_round_lot(self.round_lot)
        self.asks.set_round_lot(self.round_lot)

    def set_bands(self, reference: int, lower: int, upper: int) -> None:
        self.reference, self.lower, self.upper = reference, lower, upper
        self.away.set_bands(lower, upper)

    def band(self, side: Side) -> int:
        """The worst price at which an order on this side may trade, or NO_PRICE."""
        return self.upper if side is Side.BUY else self.lower

    def reset_daily_prices(self) -> None:
        self.last_execution = NO_PRICE  # On this exchange.
        self.last_sale = NO_PRICE  # On any market.
        self.last_regular_sale = NO_PRICE
        self.official_close = NO_PRICE
        self.close_supplied = False  # By an operator.
        self.prior_close_supplied = False  # After the close, so it is meant for tomorrow.

    def tests(self, order: BookOrder) -> bool:
        """Whether the short sale price test applies to this order."""
        return self.short_sale_test and order.terms.short_sale is ShortSale.SHORT

    def awaits_open(self) -> bool:
        """Whether a circuit breaker has halted it until the next Opening Cross."""
        return self.state is State.HALTED and self.state_reason is StateReason.MARKET_WIDE

    def listed(self, time: int, revision: int) -> Listed:
        terms = self.listing
        elsewhere = terms.listed_elsewhere and revision > 1
        return Listed(
            time, self.symbol, self.prior_close, terms.guard, terms.sp500, elsewhere,
            terms.tier_1, terms.luld_exempt,
        )  # fmt: skip

    def enqueue(self, order: BookOrder) -> None:
        """Have an order wait beside the book for its cross."""
        self._auction_queue(order)[order.ref] = order

    def dequeue(self, order: BookOrder) -> None:
        queue = self._auction_queue(order)
        if queue:
            queue.pop(order.ref, None)

    def _auction_queue(self, order: BookOrder) -> dict[int, BookOrder]:
        cross = order.terms.cross
        if cross is Cross.NONE:
            return self.on_reopening
        if cross is Cross.REFERENCE:
            return self.on_reference
        return self.on_open if cross is Cross.OPEN else self.on_close

    def book_side(self, side: Side) -> BookSide:
        return self.bids if side is Side.BUY else self.asks

    def contra(self, side: Side) -> BookSide:
        """The side that an order on this side trades against."""
        return self.asks if side is Side.BUY else self.bids

    def quote(self, side: Side) -> int:
        """Our bid or offer. We have one only while trading."""
        return self.book_side(side).quote() if self.state is State.TRADING else NO_PRICE

    def national_price(self, taker: Side) -> int:
        """The national best offer for a buy, and the national best bid for a sell."""
        ours = self.quote(Side.SELL if taker is Side.BUY else Side.BUY)
        return best_for(taker, ours, self.away.price(taker))

    def unpegged_price(self, taker: Side) -> int:
        """Like `national_price`, but without pegged orders, and whatever the symbol's state."""
        return best_for(taker, self.contra(taker).unpegged_quote(), self.away.price(taker))


@final
class SymbolTable:
    """The books by symbol, and by locate: their place in the list, which is quicker to look up."""

    def __init__(self) -> None:
        self.by_symbol: dict[str, OrderBook] = {}
        self.by_locate: list[OrderBook] = []

    def add(self, listing: ListSymbol) -> OrderBook:
        book = self.by_symbol[listing.symbol] = OrderBook(listing, len(self.by_locate))
        self.by_locate.append(book)
        return book

    def of(self, order: BookOrder) -> OrderBook:
        return self.by_locate[order.locate]
