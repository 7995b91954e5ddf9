"""The protobuf feed's connections. Each has a subscription, then snapshots, then updates."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice

from openbell.domain.events import Event
from openbell.market_data import feed
from openbell.market_data.core.ticker import Board
from openbell.runtime.tcp import MAX_UNSENT_BYTES, Connection
from openbell.wire.frames import BadFrame, Deframer, framed, parse
from openbell.wire.public import Fields
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe

MAX_FRAME_BYTES = 1 << 20
PAGE_UPDATES = 1024


class Audience:
    """A turn has one page of one snapshot, so no book or crowd holds up the service for long."""

    def __init__(self, boards: Mapping[str, Board], drop: Callable[[BadFrame], None]) -> None:
        self.boards = boards
        self.drop = drop
        self.subscribers: list[Subscriber] = []  # Whoever had a page last is at the back.

    def publish(self, updates: list[tuple[str, int, Event]]) -> None:
        encoded: dict[frozenset[str], bytes] = {}
        for subscriber in list(self.subscribers):
            symbols = subscriber.symbols
            if symbols not in encoded:
                wanted = [each for each in updates if not symbols or each[0] in symbols]
                encoded[symbols] = feed.frames([feed.update(*each) for each in wanted])
            if encoded[symbols]:
                subscriber.send(encoded[symbols])

    def is_behind(self) -> bool:
        return any(each.wants_page() for each in self.subscribers)

    def turn(self) -> None:
        if subscriber := next((each for each in self.subscribers if each.wants_page()), None):
            self.subscribers.remove(subscriber)
            self.subscribers.append(subscriber)
            subscriber.send_page()


class Subscriber:
    def __init__(self, connection: Connection, audience: Audience) -> None:
        self.symbols: frozenset[str] = frozenset()  # Empty: every symbol.
        self._connection = connection
        self._audience = audience
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._snapshots: Iterator[Fields] | None = None
        self._behind_snapshots = bytearray()

    def on_data(self, data: bytes) -> None:
        self._deframer.feed(data)
        try:
            while not self._connection.closed and (frame := self._deframer.next()) is not None:
                if self in self._audience.subscribers:
                    raise BadFrame("a subscriber sends only one frame")
                self._subscribe(parse(Subscribe, frame))
        except BadFrame as error:
            self._audience.drop(error)
            self._hang_up(str(error))

    def on_close(self) -> None:
        if self in self._audience.subscribers:
            self._audience.subscribers.remove(self)
        self._snapshots, self._behind_snapshots = None, bytearray()

    def backlog(self) -> int:
        return len(self._connection.unsent) + len(self._behind_snapshots)

    def send(self, frames: bytes) -> None:
        if self._snapshots is None:
            self._connection.write(frames)
        elif self.backlog() > MAX_UNSENT_BYTES:
            self._hang_up("too many updates came while the snapshots were being read")
        else:
            self._behind_snapshots += frames

    def wants_page(self) -> bool:
        return self._snapshots is not None and not self._connection.unsent

    def send_page(self) -> None:
        page = list(islice(self._snapshots or (), PAGE_UPDATES))
        frames = feed.frames(page)
        if len(page) < PAGE_UPDATES:
            frames += self._behind_snapshots
            self._snapshots, self._behind_snapshots = None, bytearray()
        self._connection.write(frames)

    def _subscribe(self, request: Subscribe) -> None:
        boards = self._audience.boards
        for symbol in dict.fromkeys(request.symbols):
            if symbol not in boards:
                self._hang_up(f"{symbol[:16]!r} is not listed")
                return
        self._connection.greeted()
        self.symbols = frozenset(request.symbols)
        self._snapshots = chain(*[feed.snapshot(boards[s]) for s in sorted(self.symbols or boards)])
        self._audience.subscribers.append(self)

    def _hang_up(self, why: str) -> None:
        self._connection.hang_up(framed(FeedFrame(goodbye=why)))
