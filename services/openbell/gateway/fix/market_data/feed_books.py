"""The books of the symbols that FIX clients want, kept up from the protobuf feed. It has no I/O."""

from typing import Protocol

from openbell.domain.times import SECOND
from openbell.protocols.native.feed_book import FeedBook, FeedOrder
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1.feed_pb2 import Cursor, FeedFrame, Subscribe, Update

KEEP_NS = 5 * SECOND
"""How long a book outlasts its last user, so that a client that polls costs only one snapshot."""

STALE_NS = 5 * SECOND
"""How long a book may go without the feed before its listeners are told that there is none."""


class BookListener(Protocol):
    def on_book(self, book: FeedBook | None) -> None:
        """The book has been rebuilt, or with None lost."""

    def on_update(self, kind: str, update: Update, orders: list[FeedOrder]) -> None:
        """The book has applied the update, which changed these orders."""


class _WantedSymbol:
    def __init__(self) -> None:
        self.users = 0
        self.unused_since = 0
        self.listeners: dict[BookListener, None] = {}
        self.book: FeedBook | None = None
        self.lost_at: int | None = None  # When the book stopped being current.
        self.withdrawn = False  # Whether its listeners have been told that there is no book.
        self.loading: FeedBook | None = None  # A snapshot that has begun.

    def set_book(self, book: FeedBook | None) -> None:
        self.book, self.lost_at, self.withdrawn = book, None, False
        for listener in self.listeners:
            listener.on_book(book)

    def withdraw(self) -> None:
        """The book is kept, since the feed may yet resume from it."""
        if not self.withdrawn:
            self.withdrawn = True
            for listener in self.listeners:
                listener.on_book(None)

    def resume(self) -> None:
        self.lost_at = None
        if self.withdrawn:
            self.set_book(self.book)


class FeedBooks:
    def __init__(self) -> None:
        self.wanted: dict[str, _WantedSymbol] = {}
        self.holds = 0
        self.live = False  # Whether the feed has answered on this connection.
        self._subscribed: dict[str, bool] = {}  # Whether each one's snapshot has ended.
        self._cursor: Cursor | None = None
        self._unsubscribed = False  # Whether a wanted symbol may be missing from `_subscribed`.

    def hold(self, symbol: str) -> None:
        if symbol not in self.wanted:
            self.wanted[symbol], self._unsubscribed = _WantedSymbol(), True
        self.wanted[symbol].users += 1
        self.holds += 1

    def release(self, symbol: str, now: int) -> None:
        wanted = self.wanted[symbol]
        wanted.users, wanted.unused_since = wanted.users - 1, now
        self.holds -= 1

    def current(self, symbol: str) -> FeedBook | None:
        wanted = self.wanted[symbol]
        return wanted.book if wanted.lost_at is None else None

    def first_frame(self) -> Subscribe:
        """It resumes if it can, so that no trade is missed."""
        if self._cursor is None or not self._subscribed or not all(self._subscribed.values()):
            self._cursor, self._subscribed = None, dict.fromkeys(self.wanted, False)
        self._unsubscribed = True
        return Subscribe(symbols=self._subscribed, after=self._cursor)

    def additions(self) -> Subscribe | None:
        if not self.live or not self._unsubscribed:
            return None
        self._unsubscribed = False
        new = [symbol for symbol in self.wanted if symbol not in self._subscribed]
        self._subscribed |= dict.fromkeys(new, False)
        return Subscribe(symbols=new) if new else None

    def expire(self, now: int) -> Subscribe | None:
        """Withdraws stale books, and drops unused ones. Returns what to tell the feed."""
        removed = []
        for symbol, wanted in list(self.wanted.items()):
            if wanted.lost_at is not None and now - wanted.lost_at >= STALE_NS:
                wanted.withdraw()
            loading = self.live and self._subscribed.get(symbol) is False
            if not wanted.users and now - wanted.unused_since >= KEEP_NS and not loading:
                del self.wanted[symbol]
                if self._subscribed.pop(symbol, None) is not None:
                    removed.append(symbol)
        return Subscribe(remove=removed) if removed else None

    def on_lost(self, last_heard: int) -> None:
        self.live = False
        for wanted in self.wanted.values():
            wanted.loading = None
            if wanted.book is not None and wanted.lost_at is None:
                wanted.lost_at = last_heard

    def on_frame(self, frame: FeedFrame) -> None:
        """After a BadFrame the connection must be closed. The next one starts from snapshots."""
        if frame.goodbye:
            raise BadFrame(frame.goodbye)
        self._cursor = None
        if not self.live:
            self.live = True
            for symbol in self._subscribed:
                self._subscribed[symbol] = frame.resumed
                if frame.resumed:
                    self.wanted[symbol].resume()
        for update in frame.updates:
            complete = self._subscribed.get(update.symbol)
            if complete:
                self._apply(self.wanted[update.symbol], update)
            elif complete is not None:
                self._load(self.wanted[update.symbol], update)
        if frame.HasField("cursor"):
            self._cursor = Cursor(stream=frame.cursor.stream, seq=frame.cursor.seq)

    def _apply(self, wanted: _WantedSymbol, update: Update) -> None:
        assert wanted.book is not None
        orders, kind = wanted.book.apply(update), update.WhichOneof("kind") or ""
        for listener in wanted.listeners:
            listener.on_update(kind, update, orders)

    def _load(self, wanted: _WantedSymbol, update: Update) -> None:
        """A snapshot begins with the session, and all its updates have one number.

        Any others were on their way when the symbol was last removed.
        """
        if update.HasField("session"):
            wanted.loading = FeedBook(update.symbol)
        elif wanted.loading is None or update.seq != wanted.loading.seq:
            return
        book = wanted.loading
        book.apply(update)
        if book.complete:
            self._subscribed[book.symbol], wanted.loading = True, None
            wanted.set_book(book)
