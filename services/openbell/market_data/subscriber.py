"""One connection to the protobuf feed: a subscription, then snapshots, then updates."""

from collections.abc import Callable, Mapping

from openbell.market_data import feed
from openbell.market_data.core.ticker import Board
from openbell.runtime.tcp import Connection
from openbell.wire.frames import BadFrame, Deframer, framed, parse
from openbell.wire.public import Fields
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe

MAX_FRAME_BYTES = 1 << 20


class Subscriber:
    def __init__(
        self,
        connection: Connection,
        boards: Mapping[str, Board],
        subscribers: set["Subscriber"],
        drop: Callable[[BadFrame], None],
    ) -> None:
        self._connection = connection
        self._boards = boards
        self._subscribers = subscribers
        self._drop = drop
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._symbols: frozenset[str] = frozenset()

    def on_data(self, data: bytes) -> None:
        self._deframer.feed(data)
        try:
            while not self._connection.closed and (frame := self._deframer.next()) is not None:
                if self in self._subscribers:
                    raise BadFrame("a subscriber sends only one frame")
                self._subscribe(parse(Subscribe, frame))
        except BadFrame as error:
            self._drop(error)
            self._hang_up(str(error))

    def on_close(self) -> None:
        self._subscribers.discard(self)

    def backlog(self) -> int:
        return len(self._connection.unsent)

    def send(self, updates: list[Fields]) -> None:
        if self._symbols:
            updates = [update for update in updates if update["symbol"] in self._symbols]
        for frame in feed.frames(updates):
            self._connection.write(frame)

    def _subscribe(self, request: Subscribe) -> None:
        for symbol in request.symbols:
            if symbol not in self._boards:
                self._hang_up(f"{symbol[:16]!r} is not listed")
                return
        self._connection.greeted()
        self._symbols = frozenset(request.symbols)
        self._subscribers.add(self)
        for symbol in sorted(self._symbols or self._boards):
            self.send(feed.snapshot(self._boards[symbol]))

    def _hang_up(self, why: str) -> None:
        self._connection.hang_up(framed(FeedFrame(goodbye=why)))
