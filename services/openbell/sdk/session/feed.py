"""The feed session: resuming from a cursor, the live books, and the steps of a stream."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from openbell.errors import ConnectionLost, InputError
from openbell.protocols.native.feed_book import FeedBook
from openbell.protocols.native.frames import BadFrame, parse
from openbell.protocols.native.values import Fields
from openbell.sdk.client import requests
from openbell.sdk.client.feed import to_depth, to_public_book
from openbell.sdk.client.reports import MARKET_WIDE, NOTICES, to_datetime, to_public_event
from openbell.sdk.client.types import Book, Depth, Event, Gap, Quote
from openbell.sdk.net.frame_stream import goodbye_error
from openbell.sdk.session import calls
from openbell.sdk.session.link import Link, Options, Steps, Wait, quiet_until
from openbell.sdk.session.orders import OrderSession
from openbell.wire.v1.feed_pb2 import Cursor, FeedFrame, Subscribe, Update

MAX_UNREAD_UPDATES = 10_000
"""Beyond this the rest wait at the server, which in the end cuts us off. We then resume."""

READ_EVERY_SECONDS = 0.005
"""Even while updates are waiting, so that the account's fills do not queue behind them."""


class _Snapshots(NamedTuple):
    updates: list[Update]
    why: str  # Empty for the first.


