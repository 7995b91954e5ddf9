"""Reading the protobuf feed."""

from collections.abc import Iterator
from decimal import Decimal

from openbell.domain.terms import Session, Side, State
from openbell.sdk.client import requests, types
from openbell.sdk.client.frame_stream import FrameStream
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe, Update


class FeedReader:
    def __init__(self, address: str, symbols: list[str], timeout: float) -> None:
        self._stream = FrameStream(address, timeout)
        self._stream.send(Subscribe(symbols=[requests.code("symbol", each) for each in symbols]))

    def updates(self) -> Iterator[Update]:
        while True:
            yield from self._stream.expect(FeedFrame).updates

    def close(self) -> None:
        self._stream.close()


def read_snapshot(symbol: str, updates: Iterator[Update]) -> types.Book:
    """The book from the snapshot that starts a subscription to this one symbol."""
    state, session = State.TRADING, Session.CLOSED
    sides: dict[int, list[types.Resting]] = {Side.BUY: [], Side.SELL: []}
    while not (update := next(updates)).HasField("snapshot_end"):
        if update.HasField("state"):
            state = State(update.state.state)
        elif update.HasField("session"):
            session = Session(update.session.session)
        elif update.HasField("added"):
            added = update.added
            sides[added.side].append(
                types.Resting(id=None, ref=added.ref, price=Decimal(added.price), size=added.size)
            )
    return types.Book(
        symbol=requests.code("symbol", symbol),
        state=state.name.lower(),
        session=session.name.lower(),
        bids=tuple(sorted(sides[Side.BUY], key=lambda order: -order.price)),
        asks=tuple(sorted(sides[Side.SELL], key=lambda order: order.price)),
    )
