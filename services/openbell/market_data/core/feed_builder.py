"""Market-data's core: keeps each symbol's public state, and numbers the changes to it."""

from typing import Final, final

from openbell.domain.away import AwayQuotes, best_for
from openbell.domain.commands import Command
from openbell.domain.events import (
    Accepted,
    AwayPrinted,
    AwayQuoted,
    Cancelled,
    Event,
    FlashEnded,
    Imbalance,
    Listed,
    Marked,
    OrderAdded,
    OrderReduced,
    RouteCompleted,
    Routed,
    SessionChanged,
    StateChanged,
    Traded,
)
from openbell.domain.follower import Follower
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import HOME, Mark, Session, Side, State
from openbell.market_data.core.display import DisplayedBook
from openbell.market_data.core.venues import Venues

_FOLLOWS: Final[list[type[Event]]] = [
    Accepted,
    OrderAdded,
    OrderReduced,
    Cancelled,
    FlashEnded,
    Traded,
    StateChanged,
    Imbalance,
    Listed,
    Marked,
    SessionChanged,
    AwayQuoted,
    AwayPrinted,
    Routed,
    RouteCompleted,
]


@final
class TopOfBook(Event):
    def __init__(self, time: int, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.time = time
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size

    def terms(self) -> tuple[int, int, int, int]:
        return self.bid, self.bid_size, self.ask, self.ask_size


@final
class PublicBook:
    """One symbol."""

    def __init__(self, listed: Listed, session: SessionChanged) -> None:
        self.symbol = listed.symbol
        self.seq = 0
        self.time = listed.time
        self.display = DisplayedBook()
        self.status = StateChanged(listed.time, listed.symbol, State.TRADING)
        self.session = session
        self.indicator: Imbalance | None = None
        self.quote = TopOfBook(listed.time, NO_PRICE, 0, NO_PRICE, 0)
        self.prior_close = listed.prior_close
        self.away = AwayQuotes()
        self.forget_yesterday()

    def forget_yesterday(self) -> None:
        self.last_sale = NO_PRICE  # On any market.
        self.official_open = NO_PRICE  # Our first trade in regular hours.
        self.official_close = NO_PRICE
        self.volume = 0  # Here.

    def national_bid(self) -> int:
        return best_for(Side.SELL, self.quote.bid, self.away.price(Side.SELL))

    def national_ask(self) -> int:
        return best_for(Side.BUY, self.quote.ask, self.away.price(Side.BUY))


@final
class FeedBuilder(Follower):
    def __init__(self) -> None:
        super().__init__("market-data", _FOLLOWS)
        self.venues = Venues()
        self.boards: dict[str, PublicBook] = {}
        self.updates: list[tuple[str, int, Event]] = []  # The last record's: symbol, number, what.
        self.changed: set[str] = set()  # Symbols whose prices the shell has yet to publish.
        self._touched: dict[str, PublicBook] = {}
        self._session = SessionChanged(0, Session.CLOSED, 0)

    def apply(self, events: list[Event]) -> None:
        self.updates = []
        super().apply(events)

    def on_event(self, event: Event) -> None:
        if isinstance(event, Accepted):
            if event.display_size:
                self._show(
                    OrderAdded(
                        event.time,
                        event.symbol,
                        event.ref,
                        event.side,
                        event.price,
                        event.display_size,
                    )
                )
        elif isinstance(event, Cancelled):
            if event.display_size:
                self._unshow(OrderReduced(event.time, event.symbol, event.ref, event.display_size))
        elif isinstance(event, OrderAdded):
            self._show(event)
        elif isinstance(event, OrderReduced):
            self._unshow(event)
        elif isinstance(event, FlashEnded):
            if event.ref:
                self._post(event.symbol, event.time, event).display.end_flash(event.ref)
        elif isinstance(event, Traded):
            self._traded(event)
        elif isinstance(event, StateChanged):
            board = self._post(event.symbol, event.time, event)
            board.status = event
            board.indicator = None
        elif isinstance(event, Imbalance):
            self._post(event.symbol, event.time, event).indicator = event
        elif isinstance(event, Listed):
            board = self.boards.setdefault(event.symbol, PublicBook(event, self._session))
            board.prior_close = event.prior_close
            self.changed.add(event.symbol)
        elif isinstance(event, Marked):
            self._marked(event)
        elif isinstance(event, SessionChanged):
            self._session_changed(event)
        else:
            self._on_away_event(event)

    def reactions(self) -> list[Command]:
        return self.venues.answers()

    def on_record_end(self) -> None:
        """Quote once per record: the prices in the middle of a sweep were never there to hit."""
        for board in list(self._touched.values()):
            quote = _quote(board)
            if quote.terms() != board.quote.terms():
                board.quote = quote
                self._post(board.symbol, board.time, quote)
                self.changed.add(board.symbol)
        self._touched.clear()

    def _marked(self, marked: Marked) -> None:
        board = self.boards[marked.symbol]
        if marked.mark is Mark.PRIOR_CLOSE:
            board.prior_close = marked.price
        else:
            board.official_close = marked.price
        self.changed.add(marked.symbol)

    def _session_changed(self, change: SessionChanged) -> None:
        new_day = self._session.session is Session.CLOSED and change.session is not Session.CLOSED
        self._session = change
        for symbol in self.boards:
            board = self._post(symbol, change.time, change)
            board.session = change
            board.indicator = None
            if new_day:
                board.forget_yesterday()
                self.changed.add(symbol)

    def _on_away_event(self, event: Event) -> None:
        if isinstance(event, AwayQuoted):
            self.boards[event.symbol].away.set(event)
            self.venues.quoted(event)
            self.changed.add(event.symbol)
        elif isinstance(event, AwayPrinted):
            self._sold(event.symbol, event.price)
        elif isinstance(event, Routed):
            self.venues.routed(event)
        elif isinstance(event, RouteCompleted):
            self.venues.returned(event)

    def _show(self, shown: OrderAdded) -> None:
        self._post(shown.symbol, shown.time, shown).display.add(shown)

    def _unshow(self, unshown: OrderReduced) -> None:
        self._post(unshown.symbol, unshown.time, unshown).display.reduce(unshown.ref, unshown.size)

    def _sold(self, symbol: str, price: int) -> None:
        self.boards[symbol].last_sale = price
        self.changed.add(symbol)

    def _traded(self, trade: Traded) -> None:
        self._sold(trade.symbol, trade.price)
        if trade.venue != HOME:
            return
        board = self._post(trade.symbol, trade.time, trade)
        board.volume += trade.size
        if board.official_open == NO_PRICE and self._session.session is Session.REGULAR:
            board.official_open = trade.price
        if trade.buy_display_ref:
            board.display.reduce(trade.buy_display_ref, trade.size)
        if trade.sell_display_ref:
            board.display.reduce(trade.sell_display_ref, trade.size)

    def _post(self, symbol: str, time: int, update: Event) -> PublicBook:
        board = self._touched[symbol] = self.boards[symbol]
        board.seq += 1
        board.time = time
        self.updates.append((symbol, board.seq, update))
        return board


def _quote(board: PublicBook) -> TopOfBook:
    if board.status.state is not State.TRADING:
        return TopOfBook(board.time, NO_PRICE, 0, NO_PRICE, 0)
    bid, bid_size = board.display.bids.quote()
    ask, ask_size = board.display.asks.quote()
    return TopOfBook(board.time, bid, bid_size, ask, ask_size)
