"""Applies one shard's events to the public books, and hands each change to the two feeds.

The protobuf feed is encoded only for a subscriber, so its changes are numbered and left in the
update log. ITCH is always encoded, and its encoder reads the book, so it is called at each change.

A repricing or a triggered stop needs no handling: what it displays comes as OrderReduced and
OrderAdded.

Ignored events: BarrierRound, BookEnd, CancelDetail, IndexChanged, KillSwitched, MassCancelled,
NoteJournaled, OrderFlashed, OrderReplaced, OrderRepriced, PositionSet, RequestRejected,
ReserveRefilled, RestingOrder, Settled, StartOfDay, StopTriggered.
"""

from typing import Final, final

from mypy_extensions import i64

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
from openbell.market_data.core.displayed_orders import NO_ROW
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.market_data.core.public_book import DEFAULT_RULES, PublicBook, RoundLotChanged
from openbell.market_data.core.update_log import UpdateLog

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
    def __init__(self, itch: ItchEncoder | None = None, log: UpdateLog | None = None) -> None:
        """All shards share one `itch` and one `log`.

        With no `itch`, no ITCH is written. With no `log`, only the last batch's updates are kept.
        """
        super().__init__("market-data", MARKET_DATA_EVENTS)
        self.books: dict[str, PublicBook] = {}
        self.log = log or UpdateLog(0)
        self.requoted: list[PublicBook] = []  # The books whose quotes the last batch changed.
        self.changed: set[str] = set()  # Symbols whose reference prices are not yet published.
        self._itch = itch
        self._venues = AwayVenues()
        self._updated: list[PublicBook] = []  # The books that this batch has updated.
        self._session = SessionChanged(0, Session.CLOSED, 0)
        self._rules = DEFAULT_RULES
        # Today's, for a symbol that is listed later.
        self._breaker_levels: BreakerLevelsSet | None = None
        self._breaker_trip: BreakerTripped | None = None

    def apply(self, events: list[EngineEvent]) -> None:
        self.log.mark_published()
        super().apply(events)

    def on_event(self, event: EngineEvent) -> None:
        if isinstance(event, OrderAccepted):
            if size := event.display_size:
                book = self._updating(event.symbol, event.time)
                self._add(book, event.ref, event.side is Side.BUY, event.price, size, False, "")
        elif isinstance(event, OrderCancelled):
            if size := event.display_size:
                self._reduce(self._updating(event.symbol, event.time), event.ref, size)
        elif isinstance(event, Traded):
            self._set_last_sale(event.symbol, event.price)
            if event.venue == HOME:
                self._on_trade(event)
        elif isinstance(event, OrderAdded):
            book, buy = self._updating(event.symbol, event.time), event.side is Side.BUY
            self._add(book, event.ref, buy, event.price, event.size, event.flash, event.firm)
        elif isinstance(event, OrderReduced):
            self._reduce(self._updating(event.symbol, event.time), event.ref, event.size)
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
        self.requoted = []
        for book in self._updated:
            book.is_updated = False
            if book.requote():
                self.log.add_quote(book)
                self.requoted.append(book)
                self.changed.add(book.symbol)
        self._updated = []

    def _add(
        self, book: PublicBook, ref: i64, buy: bool, price: i64, size: i64, flash: bool, firm: str
    ) -> None:
        self.log.add_order(book, ref, buy, price, size, flash)
        row = book.add(ref, buy, price, size, flash, firm)
        if self._itch is not None:
            self._itch.on_add(book, row)

    def _reduce(self, book: PublicBook, ref: i64, size: i64) -> None:
        self.log.add_reduction(book, ref, size)
        row = book.reduce(ref, size)
        if self._itch is not None:
            self._itch.on_reduce(book, row, size)

    def _on_trade(self, trade: Traded) -> None:
        book = self._updating(trade.symbol, trade.time)
        self.log.add_sale(book, trade)
        book.last_trade = trade
        book.volume += trade.size
        if book.official_open == NO_PRICE and self._session.session is Session.REGULAR:
            book.official_open = trade.price
        buy = book.reduce(trade.buy_display_ref, trade.size) if trade.buy_display_ref else NO_ROW
        sell = book.reduce(trade.sell_display_ref, trade.size) if trade.sell_display_ref else NO_ROW
        if self._itch is not None:
            self._itch.on_trade(book, trade, buy, sell)

    def _on_rare_event(self, event: EngineEvent) -> None:
        itch = self._itch
        if isinstance(event, ImbalanceIndicator):
            book = self._updating(event.symbol, event.time)
            self.log.add_indicator(book, event)
            book.indicator = event
            if itch is not None:
                itch.on_imbalance(book, event)
        elif isinstance(event, Crossed):
            if itch is not None:
                itch.on_cross(event)
        elif isinstance(event, FlashEnded):
            if event.ref:
                self._notify(event.symbol, event.time, event).end_flash(event.ref)
                if itch is not None:
                    itch.on_flash_end(event)
        elif isinstance(event, StateChanged):
            self._notify(event.symbol, event.time, event).set_status(event)
            self.changed.add(event.symbol)
            if itch is not None:
                itch.on_state_change(event)
        elif isinstance(event, Listed):
            if event.symbol not in self.books:
                index = self.log.index_of(event.symbol)
                self.books[event.symbol] = PublicBook(event, self._session, index)
            book = self.books[event.symbol]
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
            self._notify(event.symbol, event.time, event).break_trade(event.match, event.size)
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
            self._notify(event.symbol, event.time, event).set_bands(event)
            self.changed.add(event.symbol)
        elif isinstance(event, LimitStateChanged):
            book = self._notify(event.symbol, event.time, event)
            book.limit_state = None if event.side is Side.NONE else event
        elif isinstance(event, AuctionCollarSet):
            self._notify(event.symbol, event.time, event).auction_collar = event
            if itch is not None:
                itch.on_auction_collar(event)
        elif isinstance(event, ShortSaleTestChanged):
            book = self.books[event.symbol]
            if event.active != (book.short_sale_test is not None):
                self._notify(event.symbol, event.time, event)
                self.changed.add(event.symbol)
            book.short_sale_test = event if event.active else None
            if itch is not None:
                itch.on_short_sale_test(event)
        elif isinstance(event, BreakerLevelsSet):
            self._breaker_levels = event
            for symbol in self.books:
                self._notify(symbol, event.time, event).breaker_levels = event
            if itch is not None:
                itch.on_breaker_levels(event)
        elif isinstance(event, BreakerTripped):
            self._breaker_trip = event
            for symbol in self.books:
                self._notify(symbol, event.time, event).breaker_trip = event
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
            self._notify(book.symbol, time, RoundLotChanged(time, size)).set_round_lot(size)
        self.changed.add(book.symbol)
        if self._itch is not None:
            self._itch.on_listing(time, book)

    def _on_session_change(self, change: SessionChanged) -> None:
        new_day = self._session.session is Session.CLOSED and change.session is not Session.CLOSED
        self._session = change
        if change.session is Session.CLOSED:
            self._breaker_levels, self._breaker_trip = None, None
        for symbol in self.books:
            book = self._notify(symbol, change.time, change)
            if new_day or book.bands is not None:
                self.changed.add(symbol)
            book.set_session(change)
            if new_day:
                book.start_day()

    def _set_last_sale(self, symbol: str, price: int) -> None:
        self.books[symbol].last_sale = price
        self.changed.add(symbol)

    def _notify(self, symbol: str, time: i64, change: EngineEvent) -> PublicBook:
        """Log one of the rarer changes. Returns the book that it is to be made in."""
        book = self._updating(symbol, time)
        self.log.add_notice(book, change)
        return book

    def _updating(self, symbol: str, time: i64) -> PublicBook:
        book = self.books[symbol]
        book.time = time
        if not book.is_updated:
            book.is_updated = True
            self._updated.append(book)
        return book
