"""Encodes the public books, and the changes to them, as the protobuf feed.

Only the fields that are named here are published, so no account, order id or firm can leak.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    BreakerLevelsSet,
    BreakerTripped,
    EngineEvent,
    FlashEnded,
    ImbalanceIndicator,
    LimitStateChanged,
    OrderAdded,
    OrderReduced,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.market_data.core.public_book import PublicBook, RoundLotChanged, TopOfBook
from openbell.protocols.native import values as public
from openbell.protocols.native.values import Fields, price_text
from openbell.wire.v1.feed_pb2 import FeedFrame

FRAME_UPDATES = 4096


def update(symbol: str, seq: int, event: Any) -> Fields:
    return {"seq": seq, "time_ns": event.time, "symbol": symbol, **_body(event)}


def snapshot(book: PublicBook) -> Iterator[Fields]:
    """The updates that build this book from nothing.

    They are encoded only as they are read, but they show the book as it is at this call.
    """
    symbol, seq = book.symbol, book.seq
    events: list[EngineEvent] = [book.session, book.status, *_in_force(book)]
    events += [*book.orders.values(), book.quote]
    if book.indicator is not None:
        events.append(book.indicator)
    end: Fields = {"last_sale": price_text(book.last_sale)}
    if trade := book.last_trade:
        sale = {"match": trade.match, "size": trade.size, "price": price_text(trade.price)}
        end |= {"last_trade": {**sale, "cross": trade.cross}, "last_trade_ns": trade.time}
    last: Fields = {"seq": seq, "time_ns": book.time, "symbol": symbol, "snapshot_end": end}
    return chain((update(symbol, seq, event) for event in events), [last])


def encoded(updates: list[Fields]) -> bytes:
    """Protobuf reads any number of these and a `cursor`, joined, as one FeedFrame."""
    part: Fields = {"updates": updates}
    return FeedFrame(**part).SerializeToString()


def cursor(stream: int, seq: int) -> bytes:
    part: Fields = {"cursor": {"stream": stream, "seq": seq}}
    return FeedFrame(**part).SerializeToString()


def frame_of(body: bytes) -> bytes:
    return len(body).to_bytes(4, "big") + body


def _in_force(book: PublicBook) -> Iterator[EngineEvent]:
    if book.rules.round_lots_on:
        yield RoundLotChanged(book.time, book.round_lot)
    if book.rules.breakers_on and book.breaker_levels is not None:
        yield book.breaker_levels
    yield from filter(None, (book.breaker_trip, book.short_sale_test))
    yield from filter(None, (book.bands, book.limit_state, book.auction_collar))


def _body(event: EngineEvent) -> Fields:
    if isinstance(event, OrderAdded):
        order = {"ref": event.ref, "side": event.side, "size": event.size, "flash": event.flash}
        return {"added": {**order, "price": price_text(event.price)}}
    if isinstance(event, FlashEnded):
        return {"flash_ended": {"ref": event.ref}}
    if isinstance(event, OrderReduced):
        return {"reduced": {"ref": event.ref, "size": event.size}}
    if isinstance(event, Traded):
        return {
            "sale": {
                "match": event.match,
                "size": event.size,
                "price": price_text(event.price),
                "cross": event.cross,
                "buy_ref": event.buy_display_ref,
                "sell_ref": event.sell_display_ref,
            }
        }
    if isinstance(event, TopOfBook):
        bid, ask = price_text(event.bid), price_text(event.ask)
        quote = {"bid": bid, "bid_size": event.bid_size, "ask": ask, "ask_size": event.ask_size}
        return {"quote": quote}
    return _notice(event)


def _notice(event: EngineEvent) -> Fields:
    if isinstance(event, BandsChanged):
        return public.bands(event)
    if isinstance(event, LimitStateChanged):
        return public.limit_state(event)
    if isinstance(event, AuctionCollarSet):
        return public.auction_collar(event)
    if isinstance(event, ShortSaleTestChanged):
        return public.short_sale_test(event)
    if isinstance(event, RoundLotChanged):
        return {"round_lot": {"size": event.size}}
    if isinstance(event, TradeBroken):
        sale = {"match": event.match, "size": event.size, "cross": event.cross}
        prices = {"price": price_text(event.price), "last_sale": price_text(event.last_sale)}
        return {"broken": {**sale, **prices}}
    if isinstance(event, BreakerLevelsSet):
        return public.breaker_levels(event)
    if isinstance(event, BreakerTripped):
        return public.breaker(event)
    if isinstance(event, StateChanged):
        return public.state_change(event)
    if isinstance(event, SessionChanged):
        return public.session_change(event)
    assert isinstance(event, ImbalanceIndicator)
    return public.imbalance(event)
