"""Applies one shard's events to the public books, and hands each change to the two feeds.

The protobuf feed is encoded only if someone subscribes, so its changes are numbered and left in
`updates`. ITCH is always encoded, and its encoder reads the book, so it is called at each change.

Ignored events: BarrierRound, BookEnd, CancelDetail, KillSwitched, OrderFlashed, OrderReplaced,
OrderRepriced, RequestRejected, RestingOrder, RulesSet, Settled, StartOfDay.
"""

from typing import Final, final

from openbell.domain.commands import Command
from openbell.domain.events import (
    AwayPrinted,
    AwayQuoted,
    Crossed,
    EngineEvent,
    FlashEnded,
    ImbalanceIndicator,
    Listed,
    Marked,
    OrderAccepted,
    OrderAdded,
    OrderCancelled,
    OrderReduced,
    OrderRouted,
    RouteCompleted,
    SessionChanged,
    StateChanged,
    Traded,
)
from openbell.domain.follower import Follower
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import HOME, Mark, Session
from openbell.market_data.core.away_venues import AwayVenues
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.market_data.core.public_book import PublicBook

MARKET_DATA_EVENTS: Final[list[type[EngineEvent]]] = [
    OrderAccepted,
    AwayPrinted,
    AwayQuoted,
    OrderCancelled,
    Crossed,
    FlashEnded,
    ImbalanceIndicator,
    Listed,
    Marked,
    OrderAdded,
    OrderReduced,
    RouteCompleted,
    OrderRouted,
    SessionChanged,
    StateChanged,
    Traded,
]


@final
class FeedBuilder(Follower):
    def __init__(self, itch: ItchEncoder | None = None) -> None:
        """All shards share one `itch`. With none, no ITCH is written."""
        super().__init__("market-data", MARKET_DATA_EVENTS)
        self.books: dict[str, PublicBook] = {}
        # The last batch's: symbol, seq, change.
        self.updates: list[tuple[str, int, EngineEvent]] = []
        self.changed: set[str] = set()  # Symbols whose reference prices are not yet published.
        self._itch = itch
        self._venues = AwayVenues()
        self._to_quote: dict[str, PublicBook] = {}  # The books that this batch has updated.
        self._session = SessionChanged(0, Session.CLOSED, 0)

    def apply(self, events: list[EngineEvent]) -> None:
        self.updates = []
        super().apply(events)

    def on_event(self, event: EngineEvent) -> None:
        if isinstance(event, OrderAccepted):
            if size := event.display_size:
                self._add(
                    OrderAdded(event.time, event.symbol, event.ref, event.side, event.price, size)
                )
        elif isinstance(event, OrderCancelled):
            if event.display_size:
                self._reduce(OrderReduced(event.time, event.symbol, event.ref, event.display_size))
        elif isinstance(event, OrderAdded):
            self._add(event)
        elif isinstance(event, OrderReduced):
            self._reduce(event)
        elif isinstance(event, Traded):
            self._set_last_sale(event.symbol, event.price)
            if event.venue == HOME:
                self._on_trade(event)
        elif isinstance(event, AwayQuoted):
            self.books[event.symbol].away.set(event)
            self._venues.on_quote(event)
            self.changed.add(event.symbol)
        elif isinstance(event, AwayPrinted):
            self._set_last_sale(event.symbol, event.price)
        elif isinstance(event, OrderRouted):
            self._venues.on_route(event)
        elif isinstance(event, RouteCompleted):
            self._venues.on_route_completed(event)
        else:
            self._on_rare_event(event)

    def reactions(self) -> list[Command]:
        return self._venues.take_answers()

    def on_record_end(self) -> None:
        """Quote once for a record: nobody could trade at the prices in the middle of a sweep."""
        for book in list(self._to_quote.values()):
            quote = book.current_quote()
            if quote.terms() != book.quote.terms():
                book.quote = quote
                self._record_update(book.symbol, book.time, quote)
                self.changed.add(book.symbol)
        self._to_quote.clear()

    def _add(self, order: OrderAdded) -> None:
        self._record_update(order.symbol, order.time, order).add(order)
        if self._itch is not None:
            self._itch.on_add(order)

    def _reduce(self, change: OrderReduced) -> None:
        book = self._record_update(change.symbol, change.time, change)
        order = book.reduce(change.ref, change.size)
        if self._itch is not None:
            self._itch.on_reduce(change, order)

    def _on_trade(self, trade: Traded) -> None:
        book = self._record_update(trade.symbol, trade.time, trade)
        book.volume += trade.size
        if book.official_open == NO_PRICE and self._session.session is Session.REGULAR:
            book.official_open = trade.price
        buy = book.reduce(trade.buy_display_ref, trade.size) if trade.buy_display_ref else None
        sell = book.reduce(trade.sell_display_ref, trade.size) if trade.sell_display_ref else None
        if self._itch is not None:
            self._itch.on_trade(trade, buy, sell)

    def _on_rare_event(self, event: EngineEvent) -> None:
        itch = self._itch
        if isinstance(event, ImbalanceIndicator):
            self._record_update(event.symbol, event.time, event).indicator = event
            if itch is not None:
                itch.on_imbalance(event)
        elif isinstance(event, Crossed):
            if itch is not None:
                itch.on_cross(event)
        elif isinstance(event, FlashEnded):
            if event.ref:
                self._record_update(event.symbol, event.time, event).end_flash(event.ref)
                if itch is not None:
                    itch.on_flash_end(event)
        elif isinstance(event, StateChanged):
            book = self._record_update(event.symbol, event.time, event)
            book.status, book.indicator = event, None
            if itch is not None:
                itch.on_state_change(event)
        elif isinstance(event, Listed):
            book = self.books.setdefault(event.symbol, PublicBook(event, self._session))
            book.prior_close = event.prior_close
            self.changed.add(event.symbol)
            if itch is not None:
                itch.on_listing(event, book)
        elif isinstance(event, Marked):
            if event.mark is Mark.PRIOR_CLOSE:
                self.books[event.symbol].prior_close = event.price
            else:
                self.books[event.symbol].official_close = event.price
            self.changed.add(event.symbol)
        elif isinstance(event, SessionChanged):
            self._on_session_change(event)
            if itch is not None:
                itch.on_session_change(event)

    def _on_session_change(self, change: SessionChanged) -> None:
        new_day = self._session.session is Session.CLOSED and change.session is not Session.CLOSED
        self._session = change
        for symbol in self.books:
            book = self._record_update(symbol, change.time, change)
            book.session, book.indicator = change, None
            if new_day:
                book.start_day()
                self.changed.add(symbol)

    def _set_last_sale(self, symbol: str, price: int) -> None:
        self.books[symbol].last_sale = price
        self.changed.add(symbol)

    def _record_update(self, symbol: str, time: int, change: EngineEvent) -> PublicBook:
        """Number a change for the protobuf feed. Returns the book that it is to be made in."""
        book = self._to_quote[symbol] = self.books[symbol]
        book.seq += 1
        book.time = time
        self.updates.append((symbol, book.seq, change))
        return book
