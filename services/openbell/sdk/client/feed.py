"""Reading the protobuf feed."""

from collections.abc import Iterator
from decimal import Decimal

from openbell.domain.terms import Session, Side, State
from openbell.sdk.client import requests, types
from openbell.sdk.client.frame_stream import FrameStream
from openbell.sdk.client.reports import to_book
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
    state: int = State.TRADING
    session: int = Session.CLOSED
    orders, bands, short_sale_test = [], None, False
    while not (update := next(updates)).HasField("snapshot_end"):
        if update.HasField("state"):
            state = update.state.state
        elif update.HasField("session"):
            session = update.session.session
        elif update.HasField("added"):
            orders.append(update.added)
        elif update.HasField("bands"):
            bands = update.bands
        elif update.HasField("short_sale_test"):
            short_sale_test = update.short_sale_test.active
    # Best price first on each side. The sort is stable, so time priority is kept.
    orders.sort(key=lambda order: Decimal(order.price) * (-1 if order.side == int(Side.BUY) else 1))
    return to_book(requests.code("symbol", symbol), state, session, orders, bands, short_sale_test)
