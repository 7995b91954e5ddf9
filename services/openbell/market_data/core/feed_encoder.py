"""Encodes the protobuf feed's updates, straight into a buffer.

Protobuf reads any number of updates and a cursor, joined, as one FeedFrame. The frequent kinds are
written here field by field, with the numbers of `feed.proto`, which is far faster than
building messages. The bytes are those that protobuf would write. It does write the other kinds.

Only the fields that are named here are published, so no account, order id or firm can leak.
"""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    BreakerLevelsSet,
    BreakerTripped,
    EngineEvent,
    FlashEnded,
    ImbalanceIndicator,
    LimitStateChanged,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.prices import CENT, DOLLAR
from openbell.market_data.core.public_book import RoundLotChanged
from openbell.protocols.native import values as public
from openbell.protocols.native.values import Fields, price_text
from openbell.wire.v1.feed_pb2 import Update

# Fields of Update.
_ADDED: Final = 4
_REDUCED: Final = 5
_SALE: Final = 6
_QUOTE: Final = 7
_IMBALANCE: Final = 9
_SNAPSHOT_END: Final = 10

_DELIMITED: Final = 2  # The wire type of a string or a message.
_ZERO: Final = 48  # In ASCII.
_POINT: Final = 46


def frame_of(body: bytes) -> bytes:
    return len(body).to_bytes(4, "big") + body


def cursor(stream: i64, seq: i64) -> bytes:
    out = BytesWriter()
    start = _begin_message(out, 3)
    _number(out, 1, stream)
    _number(out, 2, seq)
    end_message(out, start)
    return out.getvalue()


def begin_update(out: BytesWriter, seq: i64, time: i64, symbol: str) -> i64:
    """Follow it with one `write_` function, and then give `end_message` what this returned."""
    start = _begin_message(out, 1)
    _number(out, 1, seq)
    _number(out, 2, time)
    text = _begin_message(out, 3)
    for at in range(i64(len(symbol))):
        out.append(ord(symbol[at]))  # Symbols are ASCII.
    end_message(out, text)
    return start


def end_message(out: BytesWriter, start: i64) -> None:
    """Fill in its length. No update is so long that this takes a second byte."""
    length = len(out) - start
    assert length < 0x80
    out[start - 1] = u8(length)


def write_added(out: BytesWriter, ref: i64, buy: bool, price: i64, size: i64, flash: bool) -> None:
    start = _begin_message(out, _ADDED)
    _number(out, 1, ref)
    _number(out, 2, 1 if buy else 2)
    _price(out, 3, price)
    _number(out, 4, size)
    _number(out, 5, i64(flash))
    end_message(out, start)


def write_reduced(out: BytesWriter, ref: i64, size: i64) -> None:
    start = _begin_message(out, _REDUCED)
    _number(out, 1, ref)
    _number(out, 2, size)
    end_message(out, start)


def write_sale(
    out: BytesWriter, match: i64, size: i64, price: i64, cross: i64, buy_ref: i64, sell_ref: i64
) -> None:
    start = _begin_sale(out, _SALE, match, size, price, cross)
    _number(out, 5, buy_ref)
    _number(out, 6, sell_ref)
    end_message(out, start)


def write_quote(out: BytesWriter, bid: i64, bid_size: i64, ask: i64, ask_size: i64) -> None:
    start = _begin_message(out, _QUOTE)
    _price(out, 1, bid)
    _number(out, 2, bid_size)
    _price(out, 3, ask)
    _number(out, 4, ask_size)
    end_message(out, start)


def write_snapshot_end(out: BytesWriter, last_sale: i64, trade: Traded | None) -> None:
    start = _begin_message(out, _SNAPSHOT_END)
    _price(out, 1, last_sale)
    if trade is not None:
        sale = _begin_sale(out, 2, trade.match, trade.size, trade.price, int(trade.cross))
        end_message(out, sale)
        _number(out, 3, trade.time)
    end_message(out, start)


def write_notice(out: BytesWriter, event: EngineEvent) -> None:
    """Any other kind of update."""
    if isinstance(event, ImbalanceIndicator):
        _write_imbalance(out, event)
    else:
        out.write(Update(**_notice(event)).SerializeToString())


def _write_imbalance(out: BytesWriter, event: ImbalanceIndicator) -> None:
    start = _begin_message(out, _IMBALANCE)
    _number(out, 1, int(event.cross))
    _price(out, 2, event.price)
    _number(out, 3, event.paired)
    _number(out, 4, event.imbalance)
    _number(out, 5, int(event.side))
    _price(out, 6, event.far_price)
    _price(out, 7, event.reference_price)
    _number(out, 8, i64(event.early))
    end_message(out, start)


def _begin_sale(out: BytesWriter, field: i64, match: i64, size: i64, price: i64, cross: i64) -> i64:
    start = _begin_message(out, field)
    _number(out, 1, match)
    _number(out, 2, size)
    _price(out, 3, price)
    _number(out, 4, cross)
    return start


def _begin_message(out: BytesWriter, field: i64) -> i64:
    out.append(u8(field << 3 | _DELIMITED))
    out.append(0)
    return len(out)


def _number(out: BytesWriter, field: i64, value: i64) -> None:
    """The value is never negative. Like an empty price, a zero is left out."""
    if value:
        out.append(u8(field << 3))
        while value >= 0x80:
            out.append(u8(value & 0x7F | 0x80))
            value >>= 7
        out.append(u8(value))


def _price(out: BytesWriter, field: i64, price: i64) -> None:
    """As `format_price` gives it, without making the string."""
    if price:
        start = _begin_message(out, field)
        _digits(out, price // DOLLAR)
        out.append(_POINT)
        _two_digits(out, price % DOLLAR // CENT)
        if price % CENT:
            _two_digits(out, price % CENT)
        end_message(out, start)


def _digits(out: BytesWriter, value: i64) -> None:
    if value >= 10:
        _digits(out, value // 10)
    out.append(u8(_ZERO + value % 10))


def _two_digits(out: BytesWriter, value: i64) -> None:
    out.append(u8(_ZERO + value // 10))
    out.append(u8(_ZERO + value % 10))


def _notice(event: EngineEvent) -> Fields:
    if isinstance(event, FlashEnded):
        return {"flash_ended": {"ref": event.ref}}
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
    assert isinstance(event, SessionChanged)
    return public.session_change(event)
