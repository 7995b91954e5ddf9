"""The protobuf feed's connections.

A client sends one Subscribe frame. It gets a snapshot of each symbol, and then live updates. A
snapshot is sent a page at a time, as fast as the client reads, and updates queue behind it.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice

from openbell.domain.events import EngineEvent
from openbell.infra.net.connection import MAX_UNSENT_BYTES, Connection
from openbell.market_data import feed_encoder as feed
from openbell.market_data.core.public_book import PublicBook
from openbell.protocols.native.frames import BadFrame, Deframer, framed, parse
from openbell.protocols.native.values import Fields
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe

MAX_FRAME_BYTES = 128 << 10  # 13,000 of the longest symbols.
PAGE_UPDATES = 1024
# The memory that an unsent snapshot holds: a reference to each order, and more for each symbol.
_ORDER_BYTES = 8
_BOOK_BYTES = 1024


def goodbye(why: str) -> bytes:
    return framed(FeedFrame(goodbye=why))


class Subscribers:
    """Each poll sends one page of one snapshot, so no big book or rush of clients stalls it."""

    def __init__(self, books: Mapping[str, PublicBook], drop: Callable[[BadFrame], None]) -> None:
        self.books = books
        self.drop = drop
        self.subscribers: list[Subscriber] = []  # They take turns: the last served goes last.

    def publish(self, updates: list[tuple[str, int, EngineEvent]]) -> None:
        if not updates or not self.subscribers:
            return
        frames = _frames_by_list({each.symbols for each in self.subscribers}, updates)
        for subscriber in list(self.subscribers):
            if frames[subscriber.symbols]:
                subscriber.send(frames[subscriber.symbols])

    def is_behind(self) -> bool:
        return any(each.wants_page() for each in self.subscribers)

    def poll(self) -> None:
        if subscriber := next((each for each in self.subscribers if each.wants_page()), None):
            self.subscribers.remove(subscriber)
            self.subscribers.append(subscriber)
            subscriber.send_page()


def _frames_by_list(
    lists: set[frozenset[str]], updates: list[tuple[str, int, EngineEvent]]
) -> dict[frozenset[str], bytes]:
    """Each update is encoded once, however many different lists of symbols want it."""
    if len(lists) == 1:
        [symbols] = lists
        wanted = [feed.update(*each) for each in updates if not symbols or each[0] in symbols]
        return {symbols: feed.frames(wanted)}
    changed = frozenset(each[0] for each in updates)
    parts = {symbols: symbols & changed if symbols else changed for symbols in lists}
    needed = frozenset[str]().union(*parts.values())
    encoded = [(each[0], feed.encoded(feed.update(*each))) for each in updates if each[0] in needed]
    frames = {
        part: feed.frames_of([data for symbol, data in encoded if symbol in part])
        for part in set(parts.values())
    }
    return {symbols: frames[part] for symbols, part in parts.items()}


class Subscriber:
    def __init__(self, connection: Connection, all_subscribers: Subscribers) -> None:
        self.symbols: frozenset[str] = frozenset()  # Empty: every symbol.
        self._connection = connection
        self._all = all_subscribers
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._snapshots: Iterator[Fields] | None = None  # What is left to send of them.
        self._snapshot_bytes = 0
        self._queued_updates = bytearray()

    def on_data(self, data: bytes) -> None:
        self._deframer.feed(data)
        try:
            while not self._connection.closed and (frame := self._deframer.next()) is not None:
                if self in self._all.subscribers:
                    raise BadFrame("a subscriber sends only one frame")
                self._subscribe(parse(Subscribe, frame))
        except BadFrame as error:
            self._all.drop(BadFrame(f"{self._connection.describe()}: {error}"))
            self._hang_up(str(error))
        self._declare_memory()

    def on_close(self) -> None:
        if self in self._all.subscribers:
            self._all.subscribers.remove(self)
        self._end_snapshots()

    def backlog(self) -> int:
        return len(self._connection.unsent) + len(self._queued_updates)

    def send(self, frames: bytes) -> None:
        if self._snapshots is None:
            self._connection.write(frames)
        elif self.backlog() > MAX_UNSENT_BYTES:
            self._hang_up("too many updates came while the snapshots were being read")
        else:
            self._queued_updates += frames
            self._declare_memory()

    def wants_page(self) -> bool:
        return self._snapshots is not None and not self._connection.unsent

    def send_page(self) -> None:
        page = list(islice(self._snapshots or (), PAGE_UPDATES))
        frames = feed.frames(page)
        if len(page) < PAGE_UPDATES:
            frames += self._queued_updates
            self._end_snapshots()
        self._snapshot_bytes = max(self._snapshot_bytes - _ORDER_BYTES * len(page), 0)
        self._declare_memory()
        self._connection.write(frames)

    def _end_snapshots(self) -> None:
        self._snapshots, self._snapshot_bytes, self._queued_updates = None, 0, bytearray()

    def _declare_memory(self) -> None:
        """Charge what this client makes us hold to the budget that all connections share."""
        kept = self._deframer.size() + self._snapshot_bytes + len(self._queued_updates)
        self._connection.keep(kept)

    def _subscribe(self, request: Subscribe) -> None:
        books = self._all.books
        for symbol in dict.fromkeys(request.symbols):
            if symbol not in books:
                self._hang_up(f"{symbol[:16]!r} is not listed")
                return
        if rejection := self._connection.admit():
            self._hang_up(rejection)
            return
        # The books' own strings, so that a long list costs no copy of each.
        self.symbols = frozenset(books[symbol].symbol for symbol in request.symbols)
        wanted = [books[symbol] for symbol in sorted(self.symbols or books)]
        self._snapshots = chain(*map(feed.snapshot, wanted))
        orders = sum(len(book.orders) for book in wanted)
        self._snapshot_bytes = _ORDER_BYTES * orders + _BOOK_BYTES * len(wanted)
        self._connection.spend(self._snapshot_bytes // _ORDER_BYTES)
        self._all.subscribers.append(self)

    def _hang_up(self, why: str) -> None:
        self._connection.hang_up(goodbye(why))
