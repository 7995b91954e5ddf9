"""Applies one shard's events to the public books, and hands each change to the two feeds.

The protobuf feed is encoded only for a subscriber, so its changes are numbered and left in
`updates`. ITCH is always encoded, and its encoder reads the book, so it is called at each change.

A repricing or a triggered stop needs no handling: what it displays comes as OrderReduced and
OrderAdded.

Ignored events: BarrierRound, BookEnd, CancelDetail, IndexChanged, KillSwitched, MassCancelled,
NoteJournaled, OrderFlashed, OrderReplaced, OrderRepriced, PositionSet, RequestRejected,
ReserveRefilled, RestingOrder, Settled, StartOfDay, StopTriggered.
"""

from typing import Final, final

from openbell.domain.commands import Command
from openbell.domain.events import (
    AuctionCollarSet,
    AwayPrinted,
    AwayQuoted,
    BandsChanged,
    BreakerLevelsSet,
    BreakerTripped,
    Crossed,
    EngineEvent,
    FlashEnded,
    ImbalanceIndicator,
    LimitStateChanged,
    Listed,
    Marked,
    OrderAccepted,
    OrderAdded,
    OrderCancelled,
    OrderReduced,
    OrderRouted,
    RouteCompleted,
    RulesSet,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.follower import Follower
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import load_settings
from openbell.domain.terms import HOME, Mark, Session, Side
from openbell.market_data.core.away_venues import AwayVenues
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.market_data.core.public_book import DEFAULT_RULES, PublicBook, RoundLotChanged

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
    TradeBroken,
    RulesSet,
    BandsChanged,
    LimitStateChanged,
    AuctionCollarSet,
    ShortSaleTestChanged,
    BreakerLevelsSet,
    BreakerTripped,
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
        self._rules = DEFAULT_RULES
        # Today's, for a symbol that is listed later.
        self._breaker_levels: BreakerLevelsSet | None = None
        self._breaker_trip: BreakerTripped | None = None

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
        book.last_trade = trade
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
            self._record_update(event.symbol, event.time, event).set_status(event)
            self.changed.add(event.symbol)
            if itch is not None:
                itch.on_state_change(event)
        elif isinstance(event, Listed):
            book = self.books.setdefault(event.symbol, PublicBook(event, self._session))
            book.listing, book.prior_close = event, event.prior_close
            self._apply_rules(book, event.time)
        elif isinstance(event, Marked):
            if event.mark is Mark.PRIOR_CLOSE:
                self.books[event.symbol].prior_close = event.price
                self._apply_rules(self.books[event.symbol], event.time)
            else:
                self.books[event.symbol].official_close = event.price
            self.changed.add(event.symbol)
        elif isinstance(event, SessionChanged):
            self._on_session_change(event)
            if itch is not None:
                itch.on_session_change(event)
        elif isinstance(event, TradeBroken):
            self._record_update(event.symbol, event.time, event).break_trade(
                event.match, event.size
            )
            self._set_last_sale(event.symbol, event.last_sale)
            if itch is not None:
                itch.on_break(event)
        elif isinstance(event, RulesSet):
            self._on_rules(event)
        else:
            self._on_price_limit(event)

    def _on_price_limit(self, event: EngineEvent) -> None:
        itch = self._itch
        if isinstance(event, BandsChanged):
            self._record_update(event.symbol, event.time, event).set_bands(event)
            self.changed.add(event.symbol)
        elif isinstance(event, LimitStateChanged):
            book = self._record_update(event.symbol, event.time, event)
            book.limit_state = None if event.side is Side.NONE else event
        elif isinstance(event, AuctionCollarSet):
            self._record_update(event.symbol, event.time, event).auction_collar = event
            if itch is not None:
                itch.on_auction_collar(event)
        elif isinstance(event, ShortSaleTestChanged):
            book = self.books[event.symbol]
            if event.active != (book.short_sale_test is not None):
                self._record_update(event.symbol, event.time, event)
                self.changed.add(event.symbol)
            book.short_sale_test = event if event.active else None
            if itch is not None:
                itch.on_short_sale_test(event)
        elif isinstance(event, BreakerLevelsSet):
            self._breaker_levels = event
            for symbol in self.books:
                self._record_update(symbol, event.time, event).breaker_levels = event
            if itch is not None:
                itch.on_breaker_levels(event)
        elif isinstance(event, BreakerTripped):
            self._breaker_trip = event
            for symbol in self.books:
                self._record_update(symbol, event.time, event).breaker_trip = event
            if itch is not None:
                itch.on_breaker_trip(event)

    def _on_rules(self, event: RulesSet) -> None:
        self._rules = load_settings(event.rules, strict=False)
        for book in self.books.values():
            self._apply_rules(book, event.time)

    def _apply_rules(self, book: PublicBook, time: int) -> None:
        """Work out again what depends on the settings, the listing or the prior close."""
        book.rules = self._rules
        book.breaker_levels, book.breaker_trip = self._breaker_levels, self._breaker_trip
        size = self._rules.round_lot(book.prior_close)
        if size != book.round_lot:
            self._record_update(book.symbol, time, RoundLotChanged(time, size)).set_round_lot(size)
        self.changed.add(book.symbol)
        if self._itch is not None:
            self._itch.on_listing(time, book)

    def _on_session_change(self, change: SessionChanged) -> None:
        new_day = self._session.session is Session.CLOSED and change.session is not Session.CLOSED
        self._session = change
        if change.session is Session.CLOSED:
            self._breaker_levels, self._breaker_trip = None, None
        for symbol in self.books:
            book = self._record_update(symbol, change.time, change)
            if new_day or book.bands is not None:
                self.changed.add(symbol)
            book.set_session(change)
            if new_day:
                book.start_day()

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