class FeedSession(Link):
    """Updates are applied as their events are taken, so a book is never ahead of the program."""

    port = "feed"

    def __init__(self, options: Options, symbols: str | Iterable[str] | None) -> None:
        super().__init__(options)
        self.symbols = _checked(symbols)
        self._books: dict[str, FeedBook] = {}
        self._quotes: dict[str, Quote] = {}
        self._waited_for_until = self.clock() + options.idle_seconds
        self._cursor: Cursor | None = None
        self._unread: deque[Update | _Snapshots] = deque()
        self._events: deque[Event] = deque()  # Those of the last snapshots.
        self._arriving: _Snapshots | None = None
        self._is_first_frame = True
        self._why_not_resumed = ""
        self._read_at = 0.0

    def wants_data(self) -> bool:
        return len(self._unread) < MAX_UNREAD_UPDATES

    def subscribe(self, orders: OrderSession) -> Steps[None]:
        """Waits for the first snapshots, and applies them."""
        yield from calls.log_in(orders)
        started = self.clock()
        while not self.was_up:
            yield Wait([self], self.deadline(started, owed=False))
        if not self._books and self._unread and isinstance(first := self._unread[0], _Snapshots):
            self._unread.popleft()
            self._start_books(first)

    def is_subscribing(self) -> bool:
        """Only for a few seconds, so that a feed that is down does not keep orders waiting."""
        return not self.was_up and self.error is None and self.clock() < self._waited_for_until

    def wait_while_subscribing(self) -> Steps[None]:
        while self.is_subscribing():
            yield Wait([self], self._waited_for_until)

    def book(self, symbol: str) -> Book:
        return to_public_book(self._book_of(symbol))

    def depth(self, symbol: str, levels: int) -> Depth:
        if isinstance(levels, bool) or not isinstance(levels, int) or levels < 1:
            raise InputError(f"levels must be a whole number of 1 or more, not {levels!r}")
        return to_depth(self._book_of(symbol), levels)

    def quote(self, symbol: str) -> Quote:
        book = self._book_of(symbol)
        if book.symbol in self._quotes:
            return self._quotes[book.symbol]
        time = to_datetime(book.time)  # It was listed just now.
        return Quote(time=time, symbol=book.symbol, bid=None, bid_size=0, ask=None, ask_size=0)

    def next_event(self, orders: OrderSession, seconds: float) -> Steps[Event | None]:
        """None after `seconds` without one, or once the stream is closed."""
        links, started, has_read = [orders, self], self.clock(), False
        if started - self._read_at > READ_EVERY_SECONDS:
            has_read, self._read_at = True, started
            yield Wait(links, started)
        while not self.closed:
            if orders.inbox.has_spare() and not self._events:
                return orders.inbox.take_one()
            if (event := self._take_event(skip_notices=orders.watch)) is not None:
                return event
            until = calls.watch_for_outage(orders, lambda: quiet_until(links, started, seconds))
            if has_read and self.clock() >= until:
                break
            yield Wait(links, until)
            has_read, self._read_at = True, self.clock()
        return None

    def _book_of(self, symbol: str) -> FeedBook:
        if (book := self._books.get(requests.code("symbol", symbol))) is None:
            raise InputError(f"the stream has no book of {symbol!r}")
        return book

    def _on_open(self, credentials: Fields) -> None:
        subscribe = Subscribe(symbols=self.symbols, **credentials)
        subscribe.heartbeat_ms = round(self.options.idle_seconds * 1000)
        if self._cursor is not None:
            subscribe.after.CopyFrom(self._cursor)
        self._is_first_frame, self._arriving = True, None
        self._write(subscribe)

    def _on_frame(self, data: bytes) -> None:
        frame = parse(FeedFrame, data)
        if frame.goodbye:
            return (self.end if frame.refused else self.lost)(goodbye_error(frame, InputError))
        if self._is_first_frame and not frame.resumed:
            self._why_not_resumed = frame.not_resumed or self._why_not_resumed
            why = self._why_not_resumed or "the feed could not be resumed"
            self._cursor, self._arriving = None, _Snapshots([], why if self.was_up else "")
        self._is_first_frame = False
        if frame.updates:
            self.progress_at = self.clock()
        (self._unread if self._arriving is None else self._arriving.updates).extend(frame.updates)
        if frame.HasField("cursor"):
            self._cursor = frame.cursor
            if self._arriving is not None:
                self._unread.append(self._arriving)
                self._arriving, self._why_not_resumed = None, ""
            if not self.up:
                self._come_up()
        return None

    def _take_event(self, skip_notices: bool) -> Event | None:
        """A client that watches gets the notices with its reports."""
        while self._unread and not self._events:
            item = self._unread.popleft()
            try:
                if isinstance(item, _Snapshots):
                    self._start_books(item)
                elif (event := self._apply(item, skip_notices)) is not None:
                    return event
            except BadFrame as error:
                self._unread.clear()
                self._cursor, self._why_not_resumed = None, str(error)
                self.lost(ConnectionLost(f"the feed from {self.address} is faulty: {error}"))
        return self._events.popleft() if self._events else None

    def _start_books(self, snapshots: _Snapshots) -> None:
        self._books, self._quotes = {}, {}
        if snapshots.why:
            time = to_datetime(max((each.time_ns for each in snapshots.updates), default=0))
            self._events.append(Gap(time=time, symbol="", source="feed", detail=snapshots.why))
        self._events += filter(None, (self._apply(each, False) for each in snapshots.updates))

    def _apply(self, update: Update, skip_notices: bool) -> Event | None:
        symbol, kind = update.symbol, update.WhichOneof("kind")
        if symbol not in self._books:
            self._books[symbol] = FeedBook(symbol)
        self._books[symbol].apply(update)
        if skip_notices and kind in NOTICES:
            return None
        # The feed repeats these for each symbol.
        if kind in MARKET_WIDE and symbol != next(iter(self._books)):
            return None
        if isinstance(event := to_public_event(update), Quote):
            self._quotes[symbol] = event
        return event


def _checked(symbols: str | Iterable[str] | None) -> list[str]:
    """Empty for every symbol."""
    if symbols is None:
        return []
    if not isinstance(symbols, Iterable):
        raise InputError(f"symbols must be a symbol or a list of them, not {symbols!r}")
    given = [symbols] if isinstance(symbols, str) else symbols
    return list(dict.fromkeys(requests.code("symbol", each) for each in given))
