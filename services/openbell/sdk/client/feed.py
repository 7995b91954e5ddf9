"""Reading the protobuf feed."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import islice

from openbell.domain.prices import format_price
from openbell.domain.terms import Side
from openbell.protocols.native.feed_book import FeedBook
from openbell.protocols.native.values import Fields
from openbell.sdk.client import requests, types
from openbell.sdk.client.reports import to_book
from openbell.sdk.net.frame_stream import FrameStream
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe, Update


class FeedReader:
    """One connection, which is not resumed."""

    def __init__(
        self, address: str, symbols: list[str], timeout: float, login: Fields | None = None
    ) -> None:
        names = [requests.code("symbol", each) for each in symbols]
        self._stream = FrameStream(address, timeout)
        self._stream.send(Subscribe(symbols=names, **(login or {})))

    def updates(self) -> Iterator[Update]:
        while True:
            yield from self._stream.expect(FeedFrame).updates

    def close(self) -> None:
        self._stream.close()


def read_snapshot(symbol: str, updates: Iterator[Update]) -> types.Book:
    """The book from the snapshot that starts a subscription to this one symbol."""
    book = FeedBook(requests.code("symbol", symbol))
    while not book.complete:
        book.apply(next(updates))
    return to_public_book(book)


def to_depth(book: FeedBook, levels: int) -> types.Depth:
    bids, asks = (
        tuple(
            types.Level(Decimal(format_price(price)), *side.levels[price])
            for price in islice(side.prices(), min(levels, len(side.levels)))
        )
        for side in (book.sides[Side.BUY], book.sides[Side.SELL])
    )
    return types.Depth(bids, asks)


def to_public_book(book: FeedBook) -> types.Book:
    bids, asks = (
        tuple(
            types.Resting(id=None, ref=o.ref, price=Decimal(format_price(o.price)), size=o.size)
            for o in book.by_priority(side)
        )
        for side in (Side.BUY, Side.SELL)
    )
    status = to_book(book.symbol, book.state, book.session, [], book.bands, book.short_sale_test)
    return replace(status, bids=bids, asks=asks)
